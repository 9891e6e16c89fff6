"""What the four counts of a table do not tell about its patients, and the measures that allow for it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bmcm_core.formatting import plain
from bmcm_core.method.measures import Measure, measures, rate_interval
from bmcm_core.method.sites import WithinSites, mantel_haenszel
from bmcm_core.method.table import Table, yates
from bmcm_core.method.unknown_outcomes import Censored, Unverified
from bmcm_core.question.scenario import IntervalMethod

CORRECTED, KAPLAN_MEIER = "corrected", "Kaplan–Meier"
_RATES = ("sensitivity", "specificity")


class Patients(NamedTuple):
    """Those behind a table's rows. One can have rows both with the outcome and without."""

    total: int
    cases: int
    controls: int


@dataclass(frozen=True)
class Sampling:
    """``prevalence`` is the one that was given. ``effects`` has each rate's design effect.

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
        """Whom to add, and to which table."""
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
        return found[0].corrected(found[1]) if (found := self._correction(table)) else table

    def effective(self, table: Table, jointly: bool = True) -> Table:
        """A table of independent patients that has the best estimates of the two rates, and their precision."""
        found = self._correction(table)
        return self._unclustered(found[0].effective(found[1], jointly) if found else table)

    def judged(self, table: Table) -> Table:
        """The effective table that a verdict rests on."""
        if (sites := self.within_sites) is None:
            return self.effective(table)
        return mantel_haenszel(sites.tables) if sites.tables and self.is_corrected(table) else sites.mean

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
        known, found = correction[1] if correction else table, measures(self.effective(table), interval)
        found["odds_ratio"] = measures(self._unclustered(known), interval)["odds_ratio"]
        for name, measure in measures(known, interval).items():
            if measure.people and measure.people[1] and not (correction and name in _RATES):
                hits, people = (count / self.effects.get(name, 1) for count in measure.people)
                low, high = rate_interval(hits, people, interval)
                found[name] = replace(measure, low=low, high=high)
        if correction is None:
            return found
        basis, whole = KAPLAN_MEIER if self.censored else CORRECTED, self.estimated(table)
        found["accuracy"] = _accuracy(found, whole.cases / whole.total, basis)
        alone = measures(self.effective(table, jointly=False), interval)
        estimates = {name: alone[name] for name in _RATES}
        if self.censored:
            estimates |= {name: found[name] for name in ("ppv", "npv")}
        return found | {name: replace(each, people=None, basis=basis) for name, each in estimates.items()}

    def prevalence_of(self, table: Table) -> float:
        """The one that was given, or else the best estimate from these patients."""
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
    """By Bayes' theorem, which also carries a likelihood ratio's interval over (Mercaldo's logit interval)."""
    basis, odds = f"at {plain(float(f'{100 * prevalence:.3g}'))}%", prevalence / (1 - prevalence)

    def without_outcome(ratio: float | None) -> float | None:
        return None if ratio is None else 1 / (1 + odds * ratio)

    def with_outcome(ratio: float | None) -> float | None:
        return None if ratio is None else 1.0 if math.isinf(ratio) else odds * ratio / (1 + odds * ratio)

    yes, no = found["lr_positive"], found["lr_negative"]
    return {
        "ppv": Measure(
            with_outcome(yes.value),
            with_outcome(yes.low),
            with_outcome(yes.high),
            reason=found["ppv"].reason,
            basis=basis,
        ),
        "npv": Measure(
            without_outcome(no.value),
            without_outcome(no.high),
            without_outcome(no.low),
            reason=found["npv"].reason,
            basis=basis,
        ),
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
