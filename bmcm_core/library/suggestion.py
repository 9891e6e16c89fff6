"""What ``suggest_rule`` returns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.evidence.claims import with_more
from bmcm_core.evidence.tables import ladder_grid, measures_of
from bmcm_core.evidence.verdicts import Performance
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.reporting.analysis import (
    FORMAT,
    level_lines,
    levels_to_list,
    records,
    rule_to_dict,
    selection_lines,
    slot_sections,
)
from bmcm_core.reporting.cautions import cautions, gaps_text
from bmcm_core.reporting.grids import Result, Section, counts_grid
from bmcm_core.search.cross_validation import Rates
from bmcm_core.search.suggestions import Offers, on_timing


class Suggestion(Result):
    """The result of `suggest_rule`.

    Attributes
    ----------
    rule : Rule
        The suggested rule, with its 2×2 table in all the patients who are counted.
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
        self.notes += [
            each.text for each in cautions(findings) if each.kind in ("unverified", "censored", "telling_gap")
        ]
        self.rule = replace(findings.leading, origin=self.scenario)
        self.apparent = found.apparent.values
        self.cross_validated, self.intervals = found.default.rates
        self.reversed, self.left_out = found.reversed, found.left_out

    @property
    def ladder(self) -> pd.DataFrame:
        """A row for each rule on offer, with its cross-validated figures. ``low`` and ``high`` bound Youden's J."""
        return pd.DataFrame(
            {"conditions": offer.rung.conditions, "rule": offer.rule.text, "chosen": offer is self._found.default}
            | _rate_columns(offer.rates)
            for offer in self._found.ladder
        )

    @property
    def comparison(self) -> list[list[str]]:
        """For each measure: its name, the apparent value and the cross-validated one."""
        sides = (self.apparent, self.cross_validated)
        return [[MEASURE_NAMES[name], *(_measure_text(name, side[name]) for side in sides)] for name in self.apparent]

    @property
    def interval_texts(self) -> list[str]:
        return [" to ".join(_measure_text(name, end) for end in ends) for name, ends in self.intervals.items()]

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
            "repeats": self._found.default.unseen.folds.repeats,
            "ladder": records(self.ladder),
            "regression": _rate_columns(self._found.regression_rates),
            "left_out": dict(self.left_out),
            "warnings": list(self.notes),
        }

    def _sections(self) -> Iterator[Section]:
        findings, unseen = self._found.findings, self._found.default.unseen
        table, everyone = self.rule.table, findings.everyone
        apparent = Performance(table, everyone, findings.unknown_outcome, self.scenario.interval, findings.sampling)
        measures = measures_of({unseen.source: Performance.of(unseen.cohort, unseen.said), "apparent": apparent})
        yield from (f"Suggested for {self.aim}: {self.rule}", *selection_lines(self.scenario), *self.notes, "")
        yield from (measures._replace(caption=f"Its measures, from {unseen.folds} and from all patients."), "")
        yield ladder_grid(unseen, self.scenario, self.rule)
        if findings.levels:
            yield from ("", *level_lines(findings))
        if self.rule.operators:
            yield from ("", "Its operators", *slot_sections(findings))
        yield from ("", f"Its 2×2 table, in {counted(table.total, 'patient')}", counts_grid({"": table}))
        if gaps := gaps_text(table, everyone):
            yield gaps
        if self.left_out:
            yield from ("", "Not searched", *(f"  {name} {why}" for name, why in self.left_out.items()))


def _rate_columns(rates: Rates) -> dict[str, float]:
    low, high = rates.intervals["youden"]
    return {name: rates.values[name] for name in ("sensitivity", "specificity", "youden")} | {"low": low, "high": high}


def _measure_text(name: str, value: float) -> str:
    return decimal(value) if name == "youden" else percent(value)
