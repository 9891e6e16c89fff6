"""What the four counts of a table do not tell about its patients, and the measures that allow for it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bmcm_core.formatting import plain
from bmcm_core.method.measures import Measure, measures, rate_interval
from bmcm_core.method.table import Table, yates
from bmcm_core.method.verification import Unverified
from bmcm_core.question.scenario import IntervalMethod

CORRECTED = "corrected"


class Patients(NamedTuple):
    """Those behind a table's rows. One can have rows both with the outcome and without."""

    total: int
    cases: int
    controls: int


class WithinSites(NamedTuple):
    """For the patients whom the rule can answer: their table, and the effective table of the sites' weighted mean.

    ``sites`` counts those that have patients with the outcome and without. The others carry no weight.
    """

    pooled: Table
    mean: Table
    sites: int


@dataclass(frozen=True)
class Sampling:
    """``effects`` has each rate's design effect, where patients have several rows.

    ``unverified`` is set only if those patients bias the table.
    """

    prevalence: float | None = None
    patients: Patients | None = None
    effects: dict[str, float] = field(default_factory=dict, hash=False)
    within_sites: WithinSites | None = None
    unverified: Unverified | None = None

    def is_corrected(self, table: Table) -> bool:
        return self.unverified is not None and not table.has_empty_margin

    def effective(self, table: Table) -> Table:
        """A table of independent patients that has the best estimates of the two rates, and their precision."""
        if self.unverified and self.is_corrected(table):
            table = self.unverified.effective(table)
        return self._unclustered(table)

    def judged(self, table: Table) -> Table:
        """The effective table that a verdict rests on."""
        return self.within_sites.mean if self.within_sites else self.effective(table)

    def _unclustered(self, table: Table) -> Table:
        return table.scaled(1 / self.effects["sensitivity"], 1 / self.effects["specificity"]) if self.effects else table

    def yates(self, table: Table) -> tuple[float | None, float | None]:
        return yates(self._unclustered(table))

    def measures(self, table: Table, interval: IntervalMethod) -> dict[str, Measure]:
        found = measures(table, interval)
        if not (table.cases and table.controls):
            return found
        if self.unverified and not self.is_corrected(table):
            # Only the predictive value of the answer that was verified is known, and only in these patients.
            kept = () if self.prevalence else ("ppv", "npv")
            return {
                name: each if name in kept else Measure(None, reason="not verified") for name, each in found.items()
            }
        if self.effects or self.unverified:
            rates = {name: measure.people for name, measure in found.items() if measure.people}
            found = measures(self.effective(table), interval)
            found["odds_ratio"] = measures(self._unclustered(table), interval)["odds_ratio"]
            for name, (hits, people) in rates.items():
                if name in ("sensitivity", "specificity") and self.unverified:
                    found[name] = replace(found[name], people=None, basis=CORRECTED)
                elif people:
                    effect = self.effects.get(name, 1)
                    bounds = rate_interval(hits / effect, people / effect, interval)
                    found[name] = Measure(hits / people, *bounds, (hits, people))
        if self.prevalence is not None:
            return found | _in_population(found, self.prevalence)
        if self.unverified:
            whole = self.unverified.corrected(table)
            found["accuracy"] = _accuracy(found, whole.cases / whole.total, CORRECTED)
        return found

    def prevalence_of(self, table: Table) -> float:
        """The one that was given, or else the best estimate from these patients."""
        whole = self.unverified.corrected(table) if self.unverified and self.is_corrected(table) else table
        return self.prevalence or whole.cases / whole.total

    def to_dict(self) -> dict[str, Any]:
        found = self.within_sites
        mean = measures(found.mean, "wilson")["youden"] if found else None
        return {
            "patients": self.patients and self.patients.total,
            "within_sites": found
            and mean
            and {"sites": found.sites, "youden": mean.value, "low": mean.low, "high": mean.high},
            "unverified": self.unverified and self.unverified._asdict(),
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
