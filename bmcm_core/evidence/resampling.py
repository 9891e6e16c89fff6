"""The method on shuffled outcomes and on bootstrap resamples, drawn as counts per pattern.

A shuffle keeps the study's design: it stays within sites (stratified), and moves whole patients (block permutation).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from bmcm_core.formatting import counted, decimal, p_value, percent
from bmcm_core.limits import MAX_RESAMPLES, whole_number
from bmcm_core.method.cohort import Cohort, counted_cohort
from bmcm_core.method.counts import Counts, PatternCounts
from bmcm_core.method.operator_rows import Floats, choose_operators, flags, has_trends, slot_sums, youdens_in
from bmcm_core.method.sampling import Design
from bmcm_core.method.steps import published_test
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import Numbers, renumbered
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule, operators_of
from bmcm_core.question.scenario import TEST_NAMES, Decide, Scenario
from bmcm_core.reporting.analysis import FORMAT, records, strict
from bmcm_core.reporting.grids import Grid, Result, Row, Section

# If more rows than this keep their own outcome in a shuffle, a real rule would look like luck.
_MOST_KEPT = 1 / 3
# A two-sided p near 0.05 then has a standard error of 0.007.
SHUFFLES = 2000
# How often a rule is chosen then has a standard error of at most 1.6 points.
RESAMPLES = 1000
# Cells that are worked on at once, which bounds the memory.
_CELLS_AT_ONCE = 1 << 17
# NumPy's multivariate_hypergeometric refuses this many or more.
_NUMPY_HYPERGEOMETRIC_LIMIT = 10**9
_NO_SLOT = "The rule has no slot for AND or OR, so there is no operator to test. Use assess_rule to judge the rule."
_FIXED_CUTOFFS = "Only the operators were chosen afresh, so this does not allow for tuned columns or cutoffs."


def summed_by(values: Mask | Floats, groups: Numbers, size: int) -> Floats:
    """Sums the rows of each group, from [shuffle, row] to [shuffle, group]."""
    members = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), (size, len(groups)))
    return np.asarray((members @ values.T.astype(np.float64, copy=False)).T)


def places_within(patients: Numbers) -> Numbers:
    """0 for each patient's first row, 1 for the second, and so on."""
    return np.asarray(pd.Series(patients).groupby(patients).cumcount())


class Blocks:
    """Patients exchange their outcomes with others of the same site.

    If the outcome varies within patients, they exchange their whole series, and so only with those who have as many
    rows. Each row is one visit, not a count.
    """

    def __init__(self, is_case: Mask, design: Design) -> None:
        self.patients = patients = renumbered(design.patients, len(is_case))
        self.sites = sites = np.zeros(len(is_case), np.intp) if design.sites is None else design.sites
        sizes, cases = np.bincount(patients), np.bincount(patients, is_case)
        varies = bool(np.any((cases > 0) & (cases < sizes)))
        order = np.argsort(patients, kind="stable")
        self._series, self._starts = is_case[order], sizes.cumsum() - sizes
        self._places = places_within(patients) if varies else 0
        first, last = (end.reduceat(sites[order], self._starts) for end in (np.minimum, np.maximum))
        alike = np.stack([first, last, sizes] if varies else [first, last])
        strata = np.unique(alike, axis=1, return_inverse=True)[1].ravel()
        self._strata = np.split(np.argsort(strata, kind="stable"), np.bincount(strata).cumsum()[:-1])
        kept = sum(sizes[members].mean() for members in self._strata) / len(is_case)
        self.is_sound = not (varies and kept > _MOST_KEPT)

    def shuffled(self, rng: np.random.Generator, shuffles: int) -> Mask:
        """Who has the outcome, indexed [shuffle, row]."""
        donors = np.empty((shuffles, len(self._starts)), np.intp)
        for members in self._strata:
            donors[:, members] = rng.permuted(np.tile(self._starts[members], (shuffles, 1)), axis=1)
        return np.asarray(self._series[donors[:, self.patients] + self._places])

    def worth(self, is_case: Mask) -> Floats:
        """What flagging each row adds to the mean of the sites' J, for outcomes indexed [shuffle, row]."""
        sizes = np.bincount(self.sites)
        residuals = is_case - (summed_by(is_case, self.sites, len(sizes)) / np.maximum(sizes, 1))[:, self.sites]
        total = (residuals * is_case).sum(axis=1, keepdims=True)
        return np.asarray(residuals / np.where(total > 0, total, 1))


@dataclass(frozen=True, eq=False, repr=False)
class SlotPermutationTest(Result):
    """The result of `shuffle_outcome`.

    Attributes
    ----------
    slots : DataFrame
        Each slot's observed share of AND, the middle 95% of its shares over the shuffles, and the two-sided p.
    shares : ndarray of shape (slots, shuffles)
        The share of AND in each shuffle.
    with_rule : int
        The shuffles in which the deciding test gave a rule.
    trends : float
        The mean number of slots in which the published test found a trend.
    shuffles : int
        How many were made.

    Examples
    --------
    >>> from bmcm_core import load_example, shuffle_outcome
    >>> frame = load_example("diabetes")
    >>> shuffle_outcome(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).slots["and_share"].round(2).tolist()
    [0.72, 0.65]
    """

    shuffles: int
    slots: pd.DataFrame
    shares: Floats
    with_rule: int
    decide: Decide
    trends: float

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "shuffles": self.shuffles, "with_rule": self.with_rule, "slots": records(self.slots)}

    def _sections(self) -> list[Section]:
        if self.slots.empty:
            return [_NO_SLOT]
        rows = [
            Row([f"Slot {slot:.0f}", percent(share), f"{percent(low)} to {percent(high)}", p_value(p)])
            for slot, share, low, high, p in self.slots.to_numpy()
        ]
        return [
            Grid(["", "AND share", "when shuffled", ""], rows),
            f"The {TEST_NAMES[self.decide]} finds a rule in {self.with_rule:,} of {counted(self.shuffles, 'shuffle')}.",
        ]


def shuffle(
    frame: pd.DataFrame, scenario: Scenario, shuffles: int = SHUFFLES, progress: Progress = silent
) -> SlotPermutationTest:
    shuffles = whole_number("Shuffles", shuffles, 1, MAX_RESAMPLES)
    rows = counted_cohort(frame, scenario)
    counts, draw = rows.counts, _shuffler(rows)
    people = counts.with_outcome + counts.without_outcome
    per_case, per_control = (_sums_of_both_tests(2 * counts.patterns + outcome, scenario) for outcome in (1, 0))
    per_case -= per_control
    without_cases = (per_control @ people)[..., None]
    rng = np.random.default_rng(scenario.seed)
    step = max(_CELLS_AT_ONCE // (len(people) if rows.design.patients is None else len(rows.codes)), 1)
    parts = []
    for start in range(0, shuffles, step):
        cases = draw(rng, min(step, shuffles - start))
        parts.append(without_cases + per_case @ cases.T.astype(np.float64))
        progress(min((start + step) / shuffles, 1))
    sums = np.concatenate(parts, axis=2)
    shares, observed = _and_share(sums), _and_share(without_cases + per_case @ counts.with_outcome[:, None])
    rounding = 1e-12
    rarer_tail = np.minimum((shares >= observed - rounding).sum(axis=1), (shares <= observed + rounding).sum(axis=1))
    slots = {
        "slot": np.arange(1, counts.variables),
        "and_share": observed[:, 0],
        "low": np.array([np.quantile(slot, 0.025) for slot in shares]),
        "high": np.array([np.quantile(slot, 0.975) for slot in shares]),
        "p": np.minimum(2 * (rarer_tail + 1) / (shuffles + 1), 1),
    }
    with_rule = has_trends(sums if scenario.decide == "published" else sums[2:], scenario)
    trends = np.count_nonzero(published_test(sums[0], sums[1])[1] < scenario.alpha) / shuffles
    return SlotPermutationTest(shuffles, pd.DataFrame(slots), shares, int(with_rule.sum()), scenario.decide, trends)


def _sums_of_both_tests(codes: NDArray[Any], scenario: Scenario) -> Floats:
    """The faithful pairs; and after them the sums of the deciding test, if that is another."""
    tests: list[Decide] = ["published", scenario.decide]
    return np.concatenate(
        [slot_sums(codes, len(scenario.variables), test) for test in dict.fromkeys(tests)], dtype=float
    )


def _shuffler(rows: Cohort) -> Callable[[np.random.Generator, int], Counts]:
    """A function like ``shuffled_cases`` that shuffles within sites, and moves whole patients."""
    patterns, places = len(rows.counts.patterns), rows.counts.places_of(rows.codes)
    if rows.design.patients is not None:
        blocks = Blocks(rows.is_case, rows.design)
        return lambda rng, shuffles: summed_by(blocks.shuffled(rng, shuffles), places, patterns).astype(np.int64)
    sites = np.zeros(len(places), np.intp) if rows.design.sites is None else rows.design.sites
    people = np.bincount(sites * patterns + places, rows.weights, (sites.max() + 1) * patterns)
    cases = np.bincount(sites, rows.is_case if rows.weights is None else rows.is_case * rows.weights)
    by_site = list(zip(people.astype(np.int64).reshape(-1, patterns), cases.astype(np.int64).tolist(), strict=True))
    return lambda rng, shuffles: reduce(np.add, (shuffled_cases(rng, *site, shuffles) for site in by_site))


def shuffled_once(frame: pd.DataFrame, scenario: Scenario, seed: int) -> PatternCounts:
    rows = counted_cohort(frame, scenario)
    cases = _shuffler(rows)(np.random.default_rng(seed), 1)[0]
    people = rows.counts.with_outcome + rows.counts.without_outcome
    return replace(rows.counts, with_outcome=cases, without_outcome=people - cases, has_gaps=False)


def _and_share(faithful: Floats) -> Floats:
    """AND's share of the faithful pairs, or a half where there are none."""
    pairs = faithful[0] + faithful[1]
    share: Floats = np.divide(faithful[0], pairs, out=np.full(pairs.shape, 0.5), where=pairs > 0)
    return share


def shuffled_cases(rng: np.random.Generator, people: Counts, cases: int, shuffles: int) -> Counts:
    """How many of each pattern's patients get the outcome, indexed [shuffle, pattern]."""
    if (patients := people.sum()) < _NUMPY_HYPERGEOMETRIC_LIMIT:
        return rng.multivariate_hypergeometric(people, cases, shuffles)
    # Toss a coin for everyone, then turn over the few who are too many or too few.
    drawn = rng.binomial(people, cases / patients, (shuffles, len(people)))
    surplus = drawn.sum(axis=1) - cases
    turned = np.sign(surplus)[:, None] * rng.multinomial(np.abs(surplus), people / patients)
    shuffled: Counts = np.clip(drawn - turned, 0, people)
    return shuffled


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
        caption = f"The method’s answer in {counted(self.resamples, 'bootstrap resample')}"
        return [
            Grid(["", "Times", "Share"], rows, caption),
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
        """The rows drawn from each cell, and the number expected to be out of bag. Each site keeps its size."""
        drawn = np.empty((resamples, len(self.people)), np.int64)
        for site in np.unique(self.sites):
            people = self.people[self.sites == site]
            drawn[:, self.sites == site] = rng.multinomial(people.sum(), people / people.sum(), resamples)
        unseen = self.people * (1 - 1 / self.people) ** drawn
        return np.asarray((self.cells @ drawn.T).T), np.asarray((self.cells @ unseen.T).T)


def _units(rows: Cohort) -> _Units:
    codes, people = rows.counts.cells
    if not rows.design:
        each_cell = sparse.eye_array(len(codes), dtype=np.int64, format="csr")
        return _Units(people, np.zeros(len(people), np.intp), each_cell)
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
    step = max(_CELLS_AT_ONCE // len(units.people), 1)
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
