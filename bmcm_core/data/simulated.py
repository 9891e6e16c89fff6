"""Simulated patients, for whom the truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook, Entry
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import percent
from bmcm_core.limits import MAX_SEED, is_between, whole_number
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario

# Far more than a lesson needs. It bounds the memory that a link can ask for.
MOST_PATIENTS = 100_000
# About that of the diabetes example, 111 of 442.
_NOISE_PREVALENCE = 0.25
# So rare that a good test still has a low PPV.
_RARE_PREVALENCE = 0.03
# The rare disease's cutoff, above which lie 5% of the healthy.
_RAISED = 95
_TESTS = {f"test_{letter}": Entry(f"Test {letter.upper()}") for letter in "abcd"}
SCENARIO = Scenario.parse("disease", [f"{test} > 50" for test in _TESTS], iterations=100)
RARE_SCENARIO = SCENARIO.with_cutoffs(dict.fromkeys(SCENARIO.thresholds, _RAISED))
PLANTED_RULE = Rule(SCENARIO.variables, ("and", "or", "and"))


@dataclass(frozen=True)
class Simulation:
    """``noise`` is the share of outcomes that are flipped after the planted rule has set them."""

    kind: str
    patients: int = 500
    noise: float = 0.1
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in ("noise", "planted", "rare"):
            raise InputError(f"A simulation is “noise”, “planted” or “rare”, not {quoted(self.kind)}.")
        whole_number("The number of simulated patients", self.patients, 10, MOST_PATIENTS)
        whole_number("The simulation’s seed", self.seed, 0, MAX_SEED)
        if not is_between(self.noise, 0, 0.5):
            raise InputError(f"The noise must be a share from 0 to 0.5, not {quoted(self.noise)}.")

    def dataset(self) -> Dataset:
        # RandomState's stream is frozen for good, so a saved link gives the same patients under any NumPy.
        draws = np.random.RandomState(self.seed).random_sample((self.patients, len(_TESTS) + 1))
        frame = pd.DataFrame(np.ceil(100 * draws[:, 1:]).astype(np.int64), columns=list(_TESTS))
        if self.kind == "noise":
            disease, title = draws[:, 0] < _NOISE_PREVALENCE, "Simulated noise"
            truth = "The disease has nothing to do with the tests."
        elif self.kind == "rare":
            disease, title = draws[:, 0] < _RARE_PREVALENCE, "Simulated rare disease"
            # The upper half of the draws is squeezed into the values above the cutoff.
            frame = frame.mask((frame > 50) & disease[:, None], _RAISED + (frame - 41) // 10)
            truth = f"Each test is above {_RAISED} in half of the ill, and in {100 - _RAISED}% of the others."
        else:
            disease = PLANTED_RULE.predict(frame).to_numpy(bool) ^ (draws[:, 0] < self.noise)
            title = "Simulated rule"
            truth = f"The disease follows A AND B OR C AND D, with {percent(self.noise)} of outcomes flipped."
        credit = f"Simulated data: these {self.patients:,} patients do not exist. {truth}"
        names = Codebook(_TESTS | {"disease": Entry("Disease")})
        return Dataset(frame.assign(disease=disease.astype(int)), title, credit, names)
