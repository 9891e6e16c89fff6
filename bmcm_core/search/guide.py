"""A logistic regression that guides the search over columns, and the made-up patients on whom it teaches.

A short rule has many ways to fit a few hundred patients by chance, and a regression has few. So the rule is fitted
to the regression's verdicts, on as many patients as it takes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from bmcm_core.method.exact import Floats
from bmcm_core.question.passing import Mask
from bmcm_core.search.sample import Places, TrainingSet
from bmcm_core.search.usable import Column

_MOST_TERMS = 40
_RIDGE_A_TERM = 0.5
_NEWTON_STEPS = 6
_SHARE_OF_RANKS = 0.25
_SHUFFLES = 49
_SHUFFLES_AS_STRONG = 4
_NOISE = 0.7
_KEPT_CORRELATION = 0.8


class Terms(NamedTuple):
    """Standardised ``values``, indexed [term, patient]: one for a number, and one for each level of a category."""

    values: NDArray[np.float32]
    columns: Places


class Guide(NamedTuple):
    terms: Terms
    slopes: Floats
    intercept: float

    @property
    def columns(self) -> Places:
        """Those in the regression, the weightiest first."""
        own = np.unique(self.terms.columns)
        return own[np.argsort(-np.bincount(self.terms.columns, self.slopes**2)[own], kind="stable")]

    def odds(self, donors: dict[int, Places] | None = None) -> Floats:
        """The log odds of the real patients, or of those who take each column from its ``donors``."""
        values = self.terms.values
        if donors is not None:
            values = np.array([term[donors[column]] for term, column in zip(*self.terms, strict=True)])
        return np.asarray(self.slopes @ values + self.intercept)


def terms_of(columns: Sequence[Column]) -> Terms:
    """No outcome enters, so all folds can share them. A missing value counts as the mean."""
    rows, owners = [], []
    for place, column in enumerate(columns):
        present = ~np.isnan(column.values)
        values = np.clip(column.values[present].astype(np.float64), -1e150, 1e150)
        if column.start is None:
            levels = np.unique(values)
            own = [1.0 * (values == level) for level in (levels[1:] if len(levels) == 2 else levels)]
        elif values.size:
            # Ranks tell apart the values that a skewed column crowds together.
            ranks, sizes = _standard(stats.rankdata(values)), np.clip(_standard(values), -3, 3)
            own = [_SHARE_OF_RANKS * ranks + (1 - _SHARE_OF_RANKS) * sizes]
        else:
            own = []
        for term in own:
            rows.append(np.zeros(len(present), np.float32))
            rows[-1][present] = _standard(term)
            owners.append(place)
    return Terms(np.array(rows), np.array(owners))


def _standard(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() + 1e-150))


def shows_a_signal(terms: Terms, rows: Mask, sample: TrainingSet, rng: np.random.Generator) -> bool:
    """Whether the terms differ by outcome more than they do by nearly all shuffles of it.

    The fourth power notices one strong term among many, and many weak ones too.
    """
    contrast = np.where(sample.is_case, sample.balanced, -sample.balanced)
    contrasts = np.zeros((1 + _SHUFFLES, len(rows)), np.float32)
    contrasts[:, rows] = [contrast, *(rng.permutation(contrast) for _ in range(_SHUFFLES))]
    real, *shuffled = ((contrasts @ terms.values.T) ** 4).sum(axis=1)
    return bool(np.count_nonzero(shuffled >= real) <= _SHUFFLES_AS_STRONG)


def fit(terms: Terms, rows: Mask, sample: TrainingSet) -> Guide:
    """Ridge regression with balanced classes, on the terms that do best alone."""
    contrast = np.zeros(len(rows), np.float32)
    contrast[rows] = np.where(sample.is_case, sample.balanced, -sample.balanced)
    kept = np.argsort(-np.abs(terms.values @ contrast), kind="stable")[:_MOST_TERMS]
    own = Terms(terms.values[kept][:, rows], terms.columns[kept])
    design, weights = np.vstack([own.values, np.ones(len(sample.is_case))]), sample.balanced * sample.effective / 2
    ridge, slopes = np.append(np.full(len(kept), 1 + _RIDGE_A_TERM * len(kept)), 0), np.zeros(len(design))
    for _ in range(_NEWTON_STEPS):
        risk = special.expit(slopes @ design)
        curvature = (design * (weights * risk * (1 - risk))) @ design.T + np.diag(ridge)
        slopes += np.linalg.solve(curvature, design @ (weights * (sample.is_case - risk)) - ridge * slopes)
    return Guide(own, slopes[:-1], float(slopes[-1]))


def made_up(values: Floats, is_case: Mask, a_side: int, rng: np.random.Generator) -> Places:
    """For each column and made-up patient, the real patient who lends the value; indexed like ``values``.

    Each starts as a real patient, and moves among those with the same outcome by noise that is correlated as their
    ranks are. So each column keeps its own values, and a missing one stays missing.
    """
    donors = []
    for side in map(np.flatnonzero, (is_case, ~is_case)):
        side = rng.permutation(side)[:a_side]
        own, base = values[:, side], np.arange(a_side) % len(side)
        lacking, order = np.isnan(own), np.argsort(own, axis=1, kind="stable")
        present = np.maximum(np.count_nonzero(~lacking, axis=1, keepdims=True), 1)
        ranks = np.empty_like(order)
        np.put_along_axis(ranks, order, np.arange(len(side)), axis=1)
        scores = np.where(lacking, 0, special.ndtri((ranks + 0.5) / present))
        spread = _KEPT_CORRELATION * scores @ scores.T / len(side)
        np.fill_diagonal(spread, 1)
        noise = np.linalg.cholesky(spread) @ rng.standard_normal((len(values), a_side))
        moved = special.ndtr((1 - _NOISE**2) ** 0.5 * scores[:, base] + _NOISE * noise) * (present - 1e-6)
        donors.append(side[np.where(lacking[:, base], base, np.take_along_axis(order, moved.astype(np.intp), axis=1))])
    return np.hstack(donors)
