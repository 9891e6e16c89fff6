"""How many patients went where, as STARD 2015 asks a report to show."""

from typing import NamedTuple

import pandas as pd

from bmcm_core.evidence.sides import Side
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.findings import Findings
from bmcm_core.question.selection import eligible, held_out_patients, intake_of, number_of_patients, selected


class Flow(NamedTuple):
    """``tested`` is None until the rule has been tested on those set aside.

    ``lacking`` counts, in each file, those who are not eligible only for lacking a value.
    """

    in_file: int
    eligible: int
    in_second_file: int | None
    set_aside: int
    first: Side
    tested: Side | None
    lacking: list[int]


def flow(frame: pd.DataFrame, findings: Findings, second: pd.DataFrame | None, tested: Side | None) -> Flow:
    scenario, selection = findings.scenario, findings.scenario.selection

    def size(patients: pd.DataFrame) -> int:
        return number_of_patients(patients, scenario.count)

    first = Cohort.of(selected(frame, selection), scenario)
    return Flow(
        size(frame),
        size(eligible(frame, scenario.where)),
        None if second is None else size(second),
        size(held_out_patients(frame, selection, second)),
        Side.of(first, first.answers(findings.leading.condition)),
        tested,
        [
            intake_of(eligible(each, scenario.where)).patients_lacking(scenario.count)
            for each in (frame, second)
            if each is not None
        ],
    )
