"""The study's design, as its columns tell it: which rows are one patient, and which site each row is from."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.columns import find_column
from bmcm_core.question.values import coded_levels, factorized
from bmcm_core.question.words import folded, one_spelling

Numbers = NDArray[np.intp]
NO_SITE = "(no site)"
# Each site costs one more search, and a row of the forest plot.
MOST_SITES = 200


class Sites(NamedTuple):
    """Each row's place among the ``names``."""

    numbers: Numbers
    names: list[str]


def numbered_patients(column: "pd.Series[Any]") -> Numbers:
    """From 0, in order of appearance. A row with no name is a patient of its own.

    Where a sheet names each patient once and leaves the rest blank, the blank rows belong to the name above.
    """
    codes, distinct = pd.factorize(factorized(column))
    if not (unnamed := codes < 0).any():
        return codes
    if unnamed.mean() >= 0.25 and not unnamed[0] and len(distinct) == (~unnamed).sum() and np.diff(unnamed).sum() > 3:
        return np.maximum.accumulate(codes)
    return pd.factorize(np.where(unnamed, len(distinct) + np.arange(len(codes)), codes))[0]


def renumbered(numbers: Numbers | None, rows: int) -> Numbers:
    """From 0 up, without gaps. Without ``numbers``, each row has its own."""
    return np.arange(rows) if numbers is None else pd.factorize(numbers)[0]


def patients_of(frame: pd.DataFrame, patient: str | None) -> Numbers | None:
    """Each row's patient; None if no patient has two rows."""
    if patient is None:
        return None
    numbers = numbered_patients(find_column(frame, patient))
    return numbers if numbers.max(initial=-1) + 1 < len(numbers) else None


def sites_of(frame: pd.DataFrame, site: str | None) -> Sites | None:
    """None if these rows are all from one site, as a second file without the column is taken to be.

    The rows that name no site count as one more.
    """
    if site is None or folded(site) not in (folded(str(name)) for name in frame.columns):
        return None
    codes, levels = coded_levels(find_column(frame, site))
    usual = one_spelling(levels)
    spelled = np.array([*(usual[level] for level in levels), NO_SITE], object)
    occurs = np.bincount(codes.astype(np.intp) % len(spelled), minlength=len(spelled)) > 0
    names = sorted(set(spelled[occurs]), key=lambda name: (name == NO_SITE, len(name) * name.isdigit(), name))
    places = {name: place for place, name in enumerate(names)}
    numbers = np.array([places.get(name, 0) for name in spelled], np.intp)[codes]
    return Sites(numbers, [str(name) for name in names]) if len(names) > 1 else None


def require_design(frame: pd.DataFrame, patient: str | None, site: str | None, count: str | None) -> None:
    """``frame`` is the whole table: a filter may well leave one site."""
    for role, name in (("patient", patient), ("site", site)):
        if name is None or len(frame) < 2:
            continue
        values = find_column(frame, name).dropna()
        if values.empty or (values == values.iloc[0]).all():
            holds = "is empty" if values.empty else f"has {quoted(values.iloc[0])} in every row"
            raise InputError(f"The {role} column {quoted(name)} {holds}, so it tells no {role}s apart. Name another.")
    if patient is not None and patient == site:
        raise InputError(f"Column {quoted(site)} cannot name both the patient and the site.")
    if site is not None and (sites := find_column(frame, site).nunique()) > MOST_SITES:
        raise InputError(
            f"The site column {quoted(site)} has {sites:,} different values, and at most {MOST_SITES} sites can be "
            "compared. If it names patients or families, give it as the patient column."
        )
    if count is not None and patients_of(frame, patient) is not None:
        raise InputError(
            f"In a table of counts each row stands for many patients ({quoted(count)}), so {quoted(patient)} cannot "
            "say which rows are one patient. Give the table with a row for each visit, or leave out the patient column."
        )
