"""A logistic regression on the rule's columns: what a formula could do with the same measurements."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bmcm_core.method.answered import Answered
from bmcm_core.method.exact import Floats
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold, columns_of, leaves
from bmcm_core.question.evaluation import evaluate, leaf_numbers
from bmcm_core.question.level_split import MOST_LEVELS
from bmcm_core.question.passing import Mask
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels
from bmcm_core.search.regression import LARGEST, Fit, fit_logistic
from bmcm_core.what_if.comparison import Model


@dataclass(frozen=True, eq=False)
class Regression:
    """It flags from the risk ``cutoff`` up: the highest that reaches the rule's sensitivity where both were fitted.

    A term with a cutoff stands for its column's numbers, and any other for whether it holds.
    """

    terms: list[Leaf]
    fit: Fit
    cutoff: float

    @property
    def names(self) -> list[str]:
        return [term.column if isinstance(term, Threshold) else str(term) for term in self.terms]

    def risk(self, frame: pd.DataFrame, rows: Mask) -> Floats:
        return _risk(_design(frame, rows, self.terms), self.fit)


def regression(frame: pd.DataFrame, scenario: Scenario, first: Answered, progress: Progress = silent) -> Regression:
    """With a prevalence, the intercept moves so that the risks are those of that population."""
    rows = first.complete if first.weights is None else first.complete & (first.weights > 0)
    terms = _terms(frame, scenario)
    design, is_case = _design(frame, rows, terms), first.outcome.yes[rows]
    weights = np.ones(len(is_case)) if first.weights is None else first.weights[rows].astype(np.float64)
    fitted = fit_logistic(design, is_case, weights, progress)
    if first.prevalence:
        shift = special.logit(first.prevalence) - special.logit(weights @ is_case / weights.sum())
        fitted = fitted._replace(intercept=fitted.intercept + float(shift))
    risks = _risk(design, fitted)[is_case]
    order = np.argsort(-risks)
    caught = weights @ (is_case & first.said.yes[rows])
    cutoff = risks[order][np.searchsorted(weights[is_case][order].cumsum(), caught)] if caught else np.inf
    return Regression(terms, fitted, float(cutoff))


def as_option(frame: pd.DataFrame, scenario: Scenario, first: Answered) -> Model:
    """The regression's answers for the patients that it is fitted on."""
    model, flagged = regression(frame, scenario, first), np.zeros(len(frame), bool)
    flagged[first.complete] = model.risk(frame, first.complete) >= model.cutoff
    return Model(tuple(columns_of(*scenario.variables)), flagged)


def _terms(frame: pd.DataFrame, scenario: Scenario) -> list[Leaf]:
    """A column with a cutoff enters by its numbers, and one with levels by each of them."""
    used = list(leaves(*scenario.variables))
    terms: list[Leaf] = [*{leaf.column: leaf for leaf in used if isinstance(leaf, Threshold)}.values()]
    for leaf in used:
        if isinstance(leaf, Flag):
            terms.append(Flag(leaf.column))
        elif isinstance(leaf, Levels):
            levels = sorted(coded_levels(find_column(frame, leaf.column))[1])
            each = [Levels(leaf.column, (level,)) for level in levels[len(levels) == 2 :]]
            terms += each if len(levels) <= MOST_LEVELS else [leaf]
    return list(dict.fromkeys(terms))


def _design(frame: pd.DataFrame, rows: Mask, terms: list[Leaf]) -> Floats:
    """Indexed [term, row]."""
    design = np.empty((len(terms), np.count_nonzero(rows)))
    for values, term in zip(design, terms, strict=True):
        values[:] = (leaf_numbers(frame, term) if isinstance(term, Threshold) else evaluate(term, frame).passed)[rows]
    return np.clip(design, -LARGEST, LARGEST, out=design)


def _risk(design: Floats, fit: Fit) -> Floats:
    """Summed term by term, so that equal patients get exactly equal risks."""
    odds = np.full(design.shape[1], fit.intercept)
    for slope, values in zip(fit.slopes, design, strict=True):
        odds += slope * values
    return np.asarray(special.expit(odds))
