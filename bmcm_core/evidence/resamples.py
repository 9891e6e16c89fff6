"""Would another sample agree? The method on bootstrap resamples, drawn as counts per pattern."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.limits import MAX_RESAMPLES, whole_number
from bmcm_core.method.batch import choose_operators, flags, slot_sums
from bmcm_core.method.best_row import youdens_in
from bmcm_core.method.cohort import Cohort, counted_cohort
from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import Counts
from bmcm_core.progress import Progress, silent
from bmcm_core.question.design import Numbers, renumbered
from bmcm_core.question.rules import Rule, operators_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.results import Result, Section
from bmcm_core.reporting.strict_json import FORMAT, records, strict
from bmcm_core.reporting.tables import Grid, Row

# How often a rule is chosen then has a standard error of at most 1.6 points.
RESAMPLES = 1000
# Cells that are worked on at once, which bounds the memory.
_BLOCK = 1 << 17
_FIXED_CUTOFFS = "Only the operators were chosen afresh, so this does not allow for tuned columns or cutoffs."


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result):
    """The result of `bootstrap`.

    Attributes
    ----------
    rules : DataFrame
        A row for each rule that a resample chose, the most frequent first, with its out-of-bag figures.
    out_of_bag : dict
        Sensitivity, specificity, accuracy and youden of each resample's rule in the patients whom it did not draw.
    no_rule : int
        The resamples in which a slot had no trend.
    one_class : int
        The resamples in which no one, or everyone, had the outcome.
    resamples : int
        How many were drawn.

    Examples
    --------
    >>> from bmcm_core import bootstrap, load_example
    >>> frame = load_example("diabetes")
    >>> bootstrap(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"], resamples=100).no_rule
    0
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

    def _sections(self) -> list[Section]:
        answers = [(rule.text, times) for rule, times in self.chosen.items()]
        answers += [("no rule: a slot had no trend", self.no_rule), ("no rule: one class was empty", self.one_class)]
        rows = [Row([text, f"{times:,}", percent(times / self.resamples)]) for text, times in answers if times]
        rates = self.out_of_bag
        return [
            Grid(
                ["", "Times", "Share"], rows, f"The method’s answer in {counted(self.resamples, 'bootstrap resample')}"
            ),
            f"Out of bag: sensitivity {percent(rates['sensitivity'])}, specificity "
            f"{percent(rates['specificity'])}, Youden’s J {decimal(rates['youden'])}",
            _FIXED_CUTOFFS,
        ]


class _Units(NamedTuple):
    """What is drawn: whole patients, or else groups of ``people`` who are alike. ``cells`` is indexed [cell, unit]."""

    people: Counts
    sites: Numbers
    cells: sparse.csr_array

    def resampled(self, rng: np.random.Generator, resamples: int) -> tuple[Counts, Floats]:
        """Each cell's rows that are drawn, and those that the draws are expected to miss. Each site keeps its size."""
        drawn = np.empty((resamples, len(self.people)), np.int64)
        for site in np.unique(self.sites):
            people = self.people[self.sites == site]
            drawn[:, self.sites == site] = rng.multinomial(people.sum(), people / people.sum(), resamples)
        unseen = self.people * (1 - 1 / self.people) ** drawn
        return np.asarray((self.cells @ drawn.T).T), np.asarray((self.cells @ unseen.T).T)


def _units(rows: Cohort) -> _Units:
    codes, people = rows.counts.cells
    if not rows.design:
        return _Units(
            people, np.zeros(len(people), np.intp), sparse.eye_array(len(codes), dtype=np.int64, format="csr")
        )
    cells = codes.searchsorted(rows.codes)
    sites = np.zeros(len(cells), np.intp) if rows.design.sites is None else rows.design.sites
    is_clustered = rows.design.patients is not None
    of_row = renumbered(rows.design.patients if is_clustered else sites * len(codes) + cells, len(cells))
    first = np.unique(of_row, return_index=True)[1]
    sizes = np.ones(len(first)) if is_clustered else np.bincount(of_row, rows.weights)
    listed = np.arange(len(cells)) if is_clustered else first
    members = sparse.csr_array((np.ones(len(listed), np.int64), (cells[listed], of_row[listed])))
    return _Units(sizes.astype(np.int64), sites[first], members)


def resample(
    frame: pd.DataFrame, scenario: Scenario, resamples: int = RESAMPLES, progress: Progress = silent
) -> Stability:
    """Operators set by hand would win every time, so the method chooses all of them here."""
    resamples = whole_number("Resamples", resamples, 1, MAX_RESAMPLES)
    analysed = counted_cohort(frame, scenario)
    counts, units = analysed.counts, _units(analysed)
    codes = counts.cells[0]
    is_case = (codes & 1).astype(bool)
    per_patient = slot_sums(codes, counts.variables, scenario.decide).astype(np.float64)
    rng = np.random.default_rng(scenario.seed)
    step = max(_BLOCK // len(units.people), 1)
    parts, one_class = [], 0
    for start in range(0, resamples, step):
        drawn, unseen = units.resampled(rng, min(step, resamples - start))
        sums = per_patient @ drawn.T.astype(np.float64)
        rows, is_rule = choose_operators(sums, youdens_in(codes, drawn, counts.variables), scenario)
        has_both = drawn[:, is_case].any(axis=1) & drawn[:, ~is_case].any(axis=1)
        one_class += int(np.count_nonzero(~has_both))
        rows, unseen = rows[is_rule & has_both], unseen[is_rule & has_both]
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
