"""What could be used in the rule's place, such as one test or a logistic regression, and how each does beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.claims import Claim
from bmcm_core.evidence.third_verdict import MIN_CLASS_SIZE, NOTABLE_FALL, Evidence, Trial
from bmcm_core.evidence.verdicts import Verdict, withheld
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import Table
from bmcm_core.method.operator_rows import Floats
from bmcm_core.method.paired import Paired
from bmcm_core.method.sampling import Design
from bmcm_core.method.steps import Findings
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import Numbers, find_column
from bmcm_core.question.conditions import Flag, Leaf, Levels, Threshold, columns_of, leaves
from bmcm_core.question.evaluation import MOST_LEVELS, answers, leaf_numbers
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.options import Option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels
from bmcm_core.search.regression import LARGEST, Fit, fit_logistic
from bmcm_core.what_if.comparison import Model, rule_of

# Below this prevalence, whole percents are too coarse for the decision curve.
_RARE = 0.05
# Numbers that differ only by floating-point rounding are a tie.
_ROUNDING = 1e-12
_SINGLE, _REGRESSION = "Best single condition", "Logistic regression"


@dataclass(frozen=True, eq=False)
class Regression:
    """It flags a risk of ``cutoff`` or more, which matches the rule's sensitivity in the patients of the fit.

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
    """The regression's answers for the patients that it is fitted on, to set beside the user's options."""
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
            if len(levels) == 2:
                levels = levels[1:]
            terms += [Levels(leaf.column, (level,)) for level in levels] if len(levels) <= MOST_LEVELS else [leaf]
    return list(dict.fromkeys(terms))


def _design(frame: pd.DataFrame, terms: list[Leaf], rows: Numbers | slice = slice(None)) -> Floats:
    """The terms' values, indexed [term, row]."""
    columns = (leaf_numbers(frame, term) if isinstance(term, Threshold) else answers(term, frame).yes for term in terms)
    design = np.array([values[rows] for values in columns], np.float64)
    return np.clip(design, -LARGEST, LARGEST, out=design)


def _risk(design: Floats, fit: Fit, means: Floats) -> Floats:
    """Summed term by term, so that equal patients get exactly equal risks."""
    odds = np.full(design.shape[1], fit.intercept)
    for slope, values, mean in zip(fit.slopes, design, means, strict=True):
        odds += slope * np.nan_to_num(values, nan=mean)
    return np.asarray(special.expit(odds))


class Contender(NamedTuple):
    """Whom an alternative flags. ``rule`` is None for the regression, and for what is chosen afresh in each fold."""

    name: str
    rule: Rule | None
    flagged: Mask


def _yardsticks(test: Trial, first: Cohort, model: Regression) -> tuple[Contender | None, Contender, Floats]:
    """The best single condition, the regression, and its risk for each row.

    Both come from the ``first`` patients, or from each fold if the test is a cross-validation.
    """
    has_single, single = first.scenario.has_several_tests, None
    if found := test.cross_validated:
        if has_single:
            single = Contender(_SINGLE, None, found.ladder[0][1])
        return single, Contender(_REGRESSION, None, found.regression), found.risk
    risk = model.risk(test.cohort.frame)
    if has_single:
        best = first.best_single()
        single = Contender(_SINGLE, Rule((best,), ()), test.cohort.answers(best).yes)
    return single, Contender(_REGRESSION, None, risk >= model.cutoff), risk


def applied_to(cohort: Cohort, rules: Mapping[str, Rule]) -> tuple[list[Contender], list[str]]:
    """Each rule's answers, and a warning for each that cannot be applied, which must not stop the user's own test."""
    contenders, warnings = [], []
    for name, rule in rules.items():
        try:
            contenders.append(Contender(name, rule, cohort.answers(rule.condition).yes))
        except InputError as error:
            warnings.append(f"{quoted(name)} is not shown. {error}")
    return contenders, warnings


def comparator_in(cohort: Cohort, findings: Findings) -> tuple[Contender | None, list[str]]:
    if (named := findings.scenario.comparator) is None or Rule.of(named.rule).text == findings.leading.text:
        return None, []
    found, warnings = applied_to(cohort, {named.name: Rule.of(named.rule)})
    return next(iter(found), None), warnings


def rival_rules(frame: pd.DataFrame, findings: Findings, options: Sequence[Option], claim: Claim) -> dict[str, Rule]:
    """An option is an alternative if it has the same outcome; and, after a test, if it took part in that."""
    scenario, rules = findings.scenario, dict[str, Rule]()
    for option in options:
        if option.scenario.outcome == scenario.outcome:
            rule = rule_of(frame, option.on_the_split_of(scenario).scenario)
            is_new = all(rule.text != other.text for other in (findings.leading, *rules.values()))
            if is_new and (claim.has_tested(rule) or not claim.is_tested):
                rules[option.name] = rule
    return rules


@dataclass(frozen=True)
class Alternative:
    """``difference`` is the tested rule's rates minus this alternative's; with sites, within them."""

    name: str
    rule: Rule | None
    table: Table
    difference: Paired

    def to_dict(self) -> dict[str, Any]:
        text = {"text": self.rule.text} if self.rule else {}
        return text | {"name": self.name, "table": asdict(self.table), "difference": self.difference.to_dict()}


@dataclass(frozen=True, eq=False)
class Alternatives:
    """``table`` is the tested rule's, in the patients whom all count. ``single`` is None if the rule is one test.

    The ``comparator`` has its own patients, so that it changes no other figure. ``net_benefit`` has a row for each
    threshold, in which the regression flags whoever's risk reaches it. ``in_population`` has the tables behind its
    columns, weighted to the population. ``is_clear`` says that the rule clearly beats guessing. ``baseline`` names
    the first option, unless tuning on these patients flatters it.
    """

    table: Table
    single: Alternative | None
    regression: Alternative
    options: list[Alternative]
    comparator: Alternative | None
    net_benefit: pd.DataFrame
    in_population: dict[str, Table]
    is_clear: bool
    design: Design
    is_censored: bool
    baseline: str | None = None

    @property
    def pins(self) -> list[Alternative]:
        """The released name of ``options``."""
        return self.options

    @property
    def unit(self) -> str:
        """What the tables count."""
        return "patient" if self.design.patients is None else "row"

    @property
    def incumbent(self) -> Alternative | None:
        """The rule that this one has to beat."""
        return self.comparator or next((each for each in self.options if each.name == self.baseline), None)

    @property
    def rivals(self) -> dict[str, Alternative]:
        """The user's other rules, by their columns in ``net_benefit``."""
        options = {f"pin_{place}": each for place, each in enumerate(self.options, 1)}
        return ({"comparator": self.comparator} if self.comparator else {}) | options

    @property
    def listed(self) -> list[Alternative]:
        return [*self.rivals.values(), *filter(None, [self.single]), self.regression]

    @property
    def prevalence(self) -> float:
        return self.in_population["rule"].cases / self.in_population["rule"].total

    @property
    def worthwhile(self) -> tuple[float, float] | None:
        """The thresholds between which the rule beats treating everyone and treating no one."""
        cells = self.in_population["rule"]
        if not (self.is_clear and (cells.youden or 0) > 0):
            return None
        return cells.fn / cells.cleared, cells.tp / cells.flagged


def alternatives(
    test: Trial, first: Cohort, model: Regression, rivals: list[Contender], named: Contender | None, is_clear: bool
) -> Alternatives | None:
    """``named`` is the comparator. None unless patients with and without the outcome have every value in use."""
    alone, fitted, risk = _yardsticks(test, first, model)
    shared, flagged = test.cohort.using(each.rule.condition for each in rivals if each.rule), test.said.yes
    if not all(shared.sizes):
        return None
    sampling = test.side.sampling
    prevalence = sampling.prevalence_of(shared.table(flagged))
    # The verified stand for all who got the same answer from the rule.
    stands_for = np.ones(len(flagged))
    if sampling.unverified and sampling.is_corrected(cells := test.side.table):
        whole = sampling.estimated(cells)
        stands_for = np.where(flagged, whole.flagged / cells.flagged, whole.cleared / cells.cleared)

    def in_population(cohort: Cohort, own: Mask) -> Table:
        table = cohort.estimated(own)
        if sampling.unverified:
            people = _weights_in_population(cohort, stands_for)
            table = Table.of(np.bincount(np.uint8(2) * ~own + ~cohort.is_case, people, 4).tolist())
        return table.scaled(prevalence / table.cases, (1 - prevalence) / table.controls)

    tables = {"rule": in_population(shared, flagged)}

    def alternative(column: str, other: Contender, cohort: Cohort = shared) -> Alternative:
        tables[column], pair = in_population(cohort, other.flagged), cohort.paired(flagged, other.flagged)
        return Alternative(other.name, other.rule, pair.tables[1], pair)

    single = alternative("single", alone) if alone else None
    options = [alternative(f"pin_{place}", each) for place, each in enumerate(rivals, 1)]
    regression, comparator = alternative("regression", fitted), None
    if named and named.rule:
        answerable = shared.using([named.rule.condition])
        if all(answerable.sizes):
            comparator = alternative("comparator", named, answerable)

    thresholds = _thresholds(prevalence)
    if shared.is_censored:
        at_each = [in_population(shared, risk >= threshold) for threshold in thresholds]
        caught, alarms = np.array([(each.tp, each.fp) for each in at_each]).T
    else:
        by_risk = _flagged_from(thresholds, risk, shared.is_case, _weights_in_population(shared, stands_for))
        caught, alarms = by_risk * [[prevalence], [1 - prevalence]]
    benefits = {name: (table.tp, table.fp) for name, table in tables.items()}
    benefits |= {"regression": (caught, alarms), "everyone": (tables["rule"].cases, tables["rule"].controls)}
    curves = {name: tp - fp * thresholds / (1 - thresholds) for name, (tp, fp) in benefits.items()}
    net_benefit = pd.DataFrame({"threshold": thresholds, **curves, "no_one": 0.0})
    compared = single, regression, options, comparator
    return Alternatives(
        shared.table(flagged), *compared, net_benefit, tables, is_clear, shared.design, shared.is_censored
    )


def _weights_in_population(cohort: Cohort, stands_for: Floats) -> Floats:
    return np.asarray(cohort.is_counted * stands_for * (1 if cohort.weights is None else cohort.weights))


def _thresholds(prevalence: float) -> Floats:
    thousandths = np.arange(10, 1000, 10)
    return (np.union1d(thousandths, np.arange(1, 100)) if prevalence < _RARE - _ROUNDING else thousandths) / 1000


def _flagged_from(thresholds: Floats, risk: Floats, is_case: Mask, people: Floats) -> Floats:
    """The shares whose risk reaches each threshold: of those with the outcome, and of those without."""
    at_each_risk = np.bincount(2 * (1000 * risk).astype(np.intp) + ~is_case, people, 2 * 1001).reshape(-1, 2)
    from_each = at_each_risk[::-1].cumsum(axis=0)[::-1]
    return np.asarray((from_each[np.round(1000 * thresholds).astype(np.intp)] / from_each[0]).T)


def _more_or_fewer(number: int, noun: str) -> str:
    return counted(abs(number), f"{'more' if number > 0 else 'fewer'} {noun}") if number else f"as many {noun}s"


def cost_of_simplicity(found: Alternatives) -> str:
    rule, model, difference = found.table, found.regression.table, found.regression.difference
    if min(rule.cases, rule.controls) < MIN_CLASS_SIZE:
        return f"With {counted(rule.cases, 'case')} in {counted(rule.total, found.unit)}, there are too few to tell."
    lead, gap = difference.lead(), difference.youden
    lower = [rate for rate in ("sensitivity", "specificity") if getattr(difference, rate).high < 0]
    if lead > 0:
        start = "The simple rule costs nothing here: it beats the regression."
    elif lead < 0:
        start = "The simple rule has a cost."
    elif is_behind(difference, "youden"):
        start = "The simple rule may have a cost, but these patients are too few to be sure."
    elif lower:
        start = f"The simple rule has no clear cost overall, but a lower {lower[0]}."
    else:
        start = "The simple rule has no clear cost."
    missed = _more_or_fewer(rule.fn - model.fn, "missed case")
    alarms = _more_or_fewer(rule.fp - model.fp, "false alarm")
    text = f"{start} Beside the regression, it has {missed} and {alarms} in {counted(rule.total, found.unit)}."
    if lead == 0 and gap.low and round(gap.low, 2) < 0:
        text += f" It may still give up as much as {decimal(-gap.low)} of Youden’s J."
    return text


def worthwhile_text(found: Alternatives) -> str:
    own = found.in_population["rule"]
    if (own.youden or 0) <= 0:
        return "At no threshold is the rule better than treating everyone or no one."
    if min(found.table.cases, found.table.controls) < MIN_CLASS_SIZE:
        return "There are too few patients to tell."
    if found.worthwhile is None:
        return "The rule could be luck, so at no threshold is it clearly better than treating everyone or no one."
    low, high = found.worthwhile
    ahead = listed(
        f"{rival.name} does better {where}"
        for column, rival in found.rivals.items()
        if (where := _overtaking(own, found.in_population[column], low, high))
    )
    text = (
        "Compared with treating everyone or no one, the rule is worth using if you would act at a risk between "
        f"{_risk_text(low)} and {_risk_text(high)}."
    )
    return f"{text} But {ahead}." if ahead else text


def _risk_text(share: float) -> str:
    """Low risks need a decimal: 1.4% and 0.6% are different decisions."""
    return f"{100 * share:.1f}".removesuffix(".0") + "%" if 0.001 <= share < 0.1 else percent(share)


def _overtaking(rule: Table, rival: Table, low: float, high: float) -> str:
    """Where between ``low`` and ``high`` the rival has the higher net benefit, in words. Two curves cross only once."""
    found, alarms = rival.tp - rule.tp, rival.fp - rule.fp
    is_ahead = [found * (1 - risk) - alarms * risk > _ROUNDING for risk in (low, high)]
    if not any(is_ahead):
        return ""
    if all(is_ahead):
        return "throughout"
    return f"{'below' if is_ahead[0] else 'above'} {_risk_text(found / (found + alarms))}"


def is_behind(pair: Paired, measure: str) -> bool:
    """Whether the first rule trails by enough to matter, even if that could be chance."""
    return bool((getattr(pair, measure).value or 0) <= -NOTABLE_FALL)


def against(rival: Alternative, name: str, findings: Findings, evidence: Evidence) -> Verdict:
    """The verdict on the rule beside a rival, by their paired difference in J, or in the rate that was aimed at."""
    aim, pair = findings.scenario.judged_by, rival.difference
    if aim.floored is None or aim.minimum is None:
        lead, label, figures = pair.lead(), "Youden’s J", map(decimal, pair.youdens)
    elif (kept := getattr(rival.table, aim.floored)) < aim.minimum:
        reason = f"The {aim.floored} of {rival.name} is {percent(kept)}, for a minimum of {percent(aim.minimum)}."
        return Verdict("mixed", f"{name[:1].upper()}{name[1:]} misses the minimum.", reason)
    else:
        lead, label = pair.lead(weights=(1, 0) if aim.by == "sensitivity" else (0, 1)), aim.by.capitalize()
        figures = map(percent, (getattr(table, aim.by) for table in pair.tables))
    (own, other), measure = figures, aim.by if aim.floored else label
    reason = f"{label} is {own}, against {other} for {rival.name}: {pair.written(aim.by)}."
    if (shared := rival.table.total) < evidence.side.table.total:
        reason += f" That is in the {shared:,} who have every value that is compared."
    if lead < 0:
        return Verdict("bad", f"Worse than {name}, by {measure}.", reason)
    if lead == 0 and is_behind(pair, aim.by):
        return Verdict("mixed", f"Behind {name}, but that could be chance.", reason)
    if lead == 0:
        return Verdict("mixed", f"No clear gain over {name}.", reason)
    better = Verdict("good", f"Better than {name}, by {measure}.", reason)
    if evidence.kind == "apparent":
        return better.but("in its own patients", "They flatter the rule.")
    if aim.floored and getattr(pair.tables[0], aim.floored) < aim.minimum:
        return better.but("below its own minimum", "The other reaches it.")
    return withheld(better, findings, evidence.side.sampling, evidence.side.table)
