"""The patients and columns that the shuffles search: a bounded sample, one entry a patient, with no gaps."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError
from bmcm_core.evidence.max_statistic.block_sample import BlockSample, block_sample, drawn_from
from bmcm_core.evidence.max_statistic.maximising import RankedColumns
from bmcm_core.method.cohort import Cohort
from bmcm_core.progress import Progress
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Leaf, Levels, leaves
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels
from bmcm_core.screening.usable import each_usable, leaf_values

# The search's time grows with patients × columns, so wide files get fewer patients. A smaller sample is quicker, but
# its line rests more on the scaling in permutation.py.
MOST_PER_CLASS = 1000
_FEWEST_PER_CLASS = 200
_CELLS_PER_CLASS = 200_000


class Subsample(NamedTuple):
    """``drawn`` of the ``patients``, each as those with the outcome and those without.

    Under a design the columns follow the rows of ``blocks``. Otherwise their order is free.
    """

    columns: RankedColumns
    drawn: tuple[int, int]
    patients: tuple[int, int]
    blocks: BlockSample | None = None


def sample_of(
    frame: pd.DataFrame, scenario: Scenario, any_column: bool, rng: np.random.Generator, progress: Progress
) -> Subsample:
    """The patients who are counted. ``any_column`` adds the usable columns that are not in use.

    Gaps are filled at random from the column's own values. So each column gives luck a full chance, as it
    would have among its own patients had it been picked instead.
    """
    cohort, in_use = Cohort.of(frame, scenario), list(leaves(*scenario.variables))
    people = np.ones(len(frame), np.int64) if cohort.weights is None else cohort.weights
    complete, outcome = people * cohort.has_values, cohort.outcome
    width = len(frame.columns) if any_column else len(in_use)
    most = int(np.clip(_CELLS_PER_CLASS // width, _FEWEST_PER_CLASS, MOST_PER_CLASS))
    parts = [drawn_from(among * side, most, rng) for among in (complete, people - complete) for side in outcome]
    blocks, drawn = None, (len(parts[0]), len(parts[1]))
    patients = int(complete @ outcome.yes), int(complete @ outcome.no)
    if design := cohort.design:
        known = np.flatnonzero(complete * ~outcome.undecided)
        if blocks := block_sample(outcome.yes[known], complete[known], design.among(known), most, rng):
            parts[:2] = [known[blocks.rows]]
            drawn = int(outcome.yes[parts[0]].sum()), int(outcome.no[parts[0]].sum())
        else:
            patients = 0, 0
    sample = cohort.sample(np.concatenate(parts))
    found = [(_values(sample.frame, leaf), isinstance(leaf, Levels)) for leaf in in_use]
    if any_column:
        with suppress(InputError):
            others = each_usable(sample, progress)
            found += [(column.values, column.start is None) for column in others]
    values = np.array([column for column, _ in found], np.float64)
    # Sorted, so that neither the order of the rows nor their being counted changes the line.
    own = values[:, : sum(drawn)]
    own = own[:, np.lexsort(own)] if sum(drawn) and not blocks else own.copy()
    ranks = np.array([_ranks(*pair, rng) for pair in zip(own, values, strict=True)])
    columns = RankedColumns(ranks, np.array([is_unordered for _, is_unordered in found]))
    return Subsample(columns, drawn, patients, blocks)


def _values(table: pd.DataFrame, leaf: Leaf) -> NDArray[Any]:
    if not isinstance(leaf, Levels):
        return leaf_values(table, leaf)
    codes, levels = coded_levels(find_column(table, leaf.column))
    places: NDArray[Any] = np.append(np.unique(levels, return_inverse=True)[1], np.nan)[codes]
    return places


def _ranks(own: NDArray[np.float64], donors: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.int16]:
    if (gaps := np.isnan(own)).any():
        present = np.sort(donors[~np.isnan(donors)])
        own[gaps] = rng.choice(present, gaps.sum()) if present.size else 0
    return np.unique(own, return_inverse=True)[1].astype(np.int16)
