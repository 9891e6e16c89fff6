"""A bounded sample of whole patients, for the shuffles of a study with sites or with several rows a patient."""

import bisect
from typing import NamedTuple

import numpy as np

from bmcm_core.evidence.blocks import Blocks, places_within, summed_by
from bmcm_core.method.design import Design
from bmcm_core.method.exact import Floats
from bmcm_core.method.patterns import Counts
from bmcm_core.question.design import Numbers, renumbered
from bmcm_core.question.passing import Mask


def drawn_from(people: Counts, most: int, rng: np.random.Generator) -> Numbers:
    """The entry of each of at most ``most`` patients."""
    ends = people.cumsum()
    patients = rng.choice(ends[-1], most, replace=False) if ends[-1] > most else np.arange(ends[-1])
    return np.searchsorted(ends, patients, side="right")


class BlockSample(NamedTuple):
    """``rows`` are those drawn. ``variances`` are the whole study's sums of squared worth: by row, and by patient."""

    rows: Numbers
    blocks: Blocks
    variances: tuple[float, float]

    def shuffled(self, rng: np.random.Generator, shuffles: int) -> tuple[Mask, Floats, Floats]:
        """Each shuffle's outcomes, its rows' worth, and the factor that scales its J to the study.

        On noise J shrinks with its standard error, which a sample or a shuffle of unequal patients changes. That error
        lies between those of independent and of identical rows, so the larger of their two ratios is safe for any.
        """
        is_case = self.blocks.shuffled(rng, shuffles)
        worth, patients = self.blocks.worth(is_case), self.blocks.patients
        own = np.array([(each**2).sum(axis=1) for each in (worth, summed_by(worth, patients, int(patients.max()) + 1))])
        # Where every patient has the same share of rows with the outcome, the sums by patient are rounding errors.
        ratios = np.array(self.variances)[:, None] / np.where(own > 1e-9 * own[0], own, np.inf)
        return is_case, worth, np.sqrt(ratios.max(axis=0))


def block_sample(
    is_case: Mask, people: Counts, design: Design, most: int, rng: np.random.Generator
) -> BlockSample | None:
    """At most ``most`` patients who ever have the outcome, and as many others. None if no site has both classes."""
    residuals = design.residuals(is_case, people)
    if not (total := float(people * is_case @ residuals)):
        return None
    by_row = float(people @ residuals**2) / total**2
    if design.patients is None:
        rows = np.concatenate([drawn_from(people * side, most, rng) for side in (is_case, ~is_case)])
        return BlockSample(rows, Blocks(is_case[rows], design.among(rows)), (by_row, by_row))
    patients = renumbered(design.patients, len(is_case))
    ever = np.bincount(patients, is_case) > 0
    drawn = np.concatenate([drawn_from(side.astype(np.int64), most, rng) for side in (ever, ~ever)])
    rows = _thinned(np.flatnonzero(np.isin(patients, drawn)), patients, 4 * most)
    by_patient = float((np.bincount(patients, residuals) ** 2).sum()) / total**2
    return BlockSample(rows, Blocks(is_case[rows], design.among(rows)), (by_row, by_patient))


def _thinned(rows: Numbers, patients: Numbers, most: int) -> Numbers:
    """Long series keep evenly spaced rows, and their last, so that at most ``most`` rows are left in all."""
    own = patients[rows]
    sizes = np.bincount(own)
    longest = bisect.bisect(range(1, sizes.max() + 1), most, key=lambda cap: int(np.minimum(sizes, cap).sum()))
    places = places_within(own)
    return np.asarray(rows[(places + 1) * longest // sizes[own] > places * longest // sizes[own]])
