"""Could this be chance? The method on shuffled outcomes, drawn as counts per pattern."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.evidence.blocks import Blocks, summed_by
from bmcm_core.formatting import counted, p_value, percent
from bmcm_core.limits import MAX_RESAMPLES, whole_number
from bmcm_core.method.batch import has_trends, slot_sums
from bmcm_core.method.cohort import Cohort, counted_cohort
from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import Counts, PatternCounts
from bmcm_core.method.slots import published_test
from bmcm_core.progress import Progress, silent
from bmcm_core.question.scenario import TEST_NAMES, Decide, Scenario
from bmcm_core.reporting.results import Result, Section
from bmcm_core.reporting.strict_json import FORMAT, records
from bmcm_core.reporting.tables import Grid, Row

# A two-sided p near 0.05 then has a standard error of 0.007.
SHUFFLES = 2000
# Cells that are worked on at once, which bounds the memory.
_BLOCK = 1 << 17
# NumPy's multivariate_hypergeometric refuses this many or more.
_NUMPY_HYPERGEOMETRIC_LIMIT = 10**9
_NO_SLOT = "The rule has no slot for AND or OR, so there is no operator to test. Use assess_rule to judge the rule."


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
    per_case, per_control = (_sums(2 * counts.patterns + outcome, scenario) for outcome in (1, 0))
    per_case -= per_control
    without_cases = (per_control @ people)[..., None]
    rng = np.random.default_rng(scenario.seed)
    step = max(_BLOCK // (len(people) if rows.design.patients is None else len(rows.codes)), 1)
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


def _sums(codes: NDArray[Any], scenario: Scenario) -> Floats:
    """The faithful pairs; and after them the sums of the deciding test, if that is another."""
    tests: list[Decide] = ["published", scenario.decide]
    return np.concatenate(
        [slot_sums(codes, len(scenario.variables), test) for test in dict.fromkeys(tests)], dtype=float
    )


def _shuffler(rows: Cohort) -> Callable[[np.random.Generator, int], Counts]:
    """It draws what ``shuffled_cases`` does, but within sites, and with whole patients."""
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
    cases, people = (
        _shuffler(rows)(np.random.default_rng(seed), 1)[0],
        rows.counts.with_outcome + rows.counts.without_outcome,
    )
    return replace(rows.counts, with_outcome=cases, without_outcome=people - cases, has_gaps=False)


def _and_share(faithful: Floats) -> Floats:
    """A half where no pair is faithful: neither operator leads."""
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
