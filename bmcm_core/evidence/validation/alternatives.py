"""What could be used in the rule's place, and how each does in the same patients."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import Claim
from bmcm_core.evidence.validation.regression import Regression
from bmcm_core.evidence.validation.trials import Trial
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.design import Design
from bmcm_core.method.exact import Floats
from bmcm_core.method.findings import Findings
from bmcm_core.method.paired import Paired
from bmcm_core.method.table import Table
from bmcm_core.question.options import Option
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.what_if.comparison import rule_of

# Below this prevalence, whole percents are too coarse for the decision curve.
_RARE = 0.05
_SINGLE, _REGRESSION = "Best single condition", "Logistic regression"


class Contender(NamedTuple):
    """``rule`` is None for the regression, and for what is chosen afresh in each fold."""

    name: str
    rule: Rule | None
    flagged: Mask

    @staticmethod
    def of(name: str, rule: Rule, cohort: Cohort) -> "Contender":
        return Contender(name, rule, cohort.answers(rule.condition).yes)


class Contenders(NamedTuple):
    """``risk`` is the regression's, for each row."""

    single: Contender | None
    regression: Contender
    risk: Floats
    options: Sequence[Contender] = ()
    comparator: Contender | None = None


def frozen(tested: Cohort, first: Cohort, model: Regression) -> Contenders:
    """As they are chosen and fitted in the ``first`` patients."""
    risk, alone = model.risk(tested.frame), None
    if first.scenario.has_several_tests:
        alone = Contender.of(_SINGLE, Rule((first.best_single(),), ()), tested)
    return Contenders(alone, Contender(_REGRESSION, None, risk >= model.cutoff), risk)


def out_of_fold(found: CrossValidated, scenario: Scenario) -> Contenders:
    alone = Contender(_SINGLE, None, found.ladder[0][1]) if scenario.has_several_tests else None
    return Contenders(alone, Contender(_REGRESSION, None, found.regression), found.risk)


def applied_to(cohort: Cohort, rules: Mapping[str, Rule]) -> tuple[list[Contender], list[str]]:
    """A rule that cannot be applied to these patients is a warning, for it must not stop the test of the user's own."""
    contenders, warnings = [], []
    for name, rule in rules.items():
        try:
            contenders.append(Contender.of(name, rule, cohort))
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

    The ``comparator`` has its own patients, so that it changes no other figure. ``net_benefit`` has a
    row a threshold; there the regression flags whoever's risk reaches the threshold. ``in_population`` has the tables
    behind its columns, weighted to the population. ``is_clear`` says that the rule clearly beats guessing.
    ``baseline`` names the first option, unless tuning on these patients flatters it.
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


def alternatives(test: Trial, others: Contenders, is_clear: bool) -> Alternatives | None:
    """None unless patients with and without the outcome have every value that is needed."""
    shared, flagged = test.cohort.using(each.rule.condition for each in others.options if each.rule), test.said.yes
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
            people = _people(cohort, stands_for)
            table = Table.of(np.bincount(np.uint8(2) * ~own + ~cohort.is_case, people, 4).tolist())
        return table.scaled(prevalence / table.cases, (1 - prevalence) / table.controls)

    tables = {"rule": in_population(shared, flagged)}

    def alternative(column: str, other: Contender, cohort: Cohort = shared) -> Alternative:
        tables[column], pair = in_population(cohort, other.flagged), cohort.paired(flagged, other.flagged)
        return Alternative(other.name, other.rule, pair.tables[1], pair)

    single = others.single and alternative("single", others.single)
    options = [alternative(f"pin_{place}", each) for place, each in enumerate(others.options, 1)]
    regression, comparator = alternative("regression", others.regression), None
    if (named := others.comparator) and named.rule and all((own := shared.using([named.rule.condition])).sizes):
        comparator = alternative("comparator", named, own)

    thresholds = _thresholds(prevalence)
    if shared.is_censored:
        at_each = [in_population(shared, others.risk >= threshold) for threshold in thresholds]
        caught, alarms = np.array([(each.tp, each.fp) for each in at_each]).T
    else:
        by_risk = _flagged_from(thresholds, others.risk, shared.is_case, _people(shared, stands_for))
        caught, alarms = by_risk * [[prevalence], [1 - prevalence]]
    benefits = {name: (table.tp, table.fp) for name, table in tables.items()}
    benefits |= {"regression": (caught, alarms), "everyone": (tables["rule"].cases, tables["rule"].controls)}
    curves = {name: tp - fp * thresholds / (1 - thresholds) for name, (tp, fp) in benefits.items()}
    net_benefit = pd.DataFrame({"threshold": thresholds, **curves, "no_one": 0.0})
    compared = single, regression, options, comparator
    return Alternatives(
        shared.table(flagged), *compared, net_benefit, tables, is_clear, shared.design, shared.is_censored
    )


def _people(cohort: Cohort, stands_for: Floats) -> Floats:
    return np.asarray(cohort.is_counted * stands_for * (1 if cohort.weights is None else cohort.weights))


def _thresholds(prevalence: float) -> Floats:
    thousandths = np.arange(10, 1000, 10)
    return (np.union1d(thousandths, np.arange(1, 100)) if prevalence < _RARE - 1e-12 else thousandths) / 1000


def _flagged_from(thresholds: Floats, risk: Floats, is_case: Mask, people: Floats) -> Floats:
    """The shares whose risk reaches each threshold: of those with the outcome, and of those without."""
    at_each_risk = np.bincount(2 * (1000 * risk).astype(np.intp) + ~is_case, people, 2 * 1001).reshape(-1, 2)
    from_each = at_each_risk[::-1].cumsum(axis=0)[::-1]
    return np.asarray((from_each[np.round(1000 * thresholds).astype(np.intp)] / from_each[0]).T)
