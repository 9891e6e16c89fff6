"""The columns that a rule could use, and how well each separates the patients on its own. Identifiers are left out."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.data.profiles import profile_column
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import Counts, patients_in, require_both_classes
from bmcm_core.method.measures import Z_95
from bmcm_core.method.operator_rows import Floats, Places
from bmcm_core.progress import Progress, silent
from bmcm_core.question.columns import Numbers, find_column, renumbered
from bmcm_core.question.conditions import Leaf, Levels, Threshold, columns_of, negate
from bmcm_core.question.evaluation import MOST_LEVELS, evaluate, leaf_numbers
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.levels import code_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels, holds_numbers, is_listed_in_order
from bmcm_core.question.vocabulary import is_non_answer
from bmcm_core.reporting.cautions import NO_KAPLAN_MEIER

# A sample of this many in each class gives J a standard error below 0.01. The cells bound the memory on a wide table.
MOST_PER_CLASS, _MOST_CELLS_PER_CLASS = 10_000, 5_000_000
# Rows are put in a fixed order by at most this many columns, which is enough to tell different patients apart.
COLUMNS_TO_SORT_BY = 60
OUTCOME, IDENTIFIER = "is the outcome", "looks like an identifier"

# Hardly any real test is this good, so such a column likelier restates the outcome. Lower bounds would catch more
# leaks, and set aside more true markers.
_LEAKING_AUC = 0.99
_LEAKING_YOUDEN = 0.9
# With fewer in a class, chance alone often reaches those bounds.
_FEWEST_TO_JUDGE = 5
# Levels are judged only if they are few and well filled: with a level each, any patients are told apart.
_PATIENTS_A_LEVEL = 5
_MOST_CODES = 30

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_ID_WORDS = frozenset({"id", "ids", "identifier", "mrn", "uid", "pid", "rownames", "seqn"})
_WHOLE_NAME = re.compile(
    r"(patient|pat|pt|subject|subj|u?subjid|participant|person|record|case|sample|study|row|obs|serial)"
    r"(id|no|nr|num|number|code|names?)?|index|unnamed"
)
# A column that is named like an identifier but has this few values is a category, such as ward_id.
_MOST_VALUES_OF_A_CATEGORY = 12
# Where this many ties are expected, a measurement has none about once in 20,000 times.
_EXPECTED_TIES = 10


def words_in(name: str) -> list[str]:
    """``TimeToEvent_2`` has the words time, to, event and 2."""
    return [word.lower() for word in _WORD.findall(name)]


def _is_identifier(name: str, values: NDArray[Any], is_one_row_each: bool) -> bool:
    """``values`` are the column's numbers in the order of the rows, without the missing ones."""
    if not (np.isfinite(values).all() and (values == np.floor(values)).all()):
        return False
    distinct = np.unique(values).astype(np.float64)
    is_unique = is_one_row_each and len(distinct) == len(values)
    words = [word for word in words_in(name) if not word.isdigit()]
    if _ID_WORDS & {*words[:1], *words[-1:]} or _WHOLE_NAME.fullmatch("".join(words)):
        return is_unique or len(distinct) > _MOST_VALUES_OF_A_CATEGORY
    if not is_unique or len(values) < 5 or distinct[0] < 0 or distinct[-1] > 2**53:
        return False
    return bool((np.diff(values) == 1).all()) or _is_too_crowded(distinct) or _is_code(distinct)


def _is_too_crowded(distinct: NDArray[np.float64]) -> bool:
    """So many measurements in so narrow a range would have had ties."""
    step = np.gcd.reduce(np.diff(distinct).astype(np.int64))
    return bool(len(distinct) ** 2 / (2 * (distinct[-1] - distinct[0]) / step) > _EXPECTED_TIES)


def _is_code(distinct: NDArray[np.float64]) -> bool:
    """Whether the numbers all have one length, and are very long, or long with first digits from 1 up to 9."""
    first, last = str(int(distinct[0])), str(int(distinct[-1]))
    return len(first) == len(last) and (len(first) >= 8 or (len(first) >= 5 and (first[0], last[0]) == ("1", "9")))


@dataclass(frozen=True, eq=False)
class Column:
    """``values`` are numbers, or places among ``levels``, and NaN where missing.

    ``start`` is the starting condition, before its direction is chosen. A category has ``levels`` instead.
    Where a cell holds several answers, each answer is a yes/no column of its own under the same ``name``.
    """

    name: str
    values: NDArray[Any]
    start: Leaf | None
    levels: tuple[str, ...] = ()
    is_identifier: bool = False
    is_ordered: bool = False

    @property
    def is_dates(self) -> bool:
        return isinstance(self.start, Threshold) and self.start.axis.is_dates

    @cached_property
    def ranks(self) -> NDArray[np.int32]:
        """The values' ranks from 1 up, equal for equal values, and 0 where missing."""
        return np.where(np.isnan(self.values), 0, np.unique(self.values, return_inverse=True)[1] + 1).astype(np.int32)


def known_patients(frame: pd.DataFrame, scenario: Scenario, with_censored: bool = False) -> Cohort:
    """All who have a known outcome, whatever values they lack."""
    whole = Cohort.of(frame, scenario, ())
    if not whole.is_counted.any():
        raise InputError("No patient has a known outcome. Choose another outcome.")
    require_both_classes(*whole.sizes)
    if with_censored and whole.is_censored:
        if whole.followed is None:
            raise InputError(NO_KAPLAN_MEIER)
        return whole.among(whole.is_counted | whole.followed.is_censored)
    return whole.counted


def drawn(cohort: Cohort, classes: Iterable[Mask], columns: int, rng: np.random.Generator) -> Places:
    """Places of a bounded sample of each class. A row of a table of counts comes once for each patient drawn.

    Rows are sorted by their content before the draw, so that the order of the file changes nothing.
    """
    picked, most = [], min(MOST_PER_CLASS, _MOST_CELLS_PER_CLASS // columns)
    for rows in map(np.flatnonzero, classes):
        people = np.ones(len(rows), np.int64) if cohort.weights is None else cohort.weights[rows]
        if people.sum() <= most:
            picked.append(np.repeat(rows, people))
            continue
        order = _row_hashes(cohort.frame)[cohort.rows][rows].argsort()
        lots = rng.choice(people.sum(), most, replace=False)
        picked.append(rows[order[people[order].cumsum().searchsorted(lots, side="right")]])
    return np.concatenate(picked)


def _row_hashes(frame: pd.DataFrame) -> NDArray[np.uint64]:
    """A number for each row, which the order of the columns does not change."""
    names = sorted(frame.columns, key=str)[:COLUMNS_TO_SORT_BY]
    return np.asarray(pd.util.hash_pandas_object(frame[names], index=False))


def leaf_values(frame: pd.DataFrame, leaf: Leaf) -> NDArray[Any]:
    """The column's numbers for a cutoff, and else whether each patient passes. NaN where missing."""
    if isinstance(leaf, Threshold):
        return leaf_numbers(frame, leaf)
    passed, missing = evaluate(leaf, frame)
    return passed if missing is None else np.where(missing, np.nan, passed)


def each_usable(known: Cohort, progress: Progress = silent) -> Iterator[Column]:
    """The columns that a rule can use, without identifiers. Raises an error if there is none."""
    unusable = {}
    for name, column in each_column(known, progress):
        if isinstance(column, str) or column.is_identifier:
            unusable[name] = column if isinstance(column, str) else IDENTIFIER
        else:
            yield column
    if len(unusable) == len(known.frame.columns):
        raise no_column(unusable)


def no_column(left_out: dict[str, str]) -> InputError:
    advice = "Use a file with a column of measurements or findings, or choose other columns."
    reasons = listed((f"{quoted(name)} {reason}" for name, reason in left_out.items()), 6)
    return InputError(f"There is no column to build a rule from: {reasons}. {advice}")


def each_column(known: Cohort, progress: Progress = silent) -> Iterator[tuple[str, Column | str]]:
    """Each name with its column, or with the reason why no rule can use it. One at a time, to bound the memory."""
    frame, scenario = known.frame, known.scenario
    roles = {"counts the patients": scenario.count, "names the patient": scenario.patient, "is the site": scenario.site}
    taken = {name: role for role, name in roles.items() if name} | dict.fromkeys(columns_of(scenario.outcome), OUTCOME)
    spoken_for = {str(find_column(frame, name).name): role for name, role in taken.items()}
    for place, name in enumerate(map(str, frame.columns)):
        progress(place / len(frame.columns))
        try:
            found = [spoken_for[name]] if name in spoken_for else _columns_named(name, known)
        except InputError:
            found = ["has cells that are not numbers"]
        usable = [each for each in found if isinstance(each, Column)]
        for each in usable or found[:1]:
            yield name, each


def _columns_named(name: str, known: Cohort) -> list[Column | str]:
    """One column or the reason against it; or one for each answer, where a cell holds several."""
    frame = known.frame
    series = find_column(frame, name)
    if f"{name} systolic" in frame and not holds_numbers(series):
        return ["is searched as its systolic and diastolic parts"]
    profile = profile_column(series)
    is_one_row_each = known.weights is None or bool(known.weights.max() == 1)
    if profile.answers:
        starts = profile.starting_conditions
        return [
            _column_or_reason(Column(name, leaf_values(frame, start)[known.rows], start), known) for start in starts
        ]
    if profile.kind in ("text", "empty"):
        return ["is empty" if profile.kind == "empty" else f"is text with more than {MOST_LEVELS} different values"]
    if profile.kind == "category":
        codes, levels = coded_levels(series)
        is_unique = 2 < len(np.unique(codes[codes >= 0])) == np.count_nonzero(codes >= 0)
        # The levels are sorted, and by their codes first, so that neither the rows' order nor a label changes a result.
        answered = (level for level in set(levels) if not is_non_answer(level))
        ordered = sorted(answered, key=lambda level: (code_of(level).number or 0, level))
        places = np.array(
            [*(ordered.index(each) if each in ordered else np.nan for each in levels), np.nan], np.float32
        )
        column = Column(name, places[codes[known.rows]], None, tuple(ordered), is_one_row_each and is_unique)
    else:
        start = profile.starting_conditions[0]
        values = leaf_values(frame, start)
        is_ordered = bool(profile.order) or is_listed_in_order(series)
        is_measured = profile.kind == "number" and not is_ordered
        is_id = is_measured and _is_identifier(name, values[~np.isnan(values)], is_one_row_each)
        column = Column(name, values[known.rows], start, (), is_id, is_ordered)
    return [_column_or_reason(column, known)]


def _column_or_reason(column: Column, known: Cohort) -> Column | str:
    present = ~np.isnan(column.values)
    if not ((present & known.is_case).any() and (present & known.outcome.no).any()):
        return f"is empty in every patient {'without' if (present & known.is_case).any() else 'with'} the outcome"
    return column if np.nanmin(column.values) < np.nanmax(column.values) else "has the same value in every patient"


class Screened(NamedTuple):
    column: str
    condition: str
    auc: float
    low: float
    high: float
    missing: int
    gives_away: bool


def screen(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> pd.DataFrame:
    """Each usable column's AUC with DeLong's 95% interval, best first. Of several answers, only the best is listed."""
    known = known_patients(frame, scenario)
    rows = [
        screened(column, known.is_case, known.weights, known.design.patients) for column in each_usable(known, progress)
    ]
    return pd.DataFrame(sorted(rows, key=lambda row: -row.auc)).drop_duplicates("column", ignore_index=True)


def favoured(frame: pd.DataFrame, scenario: Scenario, leaf: Leaf) -> Leaf:
    """The condition or its opposite, whichever points to the outcome. Unchanged where the data cannot say."""
    try:
        is_wrong = auc_of(known_patients(frame, scenario), leaf) < 0.5
    except InputError:
        return leaf
    return cast(Leaf, negate(leaf)) if is_wrong else leaf


def auc_of(known: Cohort, leaf: Leaf) -> float:
    """The AUC of the condition's column in the condition's own direction, whatever its cutoff."""
    auc, _ = separation(leaf_values(known.frame, leaf)[known.rows], known.is_case, known.weights)
    return 1 - auc if isinstance(leaf, Threshold) and not leaf.passes_above else auc


def separation(values: NDArray[Any], is_case: Mask, weights: Counts | None = None) -> tuple[float, float]:
    """The AUC of higher values among those who have one, and its standard error."""
    return _delong(_patients_by_value(values, is_case, weights)[1])


def screened(column: Column, is_case: Mask, weights: Counts | None = None, patients: Numbers | None = None) -> Screened:
    distinct, people = _patients_by_value(column.values, is_case, weights)
    leaf, compared, values = column.start, people, column.values
    if leaf is None:
        shares = people / people.sum(axis=1, keepdims=True)
        gains = shares[0] - shares[1]
        best = int((gains if len(gains) == 2 else np.abs(gains)).argmax())
        leaf = Levels(column.name, (column.levels[int(distinct[best])],))
        compared = np.column_stack([people.sum(axis=1) - people[:, best], people[:, best]])
        values = np.where(np.isnan(values), np.nan, values == distinct[best])
    auc, error = _delong(compared)
    if patients is not None and math.isfinite(error):
        error = max(error, _clustered_error(values, is_case, patients, auc))
    condition, auc = (leaf, auc) if auc >= 0.5 else (negate(leaf), 1 - auc)
    lacking = np.array([patients_in(side, weights) for side in (is_case, ~is_case)]) - people.sum(axis=1)
    low, high = max(auc - Z_95 * error, 0.0), min(auc + Z_95 * error, 1.0)
    return Screened(column.name, str(condition), auc, low, high, int(lacking.sum()), _gives_away(auc, people, lacking))


def _patients_by_value(values: NDArray[Any], is_case: Mask, weights: Counts | None) -> tuple[NDArray[Any], Floats]:
    """The distinct values, rising, and the patients who have each: with the outcome, and without."""
    present = ~np.isnan(values)
    distinct = np.unique(values[present])
    people = np.zeros((2, len(distinct)))
    for side, rows in enumerate((present & is_case, present & ~is_case)):
        # Looking up sorted values is several times quicker. Rows with weights are left in step with them.
        own, counts = (np.sort(values[rows]), None) if weights is None else (values[rows], weights[rows])
        people[side] = np.bincount(np.searchsorted(distinct, own), counts, len(distinct))
    return distinct, people


def _delong(people: Floats) -> tuple[float, float]:
    """The AUC of higher values, and its standard error."""
    sizes = people.sum(axis=1)
    if sizes.min() == 0:
        return 0.5, math.inf
    below = people.cumsum(axis=1) - people / 2
    auc = float(people[0] @ below[1] / sizes.prod())
    if sizes.min() < 2:
        return auc, math.inf
    placements = np.stack([below[1] / sizes[1], 1 - below[0] / sizes[0]])
    return auc, math.sqrt(((people * (placements - auc) ** 2).sum(axis=1) / (sizes * (sizes - 1))).sum())


def _clustered_error(values: NDArray[Any], is_case: Mask, patients: Numbers, auc: float) -> float:
    """The AUC's standard error when patients have several rows: DeLong's placements are summed for each patient."""
    present = ~np.isnan(values)
    values, is_case, patients = values[present], is_case[present], renumbered(patients[present], 0)
    deviations = np.empty(len(values))
    for side, sign in ((is_case, 1), (~is_case, -1)):
        own, others = sign * values[side].astype(np.float64), np.sort(sign * values[~side].astype(np.float64))
        placements = (others.searchsorted(own, "left") + others.searchsorted(own, "right")) / (2 * len(others))
        deviations[side] = (placements - auc) / len(own)
    sums = np.bincount(patients, deviations)
    return math.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) if len(sums) > 1 else math.inf


def _gives_away(auc: float, people: Floats, lacking: Floats) -> bool:
    """Whether a column all but restates the outcome: by its order, by its levels, or by who has a value at all."""
    sizes = people.sum(axis=1)
    totals = sizes + lacking
    if totals.min() >= _FEWEST_TO_JUDGE and abs(np.subtract(*lacking / totals)) >= _LEAKING_YOUDEN:
        return True
    if sizes.min() < _FEWEST_TO_JUDGE:
        return auc == 1 and not lacking.any()
    has_levels = people.shape[1] <= min(_MOST_CODES, sizes.sum() / _PATIENTS_A_LEVEL, sizes.min())
    by_levels = np.abs(np.subtract(*people / sizes[:, None])).sum() / 2 if has_levels else 0
    return bool(auc >= _LEAKING_AUC or by_levels >= _LEAKING_YOUDEN)
