"""What could be used in the rule's place, and what each says of the same patients."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import Claim
from bmcm_core.evidence.validation.regression import Regression
from bmcm_core.evidence.validation.trials import Trial
from bmcm_core.method.answered import Answered
from bmcm_core.method.exact import Floats
from bmcm_core.method.findings import Findings
from bmcm_core.question.conditions import Condition, leaves
from bmcm_core.question.evaluation import Answers, answers, evaluate
from bmcm_core.question.options import Option
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.what_if.comparison import rule_of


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
