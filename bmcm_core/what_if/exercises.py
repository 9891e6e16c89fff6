"""The course's numbers: two tests in series and in parallel, and the seeded exercises with their answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from bmcm_core.limits import MAX_SEED, whole_number
from bmcm_core.method.counts import Table
from bmcm_core.method.steps import published_test

ALPHA = 0.05
# So many that 1% of them can be split by any whole percentage.
SCREENED = 10_000
PREVALENCES = range(1, 21)
# The patients of the exercise on one marker.
_CASES, _CONTROLS = 5, 7
# The size of each class for two tests. So many keep every rate to six decimals, and whole counts compare exactly.
_PATIENTS = 1_000_000


class Accuracy(NamedTuple):
    sensitivity: float
    specificity: float

    def table(self, cases: int, controls: int) -> Table:
        tp, tn = round(self.sensitivity * cases), round(self.specificity * controls)
        return Table(tp=tp, fp=controls - tn, fn=cases - tp, tn=tn)


class TwoTests(NamedTuple):
    """The 2×2 table of each way to use them, in the same patients."""

    first: Table
    second: Table
    series: Table
    parallel: Table


def two_tests(first: Accuracy, second: Accuracy, correlation: float) -> TwoTests:
    found = _flagged(first.sensitivity, second.sensitivity, correlation)
    alarms = _flagged(1 - first.specificity, 1 - second.specificity, correlation)
    tables = (Table(tp=tp, fp=fp, fn=_PATIENTS - tp, tn=_PATIENTS - fp) for tp, fp in zip(found, alarms, strict=True))
    return TwoTests(*tables)


def _flagged(first: float, second: float, correlation: float) -> list[int]:
    """How many of a class pass the first test, the second, both, and either; from the share that passes each."""
    share = min(first, second)
    if correlation < 1:
        covariance = [[1, correlation], [correlation, 1]]
        share = float(stats.multivariate_normal.cdf(special.ndtri([first, second]), cov=covariance))
    a, b, both = (round(_PATIENTS * each) for each in (first, second, share))
    return [a, b, both, a + b - both]


def _table(flagged: NDArray[np.bool_], has_outcome: NDArray[np.bool_]) -> Table:
    return Table.of(int((row & column).sum()) for row in (flagged, ~flagged) for column in (has_outcome, ~has_outcome))


class Marker(NamedTuple):
    """A few patients' ``values``, in rising order. One lies on the ``cutoff``; ``wanted`` cases are to be found."""

    values: NDArray[np.int64]
    has_outcome: NDArray[np.bool_]
    cutoff: int
    wanted: int

    def above(self, cutoff: int) -> Table:
        return _table(self.values > cutoff, self.has_outcome)

    @property
    def cutoffs(self) -> range:
        return range(self.values[0] - 1, self.values[-1] + 1)

    @property
    def highest_cutoff(self) -> int:
        return max(cutoff for cutoff in self.cutoffs if self.above(cutoff).tp >= self.wanted)


class Pair(NamedTuple):
    """Two tests that are independent within each class."""

    first: Accuracy
    second: Accuracy
    cases: int
    controls: int

    @property
    def series_and_parallel(self) -> list[Table]:
        both = two_tests(self.first, self.second, 0)
        rates = (Accuracy(each.tp / each.cases, each.tn / each.controls) for each in (both.series, both.parallel))
        return [each.table(self.cases, self.controls) for each in rates]


class Screening(NamedTuple):
    """A test that is used on ``SCREENED`` people. Prevalences are in percent."""

    test: Accuracy
    prevalence: int

    def at(self, prevalence: int) -> Table:
        cases = SCREENED * prevalence // 100
        return self.test.table(cases, SCREENED - cases)

    @property
    def last_mostly_wrong(self) -> int:
        return max(each for each in PREVALENCES if self.at(each).fp > self.at(each).tp)


class ThreeTests(NamedTuple):
    """``answers`` is indexed [test, patient]."""

    answers: NDArray[np.bool_]
    has_outcome: NDArray[np.bool_]

    @property
    def and_first(self) -> Table:
        a, b, c = self.answers
        return _table(a & b | c, self.has_outcome)

    @property
    def or_first(self) -> Table:
        a, b, c = self.answers
        return _table(a & (b | c), self.has_outcome)


class Counted(NamedTuple):
    """The exercise on the published test, for a slot with this many faithful ``pairs``."""

    pairs: int

    def test(self, with_and: int) -> tuple[float, float]:
        """χ² and its p."""
        chi2, p = published_test(np.array(with_and), np.array(self.pairs - with_and))
        return float(chi2), float(p)

    @property
    def fewest_for_a_trend(self) -> int:
        return next(each for each in range(self.pairs // 2, self.pairs) if self.test(each)[1] < ALPHA)


class Noise(NamedTuple):
    """Patients whose tests say nothing about the outcome, and the share of them that a tuned rule flags."""

    cases: int
    controls: int
    flagged: float

    @property
    def expected(self) -> Table:
        return Accuracy(self.flagged, 1 - self.flagged).table(self.cases, self.controls)


@dataclass(frozen=True)
class Exercises:
    seed: int
    marker: Marker
    pair: Pair
    screening: Screening
    three_tests: ThreeTests
    counted: Counted
    noise: Noise

    @staticmethod
    def of_class(seed: int) -> "Exercises":
        # RandomState's stream is frozen for good, so a worksheet fits answers that are written years later.
        rng = np.random.RandomState(whole_number("The seed", seed, 0, MAX_SEED))

        def any_of(*numbers: int) -> int:
            return numbers[rng.randint(len(numbers))]

        def accuracy(sensitivities: range, specificities: range) -> Accuracy:
            return Accuracy(any_of(*sensitivities) / 100, any_of(*specificities) / 100)

        values = 10 + np.sort(rng.permutation(30)[: _CASES + _CONTROLS]).astype(np.int64)
        # Higher values lean to the outcome, with an overlap.
        has_outcome = (np.arange(len(values)) + rng.uniform(0, 8, len(values))).argsort().argsort() >= _CONTROLS
        cutoff, tenths = int(values[any_of(4, 5, 6, 7)]), range(60, 100, 10)
        cases, ill = any_of(100, 200, 300, 400), any_of(30, 40, 50, 60, 70)
        # Each of the eight patterns once, so that a wrong bracket always changes the table.
        answers = rng.permutation(8) >> np.arange(3)[:, None] & 1
        return Exercises(
            seed,
            Marker(values, has_outcome, cutoff, any_of(3, 4, 5)),
            Pair(accuracy(tenths, tenths), accuracy(tenths, tenths), cases, 1000 - cases),
            Screening(accuracy(range(70, 100, 5), range(90, 97)), any_of(1, 2, 3)),
            ThreeTests(answers.astype(bool), rng.permutation(8) < any_of(3, 4)),
            Counted(any_of(*range(40, 121, 10))),
            Noise(ill, 200 - ill, any_of(20, 30, 40, 60, 70) / 100),
        )
