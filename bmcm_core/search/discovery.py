"""The search over columns: which to use, in which direction, and in what shape of rule."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bmcm_core.errors import InputError
from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.search.candidates import both_ways
from bmcm_core.search.growing import Found, Grower
from bmcm_core.search.guide import fit, made_up, terms_of
from bmcm_core.search.sample import Sample
from bmcm_core.search.shapes import as_rule, places
from bmcm_core.search.targets import exact_score, first_to_land, smooth_score
from bmcm_core.search.usable import Column

MOST_COLUMNS = 16
SYN = 1500
BLUR = 0.1
SHARPEN = 2.0
PRICE = 0.02
FLAT = 0.001
PLAIN = 1
NATS = 3.0


class Discovery:
    def __init__(self, columns: Sequence[Column], aim: Aim, seed: int) -> None:
        self.columns, self.aim, self.seed, self.terms = columns, aim, seed, terms_of(columns)

    def rule(self, rows: Mask, sample: Sample) -> Rule:
        """One search, which sees the outcomes of these rows only."""
        guide = fit(self.terms, rows, sample)
        own = {place: replace(self.columns[place], values=self.columns[place].values[rows]) for place in guide.columns}
        values = np.array([column.values for column in own.values()], np.float64)
        donors = dict(zip(own, made_up(values, sample.is_case, SYN, np.random.default_rng(self.seed)), strict=True))
        searched = [place for place, column in own.items() if not np.isnan(column.values).all()][:MOST_COLUMNS]
        if not searched:
            raise InputError("Too few patients have a value in these columns to cross-validate a search.")
        dials = [both_ways(own[place], sample, BLUR * sample.effective ** (-1 / 3)) for place in searched]
        score, price = smooth_score(self.aim, sample), PRICE / sample.effective**0.5 + FLAT

        taught = [each._replace(bins=each.bins[donors[place]]) for place, each in zip(searched, dials, strict=True)]
        risk = special.expit(SHARPEN * guide.odds(donors))
        finalists = Grower(taught, _shares(np.stack([risk, 1 - risk])), price).finalists(score)
        if PLAIN:
            exact = Grower(dials, sample.sides, 0, sharp=True)
            direct = Grower(dials, _shares(sample.sides), price).finalists(score)
            if _explains_more(direct[0], exact, guide.odds(), sample):
                finalists = direct
        best = finalists[0]
        if self.aim.floored:
            best = first_to_land(
                exact.nudged(shape, exact_score(self.aim, sample, len(places(shape)))) for _, shape in finalists
            )
        return as_rule(best.shape, [leaf for each in dials for leaf in each.leaves])


def _shares(sides: Floats) -> Floats:
    return np.asarray(sides / sides.sum(axis=1, keepdims=True))


def _explains_more(found: Found, exact: Grower, odds: Floats, sample: Sample) -> bool:
    """Whether the rule's two answers make the outcomes likelier than the regression's risks do, by a clear lead."""
    flagged = exact.flagged(found.shape) / sample.sizes
    cells = np.stack([flagged, 1 - flagged])
    by_rule = special.xlogy(cells, cells / (cells.sum(axis=1, keepdims=True) + 1e-12)).sum()
    by_regression = sample.balanced @ special.log_expit(np.where(sample.is_case, odds, -odds))
    return bool((by_rule - by_regression) * sample.effective / 2 > NATS * len(places(found.shape)))
