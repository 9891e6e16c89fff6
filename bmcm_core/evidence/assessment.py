"""Two questions about the rule on screen: is it better than luck, and is it better than one test?"""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bmcm_core.evidence.judging import Judge
from bmcm_core.evidence.max_statistic.permutation import MaxStatisticNull, max_statistic_null, search_space
from bmcm_core.evidence.rivals import Rival, rivals, taken_apart
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.paired import DIFFERENCES
from bmcm_core.method.patterns import PatternCounts, count_patterns
from bmcm_core.question.conditions import Namer
from bmcm_core.reporting.strict_json import FORMAT
from bmcm_core.reporting.terminal import aligned


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """``without`` has an entry for each test. A rule of one test has none, and is its own ``single``."""

    findings: Findings
    verdicts: dict[str, Verdict]
    luck: MaxStatisticNull
    single: Rival
    without: list[Rival]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "scenario": self.findings.scenario.to_dict(),
            "verdicts": {question: verdict._asdict() for question, verdict in self.verdicts.items()},
            "luck": {"youden": self.luck.youden, "p": self.luck.p(self.findings.leading.table.youden)},
            "single": _rival_to_dict(self.single),
            "without": list(map(_rival_to_dict, self.without)),
        }

    def __repr__(self) -> str:
        lines = [f"Rule: {self.findings.leading}"]
        lines += [f"{verdict.headline} {verdict.reason}" for verdict in self.verdicts.values()]
        if self.without:
            against = [(f"{self.single.text} alone", self.single)]
            against += [(f"itself without {rival.text}", rival) for rival in self.without]
            rows = [[label, *(rival.paired.written(name) for name in DIFFERENCES)] for label, rival in against]
            lines += aligned([["The rule minus", *map(MEASURE_NAMES.__getitem__, DIFFERENCES)], *rows])
        return "\n".join(lines)


def _rival_to_dict(rival: Rival) -> dict[str, Any]:
    return {"text": rival.text, **rival.paired.to_dict()}


def assess(counts: PatternCounts, findings: Findings, luck: MaxStatisticNull, name: Namer = str) -> Assessment:
    """``counts`` are those of the scenario ``taken_apart``."""
    singles, without = rivals(counts, findings, name)
    judge = Judge(findings, luck, singles)
    verdicts = {"luck": judge.against_luck(), "single": judge.against_one_test()}
    without = [rival._replace(adds_nothing=judge.would_do(rival)) for rival in without]
    return Assessment(findings, verdicts, luck, judge.best_single, without)


def assess_patients(frame: pd.DataFrame, findings: Findings, name: Namer = str) -> Assessment:
    scenario = findings.scenario
    return assess(
        count_patterns(frame, taken_apart(scenario)), findings, max_statistic_null(frame, search_space(scenario)), name
    )
