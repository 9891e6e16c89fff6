"""A rule's three answers (yes, no, undecided) against the outcome, for every patient whose outcome is known."""

from dataclasses import asdict, dataclass

import pandas as pd

from bmcm_core.method.patterns import patients_in
from bmcm_core.method.table import Table
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.evaluation import answers
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario


@dataclass(frozen=True)
class ThreeWayTable:
    """The decided patients are a biased sample, so a rate is a range: from every undecided one wrong to all right."""

    decided: Table
    undecided_with: int = 0
    undecided_without: int = 0

    @property
    def undecided(self) -> int:
        return self.undecided_with + self.undecided_without

    @property
    def worst(self) -> Table:
        cells = self.decided
        return Table(tp=cells.tp, fp=cells.fp + self.undecided_without, fn=cells.fn + self.undecided_with, tn=cells.tn)

    @property
    def best(self) -> Table:
        cells = self.decided
        return Table(tp=cells.tp + self.undecided_with, fp=cells.fp, fn=cells.fn, tn=cells.tn + self.undecided_without)

    def to_dict(self) -> dict[str, int]:
        undecided = {"undecided_with": self.undecided_with, "undecided_without": self.undecided_without}
        return asdict(self.decided) | undecided


def three_way_table(frame: pd.DataFrame, scenario: Scenario, rule: Rule) -> ThreeWayTable:
    outcome, said = answers(scenario.outcome, frame), answers(rule.condition, frame)
    weights = patient_counts(frame, scenario.count)
    (tp, fp), (fn, tn), undecided = (
        [patients_in(answer & side, weights) for side in outcome] for answer in (*said, said.undecided)
    )
    return ThreeWayTable(Table(tp=tp, fp=fp, fn=fn, tn=tn), *undecided)
