"""Which columns a search uses, and why it leaves each other one out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.design_hints import hints_for
from bmcm_core.method.best_row import Places
from bmcm_core.method.cohort import Cohort
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.records import Candidates
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import holds_dates, numbers
from bmcm_core.screening.leakage import REASONS, leaks
from bmcm_core.screening.usable import IDENTIFIER, Column, drawn, each_column, known_patients

NOT_CHOSEN, KNOWN_LATER = "was not among the columns to search", "is known only later"
_DESIGN = {"patient": IDENTIFIER, "site": "may name the hospital or centre"}
SUSPECT = (*REASONS, *_DESIGN.values(), KNOWN_LATER)
"""The reasons for which a column that could be searched is left out by default."""


def eligible_columns(
    known: Cohort,
    picked: Places,
    codebook: Codebook,
    chosen: Sequence[str] | None = None,
    progress: Progress = silent,
) -> tuple[list[Column], dict[str, str]]:
    """The columns in the order of their names, for the ``picked`` patients; and the reasons, in the file's order.

    ``chosen`` columns are searched whatever they look like. By default, the scenario's candidates amend BMCM's choice.
    """
    frame, scenario = known.frame, known.scenario
    columns, reasons = [], {}
    for name, column in each_column(known, progress):
        if isinstance(column, str):
            reasons[name] = column
        else:
            columns.append(replace(column, values=column.values[picked]))
    judged = np.flatnonzero(known.is_counted[picked])
    rows = picked[judged]
    dates = {str(name): numbers(cells)[known.rows][rows] for name, cells in frame.items() if holds_dates(cells)}
    tested = [replace(column, values=column.values[judged]) for column in columns] if known.is_censored else columns
    suspects = leaks(tested, known.is_case[rows], codebook, columns_of(scenario.outcome), dates)
    suspects |= {column.name: IDENTIFIER for column in columns if column.is_identifier}
    suspects |= {hint.column: _DESIGN[role] for role, hint in hints_for(frame, scenario).items() if hint.column}
    suspects |= {column.name: KNOWN_LATER for column in columns if codebook.entry(column.name).known_later}
    ticks, usable = scenario.candidates or Candidates(), {column.name for column in columns}
    wanted = (usable - suspects.keys() | {*ticks.added}) - {*ticks.removed}
    if chosen is not None:
        wanted = {str(find_column(frame, name).name) for name in chosen}
    reasons |= {name: suspects.get(name, NOT_CHOSEN) for name in usable - wanted}
    searched = sorted((column for column in columns if column.name in wanted), key=lambda column: column.name)
    return searched, {name: reasons[name] for name in map(str, frame.columns) if name in reasons}


def left_out(
    frame: pd.DataFrame, scenario: Scenario, codebook: Codebook, progress: Progress = silent
) -> dict[str, str]:
    """What a search would leave out, before it is run."""
    known = known_patients(frame, scenario)
    picked = drawn(known, known.outcome, len(frame.columns), np.random.default_rng(scenario.seed))
    return eligible_columns(known, picked, codebook, None, progress)[1]
