"""Would another sample agree? The method on bootstrap resamples, drawn as counts per pattern."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.limits import MAX_RESAMPLES, whole_number
from bmcm_core.method.batch import choose_operators, flags, slot_sums
from bmcm_core.method.best_row import youdens_in
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.progress import Progress, silent
from bmcm_core.question.rules import Rule, operators_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.strict_json import FORMAT, records, strict
from bmcm_core.reporting.terminal import aligned

RESAMPLES = 1000
_BLOCK = 1 << 17


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """``rules`` has a row for each rule that a resample chose, the most frequent first.

    ``no_rule`` counts the resamples in which a slot had no trend, and ``one_class`` those in which no one, or
    everyone, had the outcome. ``out_of_bag`` judges each resample's rule on the patients that it did not draw.
    """

    resamples: int
    rules: pd.DataFrame
    no_rule: int
    one_class: int
    out_of_bag: dict[str, float | None]
    chosen: dict[Rule, int]

    def share_of(self, rule: Rule) -> float:
        return self.chosen.get(Rule(rule.variables, rule.operators), 0) / self.resamples

    def to_dict(self) -> dict[str, Any]:
        counts = {"resamples": self.resamples, "no_rule": self.no_rule, "one_class": self.one_class}
        return {"format": FORMAT, **counts, "rules": records(self.rules), "out_of_bag": strict(self.out_of_bag)}

    def __repr__(self) -> str:
        answers = [(rule.text, times) for rule, times in self.chosen.items()]
        answers += [("no rule: a slot had no trend", self.no_rule), ("no rule: one class was empty", self.one_class)]
        rows = [[text, f"{times:,}", percent(times / self.resamples)] for text, times in answers if times]
        rates = self.out_of_bag
        return "\n".join(
            [
                f"The method’s answer in {counted(self.resamples, 'bootstrap resample')}",
                *aligned(rows),
                f"Out of bag: sensitivity {percent(rates['sensitivity'])}, specificity "
                f"{percent(rates['specificity'])}, Youden’s J {decimal(rates['youden'])}",
            ]
        )


def resample(
    counts: PatternCounts, scenario: Scenario, resamples: int = RESAMPLES, progress: Progress = silent
) -> Stability:
    """Operators set by hand would win every time, so the method chooses all of them here."""
    resamples = whole_number("Resamples", resamples, 1, MAX_RESAMPLES)
    codes, people = counts.cells
    is_case = (codes & 1).astype(bool)
    per_patient = slot_sums(codes, counts.variables, scenario.decide).astype(np.float64)
    rng = np.random.default_rng(scenario.seed)
    step = max(_BLOCK // len(codes), 1)
    parts, one_class = [], 0
    for start in range(0, resamples, step):
        drawn = rng.multinomial(counts.patients, people / counts.patients, min(step, resamples - start))
        sums = per_patient @ drawn.T.astype(np.float64)
        rows, is_rule = choose_operators(sums, youdens_in(codes, drawn, counts.variables), scenario)
        has_both = drawn[:, is_case].any(axis=1) & drawn[:, ~is_case].any(axis=1)
        one_class += int(np.count_nonzero(~has_both))
        rows, drawn = rows[is_rule & has_both], drawn[is_rule & has_both]
        # The number of a cell's patients that its draws are expected to miss.
        unseen = people * (1 - 1 / people) ** drawn
        flagged = unseen * flags(codes, rows[:, None], counts.variables)
        totals = {"tp": flagged @ is_case, "fp": flagged @ ~is_case, "cases": unseen @ is_case}
        parts.append(pd.DataFrame({"row": rows, "chosen": 1, **totals, "controls": unseen @ ~is_case}))
        progress(min((start + step) / resamples, 1))

    by_rule = pd.concat(parts).groupby("row").sum().sort_values("chosen", ascending=False, kind="stable")
    chosen = {
        Rule(scenario.variables, operators_of(row, counts.variables)): times
        for row, times in zip(by_rule.index, by_rule["chosen"].tolist(), strict=True)
    }
    listing = {"rule": [rule.text for rule in chosen], "chosen": by_rule["chosen"]}
    rules = pd.DataFrame({**listing, "share": by_rule["chosen"] / resamples, **_rates(by_rule)})
    pooled = {name: rate.item() for name, rate in _rates(by_rule.sum().to_frame().T).items()}
    no_rule = resamples - one_class - sum(chosen.values())
    return Stability(resamples, rules.reset_index(drop=True), no_rule, one_class, strict(pooled), chosen)


def _rates(sums: pd.DataFrame) -> dict[str, "pd.Series[float]"]:
    sensitivity, specificity = sums["tp"] / sums["cases"], 1 - sums["fp"] / sums["controls"]
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "accuracy": (sums["tp"] + sums["controls"] - sums["fp"]) / (sums["cases"] + sums["controls"]),
        "youden": sensitivity + specificity - 1,
    }
