"""Step 3: the measures of a 2×2 table, each with its 95% interval."""

import math
from dataclasses import dataclass

from scipy import optimize, special

from bmcm_core.formatting import decimal, percent_among
from bmcm_core.method.counts import Table
from bmcm_core.question.scenario import IntervalMethod

Z_95 = float(special.ndtri(0.975))
MEASURE_NAMES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "PPV",
    "npv": "NPV",
    "accuracy": "Accuracy",
    "lr_positive": "LR+",
    "lr_negative": "LR−",
    "odds_ratio": "Odds ratio",
    "youden": "Youden’s J",
}


@dataclass(frozen=True)
class Measure:
    """``people`` is a rate's numerator and denominator. ``reason`` says why a value or interval is None.

    A rate that is no plain count of these patients has a ``basis`` instead of ``people``, such as "corrected".
    """

    value: float | None
    low: float | None = None
    high: float | None = None
    people: tuple[int, int] | None = None
    reason: str | None = None
    basis: str = ""

    @property
    def is_rate(self) -> bool:
        return bool(self.people or self.basis)

    @property
    def people_text(self) -> str:
        return "{:,} of {:,}".format(*self.people) if self.people else self.basis

    def written(self, number: float | None, places: int = 0) -> str:
        """The value or a limit as text. A percentage gets at least ``places`` decimals."""
        if self.is_rate:
            return percent_among(number, self.value, self.low, self.high, places=places)
        return decimal(number)

    @property
    def value_text(self) -> str:
        return self.written(self.value)

    @property
    def interval_text(self) -> str:
        if self.reason or self.low is None:
            return self.reason or ""
        return f"{self.written(self.low)} to {self.written(self.high)}"


def measures(table: Table, interval: IntervalMethod) -> dict[str, Measure]:
    """TP 65, FP 65, FN 46, TN 266 has sensitivity 65 of 111, or 59%, with Wilson interval 49% to 67%."""
    sensitivity = _rate(table.tp, table.cases, interval, "no one has the outcome")
    specificity = _rate(table.tn, table.controls, interval, "everyone has the outcome")
    return {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "ppv": _rate(table.tp, table.flagged, interval, "no one is flagged"),
        "npv": _rate(table.tn, table.cleared, interval, "everyone is flagged"),
        "accuracy": _rate(table.tp + table.tn, table.total, interval, "no patients"),
        "lr_positive": likelihood_ratio(table.tp, table.fp, table),
        "lr_negative": likelihood_ratio(table.fn, table.tn, table),
        "odds_ratio": _odds_ratio(table),
        "youden": _youden(table, sensitivity, specificity),
    }


def wilson(hits: float, people: float, z: float = Z_95) -> tuple[float, float]:
    """Wilson's score interval. SciPy's takes a hundred times as long, which a drag would feel."""
    centre, half = hits + z**2 / 2, z * math.sqrt(hits * max(people - hits, 0) / people + z**2 / 4)
    low = (centre - half) / (people + z**2) if hits else 0.0
    high = (centre + half) / (people + z**2) if hits < people else 1.0
    return low, high


def _rate(hits: int, people: int, interval: IntervalMethod, when_empty: str) -> Measure:
    if people == 0:
        return Measure(None, people=(0, 0), reason=when_empty)
    return Measure(hits / people, *rate_interval(hits, people, interval), (hits, people))


def rate_interval(hits: float, people: float, interval: IntervalMethod) -> tuple[float, float]:
    if interval == "wilson":
        return wilson(hits, people)
    low = special.betaincinv(hits, people - hits + 1, 0.025) if hits else 0
    high = special.betaincinv(hits + 1, people - hits, 0.975) if hits < people else 1
    return float(low), float(high)


def _with_log_interval(ratio: float, variance: float) -> Measure:
    factor = math.exp(min(Z_95 * math.sqrt(max(variance, 0)), 700))
    return Measure(ratio, ratio / factor, ratio * factor)


def _ratio_with_zero_cell(numerator: int, denominator: int) -> Measure:
    if numerator == denominator == 0:
        return Measure(None, reason="0 divided by 0")
    return Measure(numerator / denominator if denominator else math.inf, reason="no interval: a cell is 0")


def likelihood_ratio(among_cases: int, among_controls: int, table: Table) -> Measure:
    """The ratio of two rates, with its log interval, or the score interval where a zero cell leaves none."""
    if table.has_empty_margin:
        return _ratio_with_zero_cell(among_cases * table.controls, among_controls * table.cases)
    if among_cases == 0:
        return Measure(0.0, 0.0, _highest_ratio(table.cases, among_controls, table.controls))
    if among_controls == 0:
        return Measure(math.inf, 1 / _highest_ratio(table.controls, among_cases, table.cases), math.inf)
    variance = 1 / among_cases - 1 / table.cases + 1 / among_controls - 1 / table.controls
    return _with_log_interval(among_cases / table.cases / (among_controls / table.controls), variance)


def _highest_ratio(people: int, hits: int, others: int) -> float:
    """The upper limit of Koopman's score interval for the ratio of 0 in ``people`` to ``hits`` in ``others``."""

    def excess(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        # The likeliest rate among the others, given the ratio, is the smaller root of a quadratic.
        middle = ratio * (people + hits) + others
        rate = 2 * hits / (middle + math.sqrt(max(middle**2 - 4 * ratio * (people + others) * hits, 0)))
        own = ratio * rate
        return ratio * hits / others - Z_95 * math.sqrt(own * ((1 - own) / people + ratio * max(1 - rate, 0) / others))

    return math.exp(optimize.brentq(excess, -40, 40))


def _odds_ratio(table: Table) -> Measure:
    if 0 in (table.tp, table.fp, table.fn, table.tn):
        return _ratio_with_zero_cell(table.tp * table.tn, table.fp * table.fn)
    variance = 1 / table.tp + 1 / table.fp + 1 / table.fn + 1 / table.tn
    return _with_log_interval(table.tp * table.tn / (table.fp * table.fn), variance)


def _youden(table: Table, sensitivity: Measure, specificity: Measure) -> Measure:
    """J is a difference of two independent rates, so Newcombe's method joins their intervals."""
    below, above = [], []
    for rate in (sensitivity, specificity):
        if rate.value is None or rate.low is None or rate.high is None:
            return Measure(None, reason=rate.reason)
        below.append(rate.value - rate.low)
        above.append(rate.high - rate.value)
    youden = table.youden or 0.0
    return Measure(youden, youden - math.hypot(*below), youden + math.hypot(*above))
