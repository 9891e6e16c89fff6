"""The search over columns: which to use, in which direction, and in what shape of rule.

One rule is fitted to a regression's risks, and another to the outcomes themselves. The second is taken only where
it shows what the regression cannot: a sharp cutoff, risk at both ends of a column, findings that count only together.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bmcm_core.errors import InputError
from bmcm_core.method.exact import Floats
from bmcm_core.question.aims import Aim
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.search.dials import Dial, both_ways
from bmcm_core.search.growing import Found, Grower
from bmcm_core.search.guide import fit, made_up, shows_a_signal, terms_of
from bmcm_core.search.sample import TrainingSet
from bmcm_core.search.shapes import Shape, as_rule, places
from bmcm_core.search.targets import smooth_score, with_the_margin
from bmcm_core.search.usable import Column

_LONGEST = 8
_LONGEST_ON_NOISE = 2
_MOST_COLUMNS = 16
_MADE_UP_A_SIDE = 1500
_PRICE_OF_A_CONDITION = 0.002
# A further price, in standard errors of J. Chance offers far more to a rule that is fitted to the outcomes themselves.
_PRICE_ON_RISKS = 0.02
_PRICE_ON_OUTCOMES = 0.4
_LOG_LIKELIHOOD_A_CONDITION = 3.0


class Discovery:
    def __init__(self, columns: Sequence[Column], aim: Aim, seed: int) -> None:
        self.columns, self.aim, self.seed, self.terms = columns, aim, seed, terms_of(columns)

    def rule(self, rows: Mask, sample: TrainingSet) -> Rule:
        """One search, which sees the outcomes of these rows only."""
        guide, rng = fit(self.terms, rows, sample), np.random.default_rng(self.seed)
        own = {place: replace(self.columns[place], values=self.columns[place].values[rows]) for place in guide.columns}
        searched = [place for place, column in own.items() if not np.isnan(column.values).all()][:_MOST_COLUMNS]
        if not searched:
            raise InputError("Too few patients have a value in these columns to cross-validate a search.")
        dials = [both_ways(own[place], sample) for place in searched]

        def grow(on: Sequence[Dial], sides: Floats, errors: float, longest: int) -> list[Found]:
            price = _PRICE_OF_A_CONDITION + errors / sample.effective**0.5
            shares = sides / sides.sum(axis=1, keepdims=True)
            return Grower(on, shares, price).finalists(smooth_score(self.aim, sample), longest)

        exact = Grower(dials, sample.sides, 0)
        finalists = grow(dials, sample.sides, _PRICE_ON_OUTCOMES, _LONGEST)
        if not _explains_more(finalists[0].shape, exact, guide.odds(), sample):
            values = np.array([column.values for column in own.values()], np.float64)
            donors = dict(zip(own, made_up(values, sample.is_case, _MADE_UP_A_SIDE, rng), strict=True))
            taught = [each._replace(bins=each.bins[donors[place]]) for place, each in zip(searched, dials, strict=True)]
            risk = special.expit(guide.odds(donors))
            longest = _LONGEST if shows_a_signal(self.terms, rows, sample, rng) else _LONGEST_ON_NOISE
            finalists = grow(taught, np.stack([risk, 1 - risk]), _PRICE_ON_RISKS, longest)
        best = with_the_margin(finalists, exact.nudged, self.aim, sample) if self.aim.floored else finalists[0]
        return as_rule(best.shape, [leaf for each in dials for leaf in each.leaves])


def _explains_more(shape: Shape, exact: Grower, odds: Floats, sample: TrainingSet) -> bool:
    """Whether the rule's two answers make the outcomes likelier than the regression's risks do, by a clear lead."""
    flagged = exact.flagged(shape) / sample.sizes
    cells = np.stack([flagged, 1 - flagged])
    by_rule = special.xlogy(cells, cells / (cells.sum(axis=1, keepdims=True) + 1e-12)).sum()
    by_regression = sample.balanced @ special.log_expit(np.where(sample.is_case, odds, -odds))
    lead = (by_rule - by_regression) * sample.effective / 2
    return bool(lead > _LOG_LIKELIHOOD_A_CONDITION * len(places(shape)))
