"""What a table suggests about its study's design. These are proposals: only the user knows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.data.reader.rows.patients import has_repeats, is_in_runs, patient_column, plain_name, stays_with
from bmcm_core.errors import quoted
from bmcm_core.question.columns import find_column, patient_counts
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.design import MOST_SITES, numbered_patients
from bmcm_core.question.evaluation import answers
from bmcm_core.question.scenario import Scenario

_SITE = re.compile(
    "(?:study|trial|recruiting|clinical)?(?:site|hosp(?:ital)?|cent(?:er|re|ro)|zentrum|clinic|klinik|institution|inst"
    "|facility|practice|country|cohort|dataset|施設|医院)(?:id|no|nr|num|number|code|name)?|redcapdataaccessgroup"
)
_CASE_CONTROL = re.compile("case.?control|controls?", re.IGNORECASE)
# More rows than this under one value suggest a ward or a hospital, not a patient.
_MOST_VISITS = 12
# An exact ratio of controls to cases is then too unlikely to be an accident.
_FEWEST_MATCHED, _MOST_CONTROLS_A_CASE = 20, 5


class Hint(NamedTuple):
    """``column`` is the proposed answer, where that is a column."""

    reason: str
    column: str = ""


def hints_for(frame: pd.DataFrame, scenario: Scenario) -> dict[str, Hint]:
    """By the setting that each is about, for those that the scenario leaves open."""
    frame = frame.rename(columns=str).loc[:, lambda named: ~named.columns.duplicated()]
    found = {
        "patient": _patient(frame) if scenario.count is None else None,
        "site": _site(frame, scenario),
        "prevalence": _sampled_apart(frame, scenario),
    }
    return {setting: hint for setting, hint in found.items() if hint and getattr(scenario, setting) is None}


def _patient(frame: pd.DataFrame) -> Hint | None:
    """A column is taken by its name; or the first column, if its rows come in runs that keep a trait such as sex."""
    if (name := patient_column(frame)) is None:
        head, name = frame.iloc[:10_000], str(frame.columns[0])
        if not (
            len(head) / _MOST_VISITS <= head[name].nunique() <= len(head) / 1.5
            and is_in_runs(head[name])
            and stays_with(head, name)
        ):
            return None
    if not has_repeats(frame[name]):
        return None
    patients = int(numbered_patients(frame[name]).max()) + 1
    return Hint(f"The {len(frame):,} rows have only {patients:,} different values of {quoted(name)}.", name)


def _site(frame: pd.DataFrame, scenario: Scenario) -> Hint | None:
    for name in frame.columns:
        if _SITE.fullmatch(plain_name(name)) and name not in (*columns_of(scenario.outcome), scenario.patient):
            sites = frame[name].nunique()
            if 2 <= sites <= min(MOST_SITES, len(frame) / 2):
                return Hint(f"Column {quoted(name)} may name {sites:,} sites.", name)
    return None


def _sampled_apart(frame: pd.DataFrame, scenario: Scenario) -> Hint | None:
    for name in columns_of(scenario.outcome):
        if any(
            _CASE_CONTROL.fullmatch(str(text)) for text in (name, *find_column(frame, name).iloc[:10_000].unique()[:20])
        ):
            return Hint("The outcome speaks of controls, as in a case–control study.")
    people = patient_counts(frame, scenario.count)
    cases, controls = (
        int(np.sum(side if people is None else people[side])) for side in answers(scenario.outcome, frame)
    )
    is_cut = bool(scenario.thresholds.keys() & scenario.leaf_places(0))  # A cut at the median gives 1 to 1 too.
    if not is_cut and cases >= _FEWEST_MATCHED and controls in range(cases, (_MOST_CONTROLS_A_CASE + 1) * cases, cases):
        return Hint(
            f"The {controls:,} controls are exactly {controls // cases} for each case, as in a case–control study."
        )
    return None
