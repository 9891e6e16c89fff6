"""A frozen rule's results in one set of patients, and in each of their subgroups."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.profile import MOST_LEVELS, profile_column
from bmcm_core.errors import InputError, quoted
from bmcm_core.method.measures import Measure, measures
from bmcm_core.method.patterns import Counts
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.question.columns import coded_levels, find_column, patient_counts
from bmcm_core.question.conditions import Threshold, negate
from bmcm_core.question.evaluation import Answers, answers, evaluate
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import IntervalMethod, Scenario
from bmcm_core.question.words import one_spelling
from bmcm_core.reporting.strict_json import metrics_to_dict

NO_LEVEL = "(missing)"
_KINDS = (2, 3, 3)


@dataclass(frozen=True)
class Side:
    """``table`` counts the complete rows, as the three steps do."""

    table: Table
    everyone: ThreeWayTable
    unknown_outcome: int
    interval: IntervalMethod

    @cached_property
    def metrics(self) -> dict[str, Measure]:
        return measures(self.table, self.interval)

    @property
    def patients(self) -> int:
        return self.everyone.worst.total + self.unknown_outcome

    def to_dict(self) -> dict[str, Any]:
        metrics = metrics_to_dict(self.metrics)
        return {"table": asdict(self.table), "metrics": metrics, "everyone": self.everyone.to_dict()}


@dataclass(frozen=True, eq=False)
class Answered:
    """Each row's outcome and the rule's answer. ``complete`` rows have every value that either needs."""

    frame: pd.DataFrame
    scenario: Scenario
    outcome: Answers
    said: Answers
    complete: Mask
    weights: Counts | None

    @classmethod
    def of(cls, frame: pd.DataFrame, scenario: Scenario, rule: Rule) -> Self:
        outcome, (passed, missing) = answers(scenario.outcome, frame), evaluate(rule.condition, frame)
        said = Answers(passed, ~passed) if missing is None else answers(rule.condition, frame)
        complete = outcome.yes | outcome.no
        complete = complete if missing is None else complete & ~missing
        return cls(frame, scenario, outcome, said, complete, patient_counts(frame, scenario.count))

    @cached_property
    def _kinds(self) -> NDArray[np.uint8]:
        """Places in ``_KINDS``: complete or not; then unknown, yes or no, for the rule and for the outcome."""
        said, outcome = (side.yes + np.uint8(2) * side.no for side in (self.said, self.outcome))
        return np.asarray(np.uint8(9) * self.complete + np.uint8(3) * said + outcome)

    def _sides(self, kinds: NDArray[Any], groups: int) -> list[Side]:
        def table(cells: Counts) -> Table:
            (tp, fp), (fn, tn) = cells[1:, 1:].tolist()
            return Table(tp=tp, fp=fp, fn=fn, tn=tn)

        found = np.bincount(kinds, self.weights, groups * np.prod(_KINDS)).astype(np.int64).reshape(groups, *_KINDS)
        return [
            Side(
                table(complete),
                ThreeWayTable(table(all_), *all_[0, 1:].tolist()),
                int(all_[:, 0].sum()),
                self.scenario.interval,
            )
            for complete, all_ in zip(found[:, 1], found.sum(axis=1), strict=True)
        ]

    def side(self) -> Side:
        return self._sides(self._kinds, 1)[0]

    def by(self, column: str) -> dict[str, Side]:
        """A column of measurements is halved at a round value near its median."""
        values = find_column(self.frame, column)
        profile = profile_column(values)
        if profile.kind == "text":
            raise InputError(f"Column {quoted(column)} has more than {MOST_LEVELS} levels: too many for subgroups.")
        if profile.levels or profile.kind == "empty":
            codes, names = coded_levels(values)
            usual = one_spelling(names)
            codes = np.array([*(names.index(usual[name]) for name in names), -1])[codes]
            order = [names.index(level) for level in profile.levels if level in names]
        else:
            upper = Threshold(profile.column, ">", profile.round_median)
            above = answers(upper, self.frame)
            codes, names, order = 2 * above.yes + above.no - 1, [str(negate(upper)), str(upper)], [0, 1]
        unknown, *known = self._sides((codes.astype(np.intp) + 1) * np.prod(_KINDS) + self._kinds, len(names) + 1)
        groups = {names[place]: known[place] for place in order} | {NO_LEVEL: unknown}
        return {name: side for name, side in groups.items() if side.everyone.worst.total}
