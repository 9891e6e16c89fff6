"""Youden's J over several sites: its mean within them, and how far it differs from site to site."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from scipy import special

from bmcm_core.method.exact import Floats
from bmcm_core.method.measures import Measure
from bmcm_core.method.table import Table

# Two sites leave the prediction interval no degree of freedom, and the mean's interval only one.
FEWEST_SITES = 3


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
    youdens, errors = np.array([table.youden for table in tables]), np.array([*map(_variance, tables)])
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


def _variance(table: Table) -> float:
    """Of J, with one more patient in each cell (Agresti and Caffo), so that a perfect site is not taken as certain."""
    sides = ((table.tp, table.cases), (table.fp, table.controls))
    return sum((flagged + 1) * (people - flagged + 1) / (people + 2) ** 3 for flagged, people in sides)


def mantel_haenszel(tables: Sequence[Table]) -> Table:
    """The weighted means of the sites' rates, in as many patients as they are worth."""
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
