"""What makes one rule better than another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import is_between, percent_hint

AIMS = {
    "youden": "Youden’s J",
    "accuracy": "accuracy",
    "specificity": "specificity at a minimum sensitivity",
    "sensitivity": "sensitivity at a minimum specificity",
}
_FLOORED = {"specificity": "sensitivity", "sensitivity": "specificity"}


@dataclass(frozen=True)
class Aim:
    """With ``by="specificity"``, ``minimum`` is the least sensitivity that will do; and the reverse."""

    by: str = "youden"
    minimum: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.by, str) or self.by not in AIMS:
            raise InputError(f"The aim must be one of {listed(AIMS)}, not {quoted(self.by)}.")
        if self.floored is None:
            if self.minimum is not None:
                raise InputError(f"A minimum goes with the aims specificity and sensitivity, not with {self.by}.")
        elif not is_between(self.minimum, 0, 1):
            wanted = f"This aim needs a minimum {self.floored} from 0 to 1"
            raise InputError(f"{wanted}, not {quoted(self.minimum)}.{percent_hint(self.minimum)}")
        object.__setattr__(self, "minimum", None if self.minimum is None else float(self.minimum))

    @property
    def floored(self) -> str | None:
        """The rate that must reach the minimum."""
        return _FLOORED.get(self.by)

    def score(self, tp: Any, fp: Any, cases: float, controls: float) -> NDArray[np.float64]:
        """Higher is better, and equal tables score the same.

        With a minimum, the other rate breaks ties, and rules that miss the minimum score below 0.
        """
        tn = controls - fp
        if self.by == "youden":
            return np.asarray((tp * controls - fp * cases) / (cases * controls))
        if self.minimum is None:
            return np.asarray((tp + tn) / (cases + controls))
        sides = [(tn, controls), (tp, cases)]
        (gained, of_all), (kept, of_floor) = sides if self.by == "specificity" else sides[::-1]
        met = (gained + kept / (of_floor + 1)) / of_all
        missed = (kept + gained / (of_all + 1)) / of_floor - 2
        return np.asarray(np.where(kept / of_floor >= self.minimum, met, missed))

    def __str__(self) -> str:
        if self.minimum is None:
            return AIMS[self.by]
        return f"{self.by} at a {self.floored} of {plain(round(100 * self.minimum, 6))}% or more"
