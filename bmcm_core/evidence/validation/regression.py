"""A logistic regression on the rule's columns: what a formula could do with the same measurements."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bmcm_core.method.cohort import Cohort
from bmcm_core.method.exact import Floats
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold, columns_of, leaves
from bmcm_core.question.design import Numbers
from bmcm_core.question.evaluation import answers, leaf_numbers
from bmcm_core.question.level_split import MOST_LEVELS
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels
from bmcm_core.search.regression import LARGEST, Fit, fit_logistic
from bmcm_core.what_if.comparison import Model


@dataclass(frozen=True, eq=False)
class Regression:
    """It flags from the risk ``cutoff`` up: the highest that reaches the rule's sensitivity where both were fitted.

    A term with a cutoff stands for its column's numbers, and any other for whether it holds. A missing number counts as
    the term's entry in ``means``.
    """

    terms: list[Leaf]
    fit: Fit
    cutoff: float
    means: Floats

    @property
    def names(self) -> list[str]:
        return [term.column if isinstance(term, Threshold) else str(term) for term in self.terms]

    def risk(self, frame: pd.DataFrame) -> Floats:
        return _risk(_design(frame, self.terms), self.fit, self.means)


def regression(cohort: Cohort, rule: Rule, progress: Progress = silent) -> Regression:
    """With a prevalence or with censoring, the intercept moves so that the risks are those of the population."""
    flagged, known = cohort.answers(rule.condition).yes, cohort.counted
    terms, is_case = _terms(cohort.frame, cohort.scenario), known.is_case
    design = _design(cohort.frame, terms, known.rows)
    weights = np.ones(len(is_case)) if known.weights is None else known.weights.astype(np.float64)
    means = np.array([np.nan_to_num(values) @ weights / (~np.isnan(values) @ weights or 1) for values in design])
    np.copyto(design, means[:, None], where=np.isnan(design))
    fitted, cells = fit_logistic(design, is_case, weights, progress), cohort.table(flagged)
    prevalence = cohort.plain_sampling(flagged).prevalence_of(cells)
    shift = special.logit(prevalence) - special.logit(cells.cases / cells.total)
    fitted = fitted._replace(intercept=fitted.intercept + float(shift))
    risks = _risk(design, fitted, means)[is_case]
    order = np.argsort(-risks)
    cutoff = risks[order][np.searchsorted(weights[is_case][order].cumsum(), cells.tp)] if cells.tp else np.inf
    return Regression(terms, fitted, float(cutoff), means)


def as_option(cohort: Cohort, rule: Rule) -> Model:
    """The regression's answers for the patients that it is fitted on."""
    model = regression(cohort, rule)
    return Model(tuple(columns_of(*rule.variables)), model.risk(cohort.frame) >= model.cutoff)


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


def _design(frame: pd.DataFrame, terms: list[Leaf], rows: Numbers | slice = slice(None)) -> Floats:
    """Indexed [term, row]."""
    columns = (leaf_numbers(frame, term) if isinstance(term, Threshold) else answers(term, frame).yes for term in terms)
    design = np.array([values[rows] for values in columns], np.float64)
    return np.clip(design, -LARGEST, LARGEST, out=design)


def _risk(design: Floats, fit: Fit, means: Floats) -> Floats:
    """Summed term by term, so that equal patients get exactly equal risks."""
    odds = np.full(design.shape[1], fit.intercept)
    for slope, values, mean in zip(fit.slopes, design, means, strict=True):
        odds += slope * np.nan_to_num(values, nan=mean)
    return np.asarray(special.expit(odds))
