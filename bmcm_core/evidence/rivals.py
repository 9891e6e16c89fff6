"""The simpler rules that a rule is held against: each of its conditions alone, and itself without each."""

from typing import NamedTuple

import pandas as pd

from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.cohort import Cohort, count_patterns
from bmcm_core.method.findings import Findings
from bmcm_core.method.paired import Paired
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.method.table import Table, best_of
from bmcm_core.question.conditions import Condition, Group, Namer, leaves
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario


class Rival(NamedTuple):
    """``place`` and ``text`` are those of the test that stands alone, or is left out, in ``rule``.

    ``paired`` is the rule on screen minus this one.
    """

    place: int
    text: str
    rule: Rule
    paired: Paired
    adds_nothing: bool = False

    @property
    def table(self) -> Table:
        return self.paired.tables[1]


def taken_apart(scenario: Scenario) -> Scenario:
    """The scenario whose variables are the rule's tests: for a rule that is one group, its members."""
    group = scenario.variables[0] if len(scenario.variables) == 1 else None
    if isinstance(group, Group) and len(group.members) <= MAX_VARIABLES:
        return scenario.with_variables(group.members)
    return scenario


def rivals(
    frame: pd.DataFrame, findings: Findings, name: Namer, counts: PatternCounts | None = None
) -> tuple[list[Rival], list[Rival]]:
    """The single conditions, and the shorter rules. The ``counts`` of the scenario ``taken_apart`` can spare a pass."""
    scenario = taken_apart(findings.scenario)
    rule, tests = findings.leading, scenario.variables
    if scenario.patient or scenario.site or scenario.timed or any(isinstance(test, Group) for test in tests):
        cohort = Cohort.of(frame, scenario)
    else:
        cohort = Cohort.of_counts(counts or count_patterns(frame, scenario), scenario)
    group = rule.variables[0] if tests != rule.variables else None

    def flags(rule: Rule) -> Mask:
        return cohort.answers(rule.condition).yes

    def without(place: int) -> Rule:
        if isinstance(group, Group):
            # A finding that most patients have only lowers the count, and would seem to add if the count stayed.
            kept = tests[:place] + tests[place + 1 :]
            needed = range(min(group.needed, len(kept)), max(group.needed - 1, 1) - 1, -1)
            rules = [Rule((_at_least(each, kept),), ()) for each in needed]
            return rules[best_of([cohort.estimated(flags(each)) for each in rules], scenario.judged_by)]
        places = iter(range(len(tests)))
        return Rule.from_runs([[test for test in run if next(places) != place] for run in rule.runs])

    own = flags(rule)

    def rival(place: int, test: Condition, other: Rule) -> Rival:
        return Rival(place, name(test), other, cohort.paired(own, flags(other)))

    alone = list(dict.fromkeys(leaves(*tests))) if any(isinstance(test, Group) for test in tests) else tests
    singles = [rival(place, test, Rule((test,), ())) for place, test in enumerate(alone)]
    return singles, [rival(place, test, without(place)) for place, test in enumerate(tests) if len(tests) > 1]


def _at_least(needed: int, members: tuple[Condition, ...]) -> Condition:
    if len(members) == 1:
        return members[0]
    return Group("or" if needed == 1 else "and" if needed == len(members) else needed, members)
