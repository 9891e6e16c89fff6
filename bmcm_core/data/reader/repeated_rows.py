"""Several rows for one patient: noticing them, and reducing them to one."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.raw import KEEP, Notes, ReadOptions, Remark
from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import counted
from bmcm_core.question.columns import Numbers, find_column, numbered_patients
from bmcm_core.question.values import coded_levels
from bmcm_core.question.vocabulary import folded, unanswered

_PERSON = (
    "(?:patient(?:en)?|paciente|paziente|pat|pt|u?subj(?:ect)?|participant|person|respondent|proband|child|infant|baby"
    "|donor|recipient|individual|volunteer|client|animal|пациента?|患者|被験者|病人)"
)
_NUMBER = "(?:id(?:entifier|no|number)?|no|nr|nbr|num|number|numero|nummer|code|key|номер|番号|编号)"
# Names of a patient column, the surest first.
_NAMES = (
    rf"(?:unique)?{_PERSON}{_NUMBER}|{_NUMBER}(?:de|du)?{_PERSON}|mrn|medicalrecord{_NUMBER}|nhs{_NUMBER}|pt?id",
    r"(?:mrn|chart|hosp(?:ital)?)(?:no|number)|mrnid|uhid|empi|seqn|patientname|.+(?:patient|subject)id|病历号|カルテ番号",
    rf"record{_NUMBER}|patient|subj(?:ect)?|participant|paciente",
    r"(?:study|case|unique)(?:id|no|number)|fall(?:nr|nummer)|[ersu]?id|record|id(?:no|nr|num|number)",
)
# These name a patient only if the values behave so.
_DOUBTFUL_NAME = re.compile(rf"{_PERSON}|case|fall|(?:full|last|sur)?name|initials|code")
# A column with fewer values, or more rows for each, is likelier a category. With fewer rows each, it hardly repeats.
_FEWEST_PATIENTS, _FEWEST_ROWS_EACH, _MOST_ROWS_EACH = 10, 1.2, 30
# Under a name that says nothing, more rows than this for each value suggest a ward or a hospital.
_MOST_VISITS = 12
# Traits such as sex stand near the front of a table.
_COLUMNS_TO_TRY = 50
_OCCASION = re.compile(
    r"(?:visit|timepoint|wave|occasion)(?:no|num|number|name|id)?|redcap(?:eventname|repeatinstance)"
)


def plain_name(name: object) -> str:
    return re.sub(r"[\W_]", "", folded(str(name)).replace("#", "no"))


def _patient_column(frame: pd.DataFrame) -> str | None:
    """The column whose name says most surely that it tells patients apart."""
    plain_names = {name: plain_name(name) for name in frame.columns}
    fitting = (name for pattern in _NAMES for name, plain in plain_names.items() if re.fullmatch(pattern, plain))
    # “patient” may as well be a yes/no column.
    named = next((name for name in fitting if frame[name].iloc[:1000].nunique() > 2 or frame[name].nunique() > 2), None)
    doubtful = (name for name, plain in plain_names.items() if _DOUBTFUL_NAME.fullmatch(plain))
    named = named or next((name for name in doubtful if _behaves_like_names(frame.iloc[:10_000], name)), None)
    visit = next((name for name, plain in plain_names.items() if _OCCASION.fullmatch(plain)), None)
    return named or (_patient_beside_visits(frame, visit) if visit else None)


def likely_patient_column(frame: pd.DataFrame) -> str | None:
    """A bolder guess, for a hint: also the first column, if its rows come in runs that keep a trait such as sex."""
    if (named := _patient_column(frame)) is not None:
        return named
    head, first = frame.iloc[:10_000], str(frame.columns[0])
    repeats_a_little = len(head) / _MOST_VISITS <= head[first].nunique() <= len(head) / 1.5
    return first if repeats_a_little and _is_in_runs(head[first]) and _has_constant_trait(head, first) else None


def _behaves_like_names(head: pd.DataFrame, name: str) -> bool:
    """“PT” may be a clotting time, “case” an outcome, and two patients may share a name by chance."""
    values = head[name].dropna()
    if not _FEWEST_PATIENTS <= (distinct := values.nunique()) <= len(head) / _FEWEST_ROWS_EACH:
        return False
    numbers = pd.to_numeric(values.astype(object), errors="coerce")
    if numbers.isna().mean() > 0.5:
        return distinct >= len(values) / _MOST_ROWS_EACH or _is_in_runs(values)
    is_numbering = numbers.min() <= 1 and numbers.max() <= 2 * distinct
    return bool((numbers % 1 == 0).all() and (is_numbering or _is_in_runs(values) or _has_constant_trait(head, name)))


def _is_in_runs(column: "pd.Series[Any]") -> bool:
    """Whether the rows of each value lie together."""
    codes = pd.factorize(column)[0]
    return bool(np.count_nonzero(np.diff(codes)) <= codes.max(initial=0))


def _has_constant_trait(head: pd.DataFrame, name: str) -> bool:
    """Whether another column, such as sex, is constant for each value of ``name``, without being a banding of it."""
    rows = head.dropna(subset=name).sort_values(name, key=lambda column: column.astype(str).str.zfill(20))
    is_same_patient = np.diff(pd.factorize(rows[name])[0]) == 0
    for _, column in rows.iloc[:, :_COLUMNS_TO_TRY].items():
        codes, values = pd.factorize(column.astype(str))
        changes = np.diff(codes) != 0
        # A banding changes once for each of its values, and a trait again and again.
        if not (changes & is_same_patient).any() and changes.sum() >= len(values) + _FEWEST_PATIENTS:
            return True
    return False


def _patient_beside_visits(frame: pd.DataFrame, visit: str) -> str | None:
    """The first column, whatever its name, if each of its values has each visit once, and most have several."""
    first, head = str(frame.columns[0]), frame.iloc[:10_000]
    is_many = first != visit and 5 <= head[first].nunique() <= len(head) / 1.5
    return first if is_many and head.duplicated([first, visit]).mean() < 0.02 else None


def has_repeats(column: "pd.Series[Any]") -> bool:
    values = column.array
    # Patients are mostly numbered in order, which is quicker to see than that no two are alike.
    if (column.dtype.kind in "iuf" or column.dtype == "str") and np.all(values[1:] > values[:-1]):
        return False
    return not column.iloc[:1000].dropna().is_unique or bool(np.bincount(numbered_patients(column)).max(initial=0) > 1)


def one_row_each(frame: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, str | None, Notes]:
    """The table, reduced if the user has asked for it; the patient column; and a remark on any repeats."""
    name = _patient_column(frame) if options.patient is None else str(find_column(frame, options.patient).name)
    if name is None and options.keep:
        raise InputError("To keep one row a patient, name the column that tells patients apart.")
    if name is None or not has_repeats(frame[name]):
        return frame, name, []
    patients = numbered_patients(frame[name])
    people = counted(len(pd.unique(patients)), "patient")
    found = f"Column {quoted(name)} shows {counted(len(frame), 'row')} for {people}"
    if options.keep is None:
        text = f"{found}. Unless it is named as the patient column, each row is counted as a patient."
        return frame, name, [Remark(f"{text} You can also keep only each patient’s first or last row.", "keep", name)]
    if options.keep.endswith("-row"):
        reduced = frame[~pd.Index(patients).duplicated("first" if options.keep == "first-row" else "last")]
    else:
        reduced = _one_value_each(frame, patients, options.keep)
    text = f"{found}. Each patient’s {KEEP[options.keep]} is kept, by the order of the file’s rows."
    return reduced, name, [Remark(f"{text} Notes on single values count all rows.")]


def _one_value_each(frame: pd.DataFrame, patients: Numbers, end: str) -> pd.DataFrame:
    """The values may come from different visits. “Unknown” is kept only for a patient who has no answer in any."""
    reduced = frame.groupby(patients, sort=False).agg(end)
    for place, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype) and (words := unanswered(coded_levels(column)[1])):
            answers = column.mask(column.isin(words)).groupby(patients, sort=False).agg(end)
            reduced.isetitem(place, answers.fillna(reduced.iloc[:, place]).array)
    reduced.attrs = frame.attrs
    return reduced
