"""The simpler rules that a rule is held against: each of its conditions alone, and itself without each."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.design import Design
from bmcm_core.method.findings import Findings
from bmcm_core.method.paired import Paired, paired
from bmcm_core.method.patterns import PatternCounts, code_rows, count_patterns, patients_in
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Condition, Group, Namer, leaves
from bmcm_core.question.evaluation import evaluate
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule, holds, operator_row
from bmcm_core.question.scenario import Scenario


class Rival(NamedTuple):
    """``place`` and ``text`` are those of the test that stands alone, or is left out, in ``rule``.

    ``paired`` is the rule on screen minus this one.
    """

    place: int
    text: str
    rule: Rule
    table: Table
    paired: Paired
    adds_nothing: bool = False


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
    scenario, design = taken_apart(findings.scenario), Design.of(frame, findings.scenario)
    rule, tests = findings.leading, scenario.variables
    has_groups = any(isinstance(test, Group) for test in tests)
    if design or has_groups:
        used, codes, people, _ = code_rows(frame, scenario)
        design = design.among(used)
    else:
        codes, people = (counts or count_patterns(frame, scenario)).cells
    patterns, has_outcome = (codes >> 1).astype(np.uint32), (codes & 1).astype(bool)
    group = rule.variables[0] if tests != rule.variables else None

    def score(flagged: Mask) -> float:
        cells = findings.leading.table
        found, alarms = (patients_in(flagged & side, people) for side in (has_outcome, ~has_outcome))
        return float(findings.scenario.judged_by.score(found, alarms, cells.cases or 1, cells.controls or 1))

    def without(place: int) -> tuple[Rule, Mask]:
        """A place past the last leaves out nothing."""
        rest: NDArray[Any] = patterns & ((1 << place) - 1) | patterns >> (place + 1) << place
        kept = tests[:place] + tests[place + 1 :]
        if isinstance(group, Group):
            # A finding that most patients have only lowers the count, and would seem to add if the count stayed.
            passed, lowest = np.bitwise_count(rest), max(group.needed - (place < len(tests)), 1)
            needed = max(range(min(group.needed, len(kept)), lowest - 1, -1), key=lambda each: score(passed >= each))
            return Rule((_at_least(needed, kept),), ()), passed >= needed
        places = iter(range(len(tests)))
        shorter = Rule.from_runs([[test for test in run if next(places) != place] for run in rule.runs])
        return shorter, holds(rest, operator_row(shorter.operators), len(kept))

    own = without(len(tests))[1]

    def rival(place: int, test: Condition, other: Rule, flagged: Mask) -> Rival:
        pair = paired(own, flagged, has_outcome, people, design)
        return Rival(place, name(test), other, pair.tables[1], pair)

    alone = list(dict.fromkeys(leaves(*tests))) if has_groups else tests
    singles = [
        rival(
            place,
            test,
            Rule((test,), ()),
            evaluate(test, frame).passed[used] if has_groups else (patterns >> place & 1) > 0,
        )
        for place, test in enumerate(alone)
    ]
    return singles, [rival(place, test, *without(place)) for place, test in enumerate(tests) if len(tests) > 1]


def _at_least(needed: int, members: tuple[Condition, ...]) -> Condition:
    if len(members) == 1:
        return members[0]
    return Group("or" if needed == 1 else "and" if needed == len(members) else needed, members)
