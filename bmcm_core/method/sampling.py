"""The measures of a table whose patients are not a simple random sample.

Several rows a patient: the counts are divided by the design effect, from the cluster-robust variance (Rao and Scott).
Sites: Youden's J within them, and its spread between them. Unverified or censored patients: the risk after each of the
rule's answers is estimated, and scaled up to all who got that answer.

An effective table has the estimated rates, in as many independent patients as would give the same precision.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bmcm_core.data.follow_up import kaplan_meier
from bmcm_core.formatting import plain
from bmcm_core.method.counts import Counts, Table, yates
from bmcm_core.method.measures import Measure, measures, rate_interval
from bmcm_core.method.operator_rows import Floats
from bmcm_core.question.columns import Followed, Numbers, patients_of, sites_of
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.scenario import IntervalMethod, Scenario

CORRECTED, KAPLAN_MEIER = "corrected", "Kaplan–Meier"
# Two sites leave the prediction interval no degree of freedom, and the mean's interval only one.
FEWEST_SITES = 3
# A low level, so that unknown outcomes that have nothing to do with the rule seldom cost it a green verdict.
_BIAS_ALPHA = 0.01
# A smaller correction is lost in the width of nearly any interval.
_NOTABLE_CORRECTION = 0.02
_RATES = ("sensitivity", "specificity")


@dataclass(frozen=True, eq=False)
class Design:
    """Each row's patient and site. Either is None where it makes no difference.

    ``dependence`` is a further design effect, for answers that come from overlapping folds.
    """

    patients: Numbers | None = None
    sites: Numbers | None = None
    dependence: float = 1

    @classmethod
    def of(cls, frame: pd.DataFrame, scenario: Scenario) -> Self:
        sites = sites_of(frame, scenario.site)
        return cls(patients_of(frame, scenario.patient), sites.numbers if sites else None)

    def __bool__(self) -> bool:
        return self.patients is not None or self.sites is not None or self.dependence != 1

    def among(self, rows: Mask | Numbers | slice) -> "Design":
        patients, sites = (None if numbers is None else numbers[rows] for numbers in (self.patients, self.sites))
        return Design(patients, sites, self.dependence)

    @property
    def pooled(self) -> "Design":
        return Design(self.patients, None, self.dependence)

    def residuals(self, is_case: Mask, weights: Counts | None = None) -> Floats:
        """Each row's outcome less its site's rate.

        Summed over the flagged rows and divided by their sum over the cases, they give the mean of the sites' own
        Youden's J with the Mantel–Haenszel weights n₁n₀/n.
        """
        sites = np.zeros(len(is_case), np.intp) if self.sites is None else self.sites
        people = np.ones(len(is_case)) if weights is None else weights
        rates = np.bincount(sites, people * is_case) / np.maximum(np.bincount(sites, people), 1)
        return np.asarray(is_case - rates[sites])


PLAIN = Design()


class Tally:
    """Rows counted by their kind, such as a table's cell. The lower half of the ``size`` kinds lack the outcome."""

    def __init__(self, kinds: NDArray[Any], size: int, weights: Counts | None, design: Design) -> None:
        people = np.ones(len(kinds)) if weights is None else weights
        worth = 1 if design.sites is None else np.abs(design.residuals(kinds >= size // 2, weights))
        self.totals, self._squares = (np.bincount(kinds, people * worth**power, size) for power in (1, 2))
        self._rows = np.bincount(kinds, minlength=size)
        self._dependence = design.dependence
        self._by_patient = None
        if design.patients is not None:
            cells = size * (int(design.patients.max(initial=0)) + 1)
            self._by_patient = np.bincount(size * design.patients + kinds, people * worth, cells).reshape(-1, size)

    def effective_size(self, scores: NDArray[Any], among: Mask) -> float:
        """How many independent patients would give the mean score of these kinds as precisely."""
        return self._size_after_clustering(scores, among) / self._dependence

    def _size_after_clustering(self, scores: NDArray[Any], among: Mask) -> float:
        if not (total := self.totals @ among):
            return 0.0
        unclustered = float(total**2 / (self._squares @ among))
        if self._by_patient is None:
            return unclustered
        sizes = self._by_patient @ among
        rows, patients = int(self._rows @ among), np.count_nonzero(sizes)
        if patients == 1 or np.ptp(scores[among & (self.totals > 0)]) == 0:
            # Nothing shows how alike one patient's rows are, so they count as one.
            return min(unclustered, float(total**2 / (sizes @ sizes)))
        deviations = self._deviations(scores, among)
        spread, sums = total * self.totals @ deviations**2, self._by_patient @ deviations
        robust = sums @ sums * patients / (patients - 1) * (rows - 1) / rows
        # Korn and Graubard's allowance for a variance that is estimated from few patients.
        few = (special.stdtrit(rows - 1, 0.975) / special.stdtrit(patients - 1, 0.975)) ** 2
        return max(float(spread / max(robust, spread / unclustered) * few), 1.0)

    def effective(self, scores: NDArray[Any]) -> Floats:
        """The totals, with each class scaled to its effective size.

        Both shrink further if patients with rows in both classes make the two mean scores stray together.
        """
        is_case = np.arange(len(scores)) >= len(scores) // 2
        scaled = np.zeros(len(scores))
        for side in (~is_case, is_case):
            if total := self.totals @ side:
                scaled += side * self.totals * self.effective_size(scores, side) / total
        if self._by_patient is None or not (scaled @ is_case and scaled @ ~is_case):
            return scaled
        one, other = (self._by_patient @ self._deviations(scores, side) for side in (is_case, ~is_case))
        return scaled / max(1 + 2 * float(one @ other) / (float(one @ one + other @ other) or 1), 1)

    def _deviations(self, scores: NDArray[Any], among: Mask) -> Floats:
        """What one row of each kind adds to the error of the mean score."""
        total = self.totals @ among
        return np.asarray(among * (scores - (self.totals * among) @ scores / total) / total)


class RandomEffects(NamedTuple):
    """The mean J of sites like these, with its 95% interval; and the range that holds 95% of such sites' own."""

    youden: float
    low: float
    high: float
    prediction_low: float | None
    prediction_high: float | None

    @property
    def mean(self) -> Measure:
        return Measure(self.youden, self.low, self.high)

    @property
    def prediction(self) -> Measure:
        return Measure(self.youden, self.prediction_low, self.prediction_high)


def random_effects(tables: Sequence[Table]) -> RandomEffects:
    """The Hartung–Knapp–Sidik–Jonkman mean and interval, and Higgins' prediction interval.

    DerSimonian and Laird's variance between the sites is often 0, which makes the prediction too narrow. The interval
    is never narrower than the sites' own errors allow (Knapp and Hartung, 2003).
    """
    youdens, errors = np.array([table.youden for table in tables]), np.array([*map(_youden_variance, tables)])
    freedom = len(tables) - 1

    def scatter(weights: Floats) -> float:
        return float(weights @ (youdens - np.average(youdens, weights=weights)) ** 2) / freedom

    between = youdens.var() * scatter(1 / (errors + youdens.var()))
    weights = 1 / (errors + between)
    mean, variance = float(np.average(youdens, weights=weights)), max(scatter(weights), 1) / weights.sum()

    def interval(variance: float, freedom: int) -> tuple[float, float]:
        half = float(special.stdtrit(freedom, 0.975)) * math.sqrt(variance)
        return max(mean - half, -1.0), min(mean + half, 1.0)

    predicted = interval(variance + between, freedom - 1) if len(tables) >= FEWEST_SITES else (None, None)
    return RandomEffects(mean, *interval(variance, freedom), *predicted)


def _youden_variance(table: Table) -> float:
    """Adds a patient to each cell (Agresti and Caffo), so that a perfect site is not taken as certain."""
    sides = ((table.tp, table.cases), (table.fp, table.controls))
    return sum((flagged + 1) * (people - flagged + 1) / (people + 2) ** 3 for flagged, people in sides)


def _mantel_haenszel(tables: Sequence[Table]) -> Table:
    """The effective table of the weighted means of the sites' rates."""
    tp, fp, fn, tn = np.array([astuple(table) for table in tables], np.float64).T
    weights, means = (tp + fn) * (fp + tn) / (tp + fp + fn + tn), []
    for right, wrong in ((tp, fn), (tn, fp)):
        size = weights.sum() ** 2 / (weights**2 / (right + wrong)).sum()
        means.append([float(size * np.average(cell / (right + wrong), weights=weights)) for cell in (right, wrong)])
    (found, missed), (cleared, alarms) = means
    return Table.of((found, alarms, missed, cleared))


class WithinSites(NamedTuple):
    """``mean`` is the effective table of the Mantel–Haenszel mean, in the patients with a known outcome.

    ``tables`` has the effective table of each site with patients of both classes. The others carry no weight.
    """

    mean: Table
    tables: tuple[Table, ...]

    @property
    def sites(self) -> int:
        return len(self.tables)

    @property
    def random_effects(self) -> RandomEffects | None:
        return random_effects(self.tables) if self.sites > 1 else None


class Unverified(NamedTuple):
    """The patients whose outcome is unknown, by the rule's answer."""

    flagged: int
    cleared: int

    def biases(self, verified: Table) -> bool:
        """Whether the gaps clearly depend on the answer, and by enough to move sensitivity or specificity."""
        p = yates(Table.of((verified.flagged, self.flagged, verified.cleared, self.cleared)))[1]
        if p is None or p >= _BIAS_ALPHA or not (verified.cases and verified.controls):
            return False
        if not (verified.flagged and verified.cleared):
            return True
        whole = self.corrected(verified)
        moves = (
            whole.tp / whole.cases - verified.tp / verified.cases,
            whole.tn / whole.controls - verified.tn / verified.controls,
        )
        return max(map(abs, moves)) >= _NOTABLE_CORRECTION

    def corrected(self, verified: Table) -> Table:
        """Begg and Greenes' correction: each answer's row is scaled up to all who got that answer.

        TP 90, FP 60, FN 4, TN 46, with 200 more who were cleared, has a sensitivity of 0.818 instead of 0.957.
        """
        yes, no = 1 + self.flagged / verified.flagged, 1 + self.cleared / verified.cleared
        return Table.of((verified.tp * yes, verified.fp * yes, verified.fn * no, verified.tn * no))

    def effective(self, verified: Table, jointly: bool) -> Table:
        """The effective table of the corrected rates, by Begg and Greenes' variance.

        The two rates err in the same direction, so a measure that takes them ``jointly`` gets a smaller table.
        """
        whole = self.corrected(verified)
        # A half in each cell gives a variance where one is empty.
        cells = Table.of(count + 0.5 for count in vars(verified).values()) if 0 in vars(verified).values() else verified
        smooth = self.corrected(cells)
        # The covariance of the two logits, and their variances.
        shared = 1 / cells.flagged + 1 / cells.cleared - 1 / smooth.flagged - 1 / smooth.cleared
        of_cases, of_controls = 1 / cells.tp + 1 / cells.fn - shared, 1 / cells.fp + 1 / cells.tn - shared
        correlation = shared / math.sqrt(of_cases * of_controls) if jointly else 0

        def size(variance: float, share: float, most: int) -> float:
            return min(1 / (variance * share * (1 - share)), most) / (1 + correlation)

        cases = size(of_cases, smooth.tp / smooth.cases, whole.cases)
        controls = size(of_controls, smooth.fp / smooth.controls, whole.controls)
        return whole.scaled(cases / whole.cases, controls / whole.controls)


class Censored(NamedTuple):
    """So many ``patients`` left before the horizon. ``risk`` is the outcome's in all, by Kaplan and Meier.

    Each row of ``equivalent`` has that answer's Kaplan–Meier risk, in its effective sample size, and ``rest`` are the
    others who got the answer. Scaling that up gives the estimator of Heagerty, Lumley and Pepe (2000). All three are
    None for an outcome that has no Kaplan–Meier estimate.
    """

    patients: int
    risk: float | None = None
    equivalent: Table | None = None
    rest: Unverified | None = None

    @staticmethod
    def of(patients: int, followed: Followed, flagged: Mask, weights: NDArray[Any]) -> "Censored":
        if followed.stands_for is not None:
            weights = weights * followed.stands_for
        people = np.where(np.isnan(followed.times), 0, weights)

        def outcome_risk(among: NDArray[Any]) -> tuple[float, float]:
            risk, size = kaplan_meier(followed, among)
            return 1 - risk if followed.is_absence else risk, size

        (r1, yes), (r0, no) = outcome_risk(people * flagged), outcome_risk(people * ~flagged)
        equivalent = Table.of((yes * r1, yes * (1 - r1), no * r0, no * (1 - r0)))
        rest = Unverified._make([float(people @ flagged) - yes, float(people @ ~flagged) - no])
        return Censored(patients, outcome_risk(people)[0], equivalent, rest)


class Patients(NamedTuple):
    """How many patients lie behind a table's rows. One can have rows both with the outcome and without."""

    total: int
    cases: int
    controls: int


@dataclass(frozen=True)
class Sampling:
    """What the design does to one rule's measures. ``prevalence`` is the user's, and ``effects`` are design effects.

    ``unverified`` is set only if those patients bias the table. Begg and Greenes can correct that for the rule that
    decided who was verified, which a rule that ``came_later`` cannot have done.
    """

    prevalence: float | None = None
    patients: Patients | None = None
    effects: dict[str, float] = field(default_factory=dict, hash=False)
    within_sites: WithinSites | None = None
    unverified: Unverified | None = None
    came_later: bool = False
    censored: Censored | None = None

    def _correction(self, table: Table) -> tuple[Unverified, Table] | None:
        """The patients with an unknown outcome, and the table to add them to. None if it cannot be corrected."""
        if self.censored:
            rest, known = self.censored.rest, self.censored.equivalent
        else:
            rest, known = None if self.came_later else self.unverified, table
        return None if rest is None or known is None or known.has_empty_margin else (rest, known)

    def is_corrected(self, table: Table) -> bool:
        return self._correction(table) is not None

    def is_estimable(self, table: Table) -> bool:
        """False if unknown outcomes leave nothing that could be said of sensitivity and specificity."""
        if self.censored is None:
            return not (self.unverified and table.has_empty_margin)
        if (rest := self.censored.rest) is None:
            return False
        return bool((table.flagged or not rest.flagged) and (table.cleared or not rest.cleared))

    def estimated(self, table: Table) -> Table:
        """The best estimate of the table that all patients would give if every outcome were known."""
        if correction := self._correction(table):
            unknown, known = correction
            return unknown.corrected(known)
        return table

    def effective(self, table: Table, jointly: bool = True) -> Table:
        """A table of independent patients that has the best estimates of the two rates, and their precision."""
        if correction := self._correction(table):
            unknown, known = correction
            table = unknown.effective(known, jointly)
        return self._unclustered(table)

    def judged(self, table: Table) -> Table:
        """The effective table that a verdict rests on."""
        if (sites := self.within_sites) is None:
            return self.effective(table)
        return _mantel_haenszel(sites.tables) if sites.tables and self.is_corrected(table) else sites.mean

    def _unclustered(self, table: Table) -> Table:
        return table.scaled(1 / self.effects["sensitivity"], 1 / self.effects["specificity"]) if self.effects else table

    def yates(self, table: Table) -> tuple[float | None, float | None]:
        return yates(self._unclustered(table))

    def measures(self, table: Table, interval: IntervalMethod) -> dict[str, Measure]:
        found = measures(table, interval)
        if not (table.cases and table.controls):
            return found
        if not self.is_estimable(table):
            # Only the predictive value of the answer that was verified is known, and only in these patients.
            kept = () if self.prevalence or self.censored else ("ppv", "npv")
            blank = Measure(None, reason="follow-up too short" if self.censored else "not verified")
            return {name: each if name in kept else blank for name, each in found.items()}
        if self.effects or self.is_corrected(table):
            found = self._adjusted(table, interval)
        return found if self.prevalence is None else found | _in_population(found, self.prevalence)

    def _adjusted(self, table: Table, interval: IntervalMethod) -> dict[str, Measure]:
        correction = self._correction(table)
        known = correction[1] if correction else table
        found = measures(self.effective(table), interval)
        found["odds_ratio"] = measures(self._unclustered(known), interval)["odds_ratio"]
        for name, measure in measures(known, interval).items():
            if measure.people and measure.people[1] and not (correction and name in _RATES):
                hits, people = (count / self.effects.get(name, 1) for count in measure.people)
                low, high = rate_interval(hits, people, interval)
                found[name] = replace(measure, low=low, high=high)
        if correction is None:
            return found
        basis = KAPLAN_MEIER if self.censored else CORRECTED
        whole = self.estimated(table)
        found["accuracy"] = _accuracy(found, whole.cases / whole.total, basis)
        alone = measures(self.effective(table, jointly=False), interval)
        estimates = {name: alone[name] for name in _RATES}
        if self.censored:
            estimates |= {name: found[name] for name in ("ppv", "npv")}
        return found | {name: replace(each, people=None, basis=basis) for name, each in estimates.items()}

    def prevalence_of(self, table: Table) -> float:
        """The given prevalence, or else the best estimate from these patients."""
        whole = self.estimated(table)
        return self.prevalence or (self.censored and self.censored.risk) or whole.cases / whole.total

    def to_dict(self) -> dict[str, Any]:
        within: dict[str, Any] | None = None
        if found := self.within_sites:
            mean, spread = measures(found.mean, "wilson")["youden"], found.random_effects
            within = {"sites": found.sites, "youden": mean.value, "low": mean.low, "high": mean.high}
            within |= {"random_effects": spread and spread._asdict()}
        return {
            "patients": self.patients and self.patients.total,
            "within_sites": within,
            "unverified": self.unverified and self.unverified._asdict(),
            "censored": self.censored and self.censored.patients,
        }


RANDOM_SAMPLE = Sampling()


def _in_population(found: dict[str, Measure], prevalence: float) -> dict[str, Measure]:
    """PPV, NPV and accuracy at this prevalence. The likelihood ratios' intervals carry over (Mercaldo's logit)."""
    basis, odds = f"at {plain(float(f'{100 * prevalence:.3g}'))}%", prevalence / (1 - prevalence)

    def without_outcome(ratio: float | None) -> float | None:
        return None if ratio is None else 1 / (1 + odds * ratio)

    def with_outcome(ratio: float | None) -> float | None:
        if ratio is None:
            return None
        return 1.0 if math.isinf(ratio) else odds * ratio / (1 + odds * ratio)

    yes, no = found["lr_positive"], found["lr_negative"]
    ppv, ppv_low, ppv_high = map(with_outcome, (yes.value, yes.low, yes.high))
    npv, npv_high, npv_low = map(without_outcome, (no.value, no.low, no.high))
    return {
        "ppv": Measure(ppv, ppv_low, ppv_high, reason=found["ppv"].reason, basis=basis),
        "npv": Measure(npv, npv_low, npv_high, reason=found["npv"].reason, basis=basis),
        "accuracy": _accuracy(found, prevalence, basis),
    }


def _accuracy(found: dict[str, Measure], prevalence: float, basis: str) -> Measure:
    """A weighted sum of two independent rates, so Newcombe's method joins their intervals."""
    value, below, above = 0.0, [], []
    for weight, rate in ((prevalence, found["sensitivity"]), (1 - prevalence, found["specificity"])):
        centre, low, high = (weight * (number or 0) for number in (rate.value, rate.low, rate.high))
        value += centre
        below.append(centre - low)
        above.append(high - centre)
    return Measure(value, value - math.hypot(*below), value + math.hypot(*above), basis=basis)
