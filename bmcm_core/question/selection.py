"""Which of a table's patients an analysis sees, and which are set aside to test its rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import find_column, patient_counts, patients_of
from bmcm_core.question.conditions import Condition
from bmcm_core.question.evaluation import answers
from bmcm_core.question.leaf_evaluation import Mask

_INTAKE = "bmcm_intake"
SECOND_FILE = "<file>"
HeldOut = Condition | float | str
"""A condition, a share, or ``SECOND_FILE``."""


@dataclass(frozen=True)
class Selection:
    """The settings that decide which patients an analysis sees. The last four matter only to a random share."""

    where: Condition | None = None
    held_out: HeldOut | None = None
    outcome: Condition | None = None
    seed: int = 0
    count: str | None = None
    patient: str | None = None


@dataclass(frozen=True, eq=False)
class Intake:
    """The ``whole`` table before ``where`` was applied, and the rows that were left out for ``lacking`` a value."""

    whole: pd.DataFrame
    lacking: Mask

    def patients_lacking(self, count: str | None) -> int:
        people = patient_counts(self.whole, count)
        return int(np.count_nonzero(self.lacking) if people is None else people[self.lacking].sum())

    def __deepcopy__(self, _: object) -> Self:
        return self  # It lies in ``DataFrame.attrs``, which pandas copies at every step.


def selected(frame: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The eligible patients who are not set aside."""
    return next(both_sides(frame, selection))


def both_sides(frame: pd.DataFrame, selection: Selection) -> Iterator[pd.DataFrame]:
    """The ``selected`` patients and then, if they are asked for, those who are set aside. The split is drawn once."""
    sides = _split(eligible(frame, selection.where), selection)
    if (remaining := next(sides)).empty and not frame.empty:
        raise InputError(f"Every patient is set aside by {quoted(selection.held_out)}. Set fewer aside.")
    yield remaining
    yield from sides


def eligible(frame: pd.DataFrame, where: Condition | None) -> pd.DataFrame:
    """A patient of whom it is not known whether the condition holds is not eligible."""
    if where is None:
        return frame
    if not (said := answers(where, frame)).yes.any():
        raise InputError(f"No patient has {quoted(where)}. Loosen that condition, or remove it.")
    patients = frame[said.yes]
    patients.attrs.setdefault(_INTAKE, Intake(frame, said.undecided))
    return patients


def intake_of(patients: pd.DataFrame) -> Intake:
    """The table that these patients came from. They may be all that ``eligible`` gave, or some of those."""
    intake: Intake = patients.attrs.get(_INTAKE) or Intake(patients, np.zeros(len(patients), bool))
    return intake


def held_out_patients(frame: pd.DataFrame, selection: Selection, second: pd.DataFrame | None = None) -> pd.DataFrame:
    """The eligible patients who are set aside: of the ``second`` table, if the selection names a file."""
    if selection.held_out == SECOND_FILE and second is not None:
        return eligible(second, selection.where)
    _, held_out = _split(eligible(frame, selection.where), selection)
    return held_out


def number_of_patients(frame: pd.DataFrame, count: str | None) -> int:
    people = patient_counts(frame, count)
    return len(frame) if people is None else int(people.sum())


def _split(frame: pd.DataFrame, selection: Selection) -> Iterator[pd.DataFrame]:
    held_out = selection.held_out
    if held_out is None or isinstance(held_out, str):
        yield from (frame, frame.iloc[:0])
        return
    if not isinstance(held_out, float):
        is_held_out = answers(held_out, frame).yes
    elif (people := patient_counts(frame, selection.count)) is None:
        is_held_out = _drawn(frame, selection, held_out, None) > 0
    else:
        drawn = _drawn(frame, selection, held_out, people)
        for numbers in (people - drawn, drawn):
            side = frame.copy()
            side[find_column(frame, str(selection.count)).name] = numbers
            yield side
        return
    yield from (frame.iloc[np.flatnonzero(rows)] for rows in (~is_held_out, is_held_out))


def _drawn(frame: pd.DataFrame, selection: Selection, share: float, people: np.ndarray | None) -> np.ndarray:
    """How many of each row's patients are set aside: the same share with the outcome, without, and of the unknown.

    Each row keeps its random number whatever its outcome, so another outcome moves only the few rows at the boundary.
    RandomState's stream is frozen for good, so a saved split holds the same patients under any NumPy.
    """
    assert selection.outcome is not None
    rng, drawn = np.random.RandomState(selection.seed), np.zeros(len(frame), np.int64)
    lots, (yes, no) = rng.random_sample(len(frame)), answers(selection.outcome, frame)
    if (patients := patients_of(frame, selection.patient)) is not None:
        # Whole patients are drawn. One who has the outcome in any row counts as having it.
        yes, no = (np.bincount(patients, side) > 0 for side in (yes, no))
    for stratum in map(np.flatnonzero, (yes, no & ~yes, ~(yes | no))):
        if people is None:
            if wanted := round(share * len(stratum)):
                drawn[stratum[np.argpartition(lots[stratum], wanted - 1)[:wanted]]] = 1
            continue
        left = int(people[stratum].sum())
        wanted = round(share * left)
        for row, size in zip(stratum.tolist(), people[stratum].tolist(), strict=True):
            left -= size
            drawn[row] = taken = rng.hypergeometric(size, left, wanted) if wanted and size else 0
            wanted -= int(taken)
    return drawn if patients is None else drawn[patients]
