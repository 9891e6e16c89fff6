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
from bmcm_core.method.answered import Answered
from bmcm_core.method.design import Design
from bmcm_core.method.exact import Floats
from bmcm_core.method.findings import Findings
from bmcm_core.method.paired import Paired, paired
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Condition, leaves
from bmcm_core.question.evaluation import Answers, answers, evaluate
from bmcm_core.question.options import Option
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.what_if.comparison import rule_of

# Below this prevalence, whole percents are too coarse for the decision curve.
_RARE = 0.05


class Contender(NamedTuple):
    """``rule`` is None for the regression, and for what is chosen afresh in each fold."""

    name: str
    rule: Rule | None
    said: Answers

    @staticmethod
    def of(name: str, rule: Rule, frame: pd.DataFrame) -> "Contender":
        return Contender(name, rule, answers(rule.condition, frame))


class Contenders(NamedTuple):
    """``risk`` is the regression's, for each row."""

    single: Contender | None
    regression: Contender
    risk: Floats
    options: Sequence[Contender] = ()
    comparator: Contender | None = None


def best_single(frame: pd.DataFrame, scenario: Scenario, first: Answered) -> Condition | None:
    """Of the rule's conditions on one column, the best by the rule's aim; None if there is only one."""
    if len(tests := list(dict.fromkeys(leaves(*scenario.variables)))) < 2:
        return None

    def score(test: Condition) -> float:
        passed = evaluate(test, frame).passed & first.complete
        found, alarms = (first.count(passed & side) for side in first.outcome)
        return float(scenario.judged_by.score(found, alarms, first.table.cases, first.table.controls))

    return max(tests, key=score)


def frozen(test: Trial, single: Condition | None, model: Regression) -> Contenders:
    risk = np.zeros(len(test.frame))
    risk[test.rows.complete] = model.risk(test.frame, test.rows.complete)
    alone = Contender.of("Best single condition", Rule((single,), ()), test.frame) if single else None
    return Contenders(alone, _of_flags("Logistic regression", risk >= model.cutoff), risk)


def out_of_fold(found: CrossValidated, scenario: Scenario) -> Contenders:
    alone = _of_flags("Best single condition", found.single) if scenario.has_several_tests else None
    return Contenders(alone, _of_flags("Logistic regression", found.regression.said.yes), found.risk)


def _of_flags(name: str, flagged: Mask) -> Contender:
    return Contender(name, None, Answers(flagged, ~flagged))


def applied_to(frame: pd.DataFrame, rules: Mapping[str, Rule]) -> tuple[list[Contender], list[str]]:
    """A rule that cannot be applied to these patients is a warning, for it must not stop the test of the user's own."""
    contenders, warnings = [], []
    for name, rule in rules.items():
        try:
            contenders.append(Contender.of(name, rule, frame))
        except InputError as error:
            warnings.append(f"{quoted(name)} is not shown. {error}")
    return contenders, warnings


def comparator_in(frame: pd.DataFrame, findings: Findings) -> tuple[Contender | None, list[str]]:
    if (named := findings.scenario.comparator) is None or Rule.of(named.rule).text == findings.leading.text:
        return None, []
    found, warnings = applied_to(frame, {named.name: Rule.of(named.rule)})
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
    """``table`` is the tested rule's, in the patients whom all can answer. ``single`` is None if the rule is one test.

    The ``comparator`` has the patients whom it can answer, so that it changes no other figure. ``net_benefit`` has a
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


def alternatives(tested: Answered, others: Contenders, is_clear: bool) -> Alternatives | None:
    """None unless patients with and without the outcome have every value that is needed."""
    shared = np.logical_and.reduce([tested.complete, *(~each.said.undecided for each in others.options)])
    if not all(tested.count(shared & side) for side in tested.outcome):
        return None
    prevalence = tested.sampling.prevalence_of(tested.among(shared).table)
    worth = _population_weights(tested, shared, prevalence)
    in_population = {"rule": _table(tested.said.yes, tested.outcome.yes, worth)}

    def alternative(column: str, other: Contender, rows: Mask = shared) -> Alternative:
        weights = worth if rows is shared else _population_weights(tested, rows, prevalence)
        in_population[column] = _table(other.said.yes, tested.outcome.yes, weights)
        own = tested.among(rows)
        pair = paired(own.said.yes, other.said.yes[rows], own.outcome.yes, own.weights, own.design)
        return Alternative(other.name, other.rule, pair.tables[1], pair)

    single = others.single and alternative("single", others.single)
    options = [alternative(f"pin_{place}", each) for place, each in enumerate(others.options, 1)]
    regression, comparator = alternative("regression", others.regression), None
    if others.comparator:
        rows = shared & ~others.comparator.said.undecided
        if all(tested.count(rows & side) for side in tested.outcome):
            comparator = alternative("comparator", others.comparator, rows)
    curves = _net_benefit(in_population, others.risk[shared], tested.outcome.yes[shared], worth[shared])
    own = regression.difference.tables[0]
    return Alternatives(own, single, regression, options, comparator, curves, in_population, is_clear, tested.design)


def _table(flagged: Mask, is_case: Mask, weights: Floats) -> Table:
    return Table.of(np.bincount(np.uint8(2) * ~flagged + ~is_case, weights, 4).tolist())


def _population_weights(tested: Answered, rows: Mask, prevalence: float) -> Floats:
    """Each of these rows' share of the population. The verified stand for all who got their answer."""
    weights = rows * (1.0 if tested.weights is None else tested.weights.astype(np.float64))
    if (unknown := tested.sampling.unverified) and tested.sampling.is_corrected(cells := tested.table):
        weights *= 1 + np.where(tested.said.yes, unknown.flagged / cells.flagged, unknown.cleared / cells.cleared)
    cases, controls = (weights @ side for side in tested.outcome)
    return np.asarray(weights * np.where(tested.outcome.yes, prevalence / cases, (1 - prevalence) / controls))


def _net_benefit(tables: dict[str, Table], risk: Floats, is_case: Mask, weights: Floats) -> pd.DataFrame:
    own, thousandths = tables["rule"], np.arange(10, 1000, 10)
    if own.cases < _RARE - 1e-12:
        thousandths = np.union1d(thousandths, np.arange(1, 100))
    thresholds = thousandths / 1000

    def benefit(tp: Any, fp: Any) -> Floats:
        return np.asarray(tp - fp * thresholds / (1 - thresholds))

    at_each_risk = np.bincount(2 * (1000 * risk).astype(np.intp) + is_case, weights, 2 * 1001).reshape(-1, 2)
    alarms, caught = at_each_risk[::-1].cumsum(axis=0)[::-1][thousandths].T
    curves = {name: benefit(table.tp, table.fp) for name, table in tables.items()}
    curves |= {"regression": benefit(caught, alarms), "everyone": benefit(own.cases, own.controls)}
    return pd.DataFrame({"threshold": thresholds, **curves, "no_one": 0.0})
