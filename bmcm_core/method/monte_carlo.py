"""Step 2, by Monte Carlo: each patient draws operator rows, and a row drawn again counts once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bmcm_core.errors import InputError
from bmcm_core.limits import MAX_DRAWS
from bmcm_core.method.counts import Counts, PatternCounts
from bmcm_core.method.operator_rows import Codes, Rows, flags
from bmcm_core.progress import Progress, silent
from bmcm_core.question.leaf_evaluation import Mask

# Draws that are made at once: enough for one patient at the most iterations, and few enough for a processor's cache.
_BLOCK = 1 << 17
# Any small width would do, but another would change the draws of every saved seed.
_FIRST_SEGMENT = 8
# Repeats are found by sorting, or for many draws in a table of all rows, if that is small: 8 MB at most. Both ways give
# the same counts.
_MOST_DRAWS_TO_SORT = 512
_MOST_SLOTS_IN_A_TABLE = 21


@dataclass(frozen=True, eq=False)
class SampledCounts:
    """``faithful`` has a row for AND and one for OR. ``coverage`` is the share of all pairs that were drawn."""

    faithful: Counts
    coverage: float


def _active_patients(counts: PatternCounts) -> int:
    """Those who draw: all but the null rows."""
    return int((counts.with_outcome + counts.without_outcome) @ ~counts.is_null)


def saturation(counts: PatternCounts) -> int:
    """Iterations by which every patient has drawn every row, except once in about 20,000 runs."""
    rows = 1 << (counts.variables - 1)
    return math.ceil(rows * (math.log(rows * max(_active_patients(counts), 1)) + 10))


def draws_needed(counts: PatternCounts, iterations: int) -> int:
    return _active_patients(counts) * min(iterations, saturation(counts))


def count_by_monte_carlo(
    counts: PatternCounts, iterations: int, seed: int, progress: Progress = silent
) -> SampledCounts:
    """Patients draw in the order of their patterns, so the order of the data's rows changes nothing."""
    if (draws := draws_needed(counts, iterations)) > MAX_DRAWS:
        raise InputError(
            f"{iterations:,} iterations for these patients need {draws:,} draws; the limit is {MAX_DRAWS:,}. "
            "Use fewer iterations, or count exactly, which is quicker and has no sampling error."
        )
    # Once everything has been drawn, further iterations add nothing.
    sample = _sample(counts, min(iterations, saturation(counts)), seed, progress)
    if sample.coverage < 1 and iterations > saturation(counts):
        return _sample(counts, iterations, seed, progress)
    return sample


def last_draws(counts: PatternCounts, iterations: int, seed: int) -> tuple[Rows, Mask, Mask, Mask]:
    """Each patient's row in the last iteration, and whether it is new to them, is faithful, and they are a case."""
    blocks = []
    for codes, rows in _draws(counts, iterations, seed):
        last = rows[:, -1:].copy()
        is_new = (rows[:, :-1] != last).all(axis=1, keepdims=True)
        blocks.append((last, is_new, _is_faithful(codes, last, counts.variables), (codes & 1).astype(bool)))
    rows, is_new, is_faithful, has_outcome = (np.concatenate(part).ravel() for part in zip(*blocks, strict=True))
    return rows, is_new, is_faithful, has_outcome


def _is_faithful(codes: Codes, rows: Rows, variables: int) -> Mask:
    return np.asarray(flags(codes, rows, variables) == (codes & 1).astype(bool))


def _sample(counts: PatternCounts, iterations: int, seed: int, progress: Progress) -> SampledCounts:
    slots, patients = counts.variables - 1, _active_patients(counts)
    with_or = np.zeros(slots, np.int64)
    faithful_pairs = drawn_pairs = done = 0
    for codes, rows in _draws(counts, iterations, seed):
        new = _one_of_each(rows, slots)
        faithful = _is_faithful(codes, rows, counts.variables) & new
        drawn_pairs += int(np.count_nonzero(new))
        faithful_pairs += int(np.count_nonzero(faithful))
        rows *= faithful
        with_or += ors_by_slot(rows, slots)
        done += len(rows)
        progress(done / patients)
    coverage = drawn_pairs / (patients << slots) if patients else 1.0
    return SampledCounts(np.stack([faithful_pairs - with_or, with_or]), coverage)


def _one_of_each(rows: Rows, slots: int) -> Mask:
    """Marks one copy of each row that a patient drew. It may reorder a patient's rows."""
    new = np.ones(rows.shape, bool)
    if rows.shape[1] <= _MOST_DRAWS_TO_SORT or slots > _MOST_SLOTS_IN_A_TABLE:
        rows.sort(axis=1)
        np.not_equal(rows[:, 1:], rows[:, :-1], out=new[:, 1:])
        return new
    # Every draw writes its number at its row's place. Of the copies of a row, one finds its own number there.
    numbers = np.arange(rows.shape[1], dtype=np.min_scalar_type(rows.shape[1]))
    table = np.empty(1 << slots, numbers.dtype)
    for drawn, marks in zip(rows.astype(np.intp), new, strict=True):
        table[drawn] = numbers
        np.equal(table.take(drawn), numbers, out=marks)
    return new


def ors_by_slot(rows: Rows, slots: int) -> list[int]:
    """How many of the rows have OR in each slot. Single bytes are quicker to count than words."""
    planes = [(rows >> start).astype(np.uint8) for start in range(0, slots, 8)]
    return [int(np.count_nonzero(planes[slot // 8] & (1 << slot % 8))) for slot in range(slots)]


def _draws(counts: PatternCounts, iterations: int, seed: int) -> Iterator[tuple[Codes, Rows]]:
    """For a block of patients at a time: their codes as a column, and their rows, indexed [patient, iteration].

    Iterations come in segments of doubling width, each from a stream of its own. A patient's i-th draw is
    therefore the same whatever the number of iterations, and so more iterations extend the same draws.
    """
    codes, people = counts.cells
    ends = np.where(counts.is_null[counts.places_of(codes)], 0, people).cumsum()
    patients, slots = _active_patients(counts), counts.variables - 1
    edges = [0, _FIRST_SEGMENT]
    while edges[-1] < iterations:
        edges.append(2 * edges[-1])
    streams = [np.random.PCG64(child) for child in np.random.SeedSequence(seed).spawn(len(edges) - 1)]
    block = _BLOCK // edges[-1]
    for start in range(0, patients, block):
        rows = np.empty((min(block, patients - start), iterations), np.uint32)
        for stream, first, end in zip(streams, edges, edges[1:], strict=False):
            words = stream.random_raw((len(rows), (end - first) // 2)).view(np.uint32)
            np.bitwise_and(words[:, : iterations - first], (1 << slots) - 1, out=rows[:, first:end])
        cells = np.searchsorted(ends, np.arange(start, start + len(rows)), side="right")
        yield codes[cells, None], rows
