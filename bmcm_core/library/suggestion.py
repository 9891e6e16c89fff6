"""What ``suggest_rule`` returns."""

from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.formatting import decimal, percent
from bmcm_core.method.findings import judge_rule
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.reporting.levels import level_lines, levels_to_list
from bmcm_core.reporting.results import Result, Section
from bmcm_core.reporting.strict_json import FORMAT, records, rule_to_dict
from bmcm_core.reporting.terminal import aligned, slot_lines, table_lines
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
        findings, self.scenario = found.findings, found.default.scenario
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

    def _blocks(self) -> list[Section]:
        reasons = [pd.DataFrame({"Not searched, because it": self.left_out})] * bool(self.left_out)
        rows = self._ladder_rows()
        return [
            f"Suggested for {self.aim}: {self.rule}",
            *self.notes,
            "Cross-validated:",
            pd.DataFrame(rows[1:], columns=rows[0]).set_index("Rule"),
            *reasons,
        ]

    def _text(self) -> str:
        rows = ([*row, interval] for row, interval in zip(self.comparison, self.interval_texts, strict=True))
        rungs, findings = self._ladder_rows(), self._found.findings
        complete = f"in the {findings.used:,} patients with every value" if findings.missing else "on all patients"
        wrong = (
            f"  The rule cannot decide {findings.everyone.undecided_with:,} with the outcome and "
            f"{findings.everyone.undecided_without:,} without. They count as wrong answers, here and above."
        )
        ladder = (f"{line}   {row[-1]}" for line, row in zip(aligned([row[:-1] for row in rungs]), rungs, strict=True))
        sections = [
            [f"Suggested for {self.aim}: {self.rule}", *self.notes],
            aligned([["", "apparent", f"cross-validated ({self.folds} folds)", "95% interval"], *rows]),
            ["The best rule of each length, cross-validated (* is the one suggested)", *ladder],
            list(level_lines(findings)),
            [f"Its operators, {complete}", *slot_lines(findings)] if self.rule.operators else [],
            [
                f"Its 2×2 table, on all {self.rule.table.total:,} patients with a known outcome",
                *table_lines(self.rule.table, "rule yes", "rule no"),
                *([wrong] if findings.everyone.undecided else []),
            ],
            ["Not searched", *(f"  {name} {why}" for name, why in self.left_out.items())] if self.left_out else [],
        ]
        return "\n\n".join(filter(None, map("\n".join, sections)))

    def _ladder_rows(self) -> list[list[str]]:
        """With their heads first."""
        found = self._found

        def row(length: str, rates: Rates, rule: str) -> list[str]:
            figures = (_written(name, rates.values[name]) for name in ("sensitivity", "specificity", "youden"))
            return [length, *figures, " to ".join(map(decimal, rates.intervals["youden"])), rule]

        return [
            ["Conditions", "Sensitivity", "Specificity", "Youden’s J", "95% interval", "Rule"],
            *(
                row(f"{each.rung.conditions}{' *' * (each is found.default)}", each.rates, each.rule.text)
                for each in found.ladder
            ),
            row("", found.regression_rates, "logistic regression, to compare with"),
        ]


def _figures(rates: Rates) -> dict[str, float]:
    low, high = rates.intervals["youden"]
    return {name: rates.values[name] for name in ("sensitivity", "specificity", "youden")} | {"low": low, "high": high}


def _written(name: str, value: float) -> str:
    return decimal(value) if name == "youden" else percent(value)
