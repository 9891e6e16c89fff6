"""Two questions about the rule on screen: is it better than luck, and is it better than one test?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.evidence.claims import fixed_of
from bmcm_core.evidence.found_rules import FoundRuleJudge, variables_were_picked
from bmcm_core.evidence.judging import Judge, shuffled_youden
from bmcm_core.evidence.max_statistic.permutation import (
    MaxStatisticNull,
    SearchSpace,
    max_statistic_null,
    search_space,
)
from bmcm_core.evidence.rivals import Rival, rivals
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.tables import gains_grid
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.method.findings import Findings
from bmcm_core.method.patterns import PatternCounts
from bmcm_core.question.conditions import Namer
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.levels import level_lines, levels_to_list
from bmcm_core.reporting.results import Result, Section
from bmcm_core.reporting.strict_json import FORMAT
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.search.repeating import can_repeat, repeat_search


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """The result of `assess_rule`.

    Attributes
    ----------
    verdicts : dict
        Under "luck" and "single", a verdict with a ``tone`` (good, mixed or bad), a ``headline`` and a ``reason``.
    luck : MaxStatisticNull
        The best Youden's J of each shuffle, and the luck line ``youden``. A found rule needs no shuffles.
    cross_validated : CrossValidated or None
        For a found rule, the out-of-fold answers that it is judged by.
    beats_luck : bool
        The first test's own result, before a flaw of the study withholds its green.
    single : Rival
        The best single test, with the rule's paired lead over it. A rule of one test is its own.
    without : list of Rival
        The rule without each of its tests in turn.
    findings : Findings
        The three steps of the rule.

    Examples
    --------
    >>> from bmcm_core import assess_rule, load_example
    >>> frame = load_example("diabetes")
    >>> assess_rule(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).single.text
    'bmi > 25'
    """

    findings: Findings
    verdicts: dict[str, Verdict]
    luck: MaxStatisticNull
    single: Rival
    without: list[Rival]
    cross_validated: CrossValidated | None
    beats_luck: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "scenario": self.findings.scenario.to_dict(),
            "levels": levels_to_list(self.findings),
            "verdicts": {question: verdict._asdict() for question, verdict in self.verdicts.items()},
            "luck": {"youden": self.luck.youden, "p": self.luck.p(shuffled_youden(self.findings))},
            "cross_validated": self.cross_validated
            and Side.of(self.cross_validated.cohort, self.cross_validated.said).to_dict(),
            "single": _rival_to_dict(self.single),
            "without": list(map(_rival_to_dict, self.without)),
        }

    def _sections(self) -> Iterator[Section]:
        yield from (f"Rule: {self.findings.leading}", *level_lines(self.findings))
        yield from (f"{verdict.headline} {verdict.reason}" for verdict in self.verdicts.values())
        if self.without:
            yield from ("", gains_grid(self.single, self.without, self.cross_validated is not None))


def _rival_to_dict(rival: Rival) -> dict[str, Any]:
    return {"text": rival.text, **rival.paired.to_dict()}


def assess(
    frame: pd.DataFrame,
    findings: Findings,
    name: Namer = str,
    luck: Callable[[SearchSpace], MaxStatisticNull] | None = None,
    repeated: Callable[[Scenario], CrossValidated | None] | None = None,
    counts: PatternCounts | None = None,
) -> Assessment:
    """``frame`` holds the patients of the ``findings``.

    A caller with a cache can pass what is slow: the shuffles, the repeated search, and the ``counts`` of the scenario
    ``taken_apart``.
    """
    scenario = findings.scenario
    found = (
        (repeated or partial(repeat_search, frame))(scenario.with_rule(findings.leading))
        if can_repeat(scenario)
        else None
    )
    null = MaxStatisticNull(fixed_of(scenario), np.empty(0))
    if found is None or variables_were_picked(scenario):
        null = (luck or partial(max_statistic_null, frame))(search_space(scenario))
    singles, without = rivals(frame, findings, name, counts)
    by_shuffles = Judge(findings, null, singles)
    judge = FoundRuleJudge(findings, null, found) if found else by_shuffles
    without = [rival._replace(adds_nothing=by_shuffles.would_do(rival)) for rival in without]
    return Assessment(findings, judge.verdicts, null, judge.best_single, without, found, judge.beats_luck)
