"""What ``suggest_rule`` returns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.evidence.claims import with_more
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.tables import ladder_grid, measures_of
from bmcm_core.formatting import decimal, percent
from bmcm_core.method.findings import judge_rule
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.sampling import Sampling
from bmcm_core.reporting.levels import level_lines, levels_to_list
from bmcm_core.reporting.results import Result, Section
from bmcm_core.reporting.strict_json import FORMAT, records, rule_to_dict
from bmcm_core.reporting.tables import counts_grid
from bmcm_core.reporting.terminal import slot_sections
from bmcm_core.search.cross_validation import Rates
from bmcm_core.search.notes import on_timing
from bmcm_core.search.offers import Offers


class Suggestion(Result):
    """The result of `suggest_rule`. Its figures count a patient whom a rule cannot decide as a wrong answer.

    Attributes
    ----------
    rule : Rule
        The suggested rule, with its 2×2 table in all the patients whose outcome is known.
    ladder : DataFrame
        The best rule of each length, with its cross-validated figures.
    left_out : dict
        The reason for each column that was not searched.
    apparent, cross_validated : dict
        Sensitivity, specificity, accuracy and youden: of the rule in these patients, and of its search in patients
        whom that had not seen.
    intervals : dict
        The 95% interval of each cross-validated figure.
    folds : int
        The number of folds.
    notes : list of str
        What to keep in mind when reading the result.
    reversed : list of int
        The given conditions that point the wrong way, by their places after the outcome's.
    scenario : Scenario
        The rule with its settings. Its ``to_dict()`` gives keywords for `analyze`, `assess_rule` and
        `validate_rule`.

    Examples
    --------
    >>> from bmcm_core import load_example, suggest_rule
    >>> frame = load_example("diabetes")
    >>> found = suggest_rule(frame, "y > 210", ["bmi > 25"])
    >>> found.cross_validated["youden"] < found.apparent["youden"] + 0.05
    True
    """

    def __init__(self, found: Offers) -> None:
        self._found, self.aim, self.folds = found, found.request.aim, found.folds
        findings, self.scenario = found.findings, with_more(found.default.scenario, found.record)
        question = on_timing(found.to_confirm(found.default, found.request.codebook))
        self.notes = [*question, *found.notes, *(remark.text for remark in findings.remarks)]
        judged = judge_rule(findings.leading, findings.everyone.worst, self.scenario.interval, findings.sampling)
        self.rule = replace(judged, origin=self.scenario)
        self.apparent = found.apparent.values
        self.cross_validated, self.intervals = found.default.rates
        self.reversed, self.left_out = found.reversed, found.left_out

    @property
    def ladder(self) -> pd.DataFrame:
        """A row for each rule on offer, with its cross-validated figures. ``low`` and ``high`` bound Youden's J."""
        return pd.DataFrame(
            {"conditions": offer.rung.conditions, "rule": offer.rule.text, "chosen": offer is self._found.default}
            | _figures(offer.rates)
            for offer in self._found.ladder
        )

    @property
    def comparison(self) -> list[list[str]]:
        """For each measure: its name, the apparent value and the cross-validated one."""
        sides = (self.apparent, self.cross_validated)
        return [[MEASURE_NAMES[name], *(_written(name, side[name]) for side in sides)] for name in self.apparent]

    @property
    def interval_texts(self) -> list[str]:
        return [" to ".join(_written(name, end) for end in ends) for name, ends in self.intervals.items()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "aim": {"by": self.aim.by, "minimum": self.aim.minimum},
            "rule": rule_to_dict(self.rule),
            "scenario": self.scenario.to_dict(),
            "levels": levels_to_list(self._found.findings),
            "apparent": dict(self.apparent),
            "cross_validated": dict(self.cross_validated),
            "intervals": {name: {"low": low, "high": high} for name, (low, high) in self.intervals.items()},
            "folds": self.folds,
            "ladder": records(self.ladder),
            "regression": _figures(self._found.regression_rates),
            "left_out": dict(self.left_out),
            "warnings": list(self.notes),
        }

    def _sections(self) -> Iterator[Section]:
        findings, unseen = self._found.findings, self._found.default.unseen
        everyone, sampling = findings.everyone, findings.sampling
        pooled = Sampling(sampling.prevalence, within_sites=sampling.within_sites)
        apparent = Side(everyone.worst, everyone, findings.unknown_outcome, self.scenario.interval, pooled)
        measures = measures_of({unseen.source: Side.of(unseen.rule, self.scenario), "apparent": apparent})
        yield from (f"Suggested for {self.aim}: {self.rule}", *self.notes, "")
        yield from (measures._replace(caption=f"Its measures, from {self.folds} folds and from all patients."), "")
        yield ladder_grid(unseen, self.scenario, self.rule)
        if findings.levels:
            yield from ("", *level_lines(findings))
        if self.rule.operators:
            who = f"in the {findings.used:,} patients with every value" if findings.missing else "on all patients"
            yield from ("", f"Its operators, {who}", *slot_sections(findings))
        yield from ("", f"Its 2×2 table, on all {self.rule.table.total:,} patients with a known outcome")
        yield counts_grid({"": self.rule.table})
        if everyone.undecided:
            yield (
                f"  The rule cannot decide {everyone.undecided_with:,} with the outcome and "
                f"{everyone.undecided_without:,} without. They count as wrong answers, here and above."
            )
        if self.left_out:
            yield from ("", "Not searched", *(f"  {name} {why}" for name, why in self.left_out.items()))


def _figures(rates: Rates) -> dict[str, float]:
    low, high = rates.intervals["youden"]
    return {name: rates.values[name] for name in ("sensitivity", "specificity", "youden")} | {"low": low, "high": high}


def _written(name: str, value: float) -> str:
    return decimal(value) if name == "youden" else percent(value)
