"""The values of a scenario's settings, and the checks that make them from what a user gives."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import plain
from bmcm_core.limits import (
    MAX_FOUND_CONDITIONS,
    MAX_PATIENTS,
    MAX_SEED,
    is_between,
    percent_hint,
    share,
    texts,
    whole_number,
)
from bmcm_core.question.conditions import Condition
from bmcm_core.question.parsing import parse_condition, parse_number
from bmcm_core.question.selection import SECOND_FILE, HeldOut, Selection

AIMS = {
    "youden": "Youden’s J",
    "accuracy": "accuracy",
    "specificity": "specificity at a minimum sensitivity",
    "sensitivity": "sensitivity at a minimum specificity",
}
_FLOORED = {"specificity": "sensitivity", "sensitivity": "specificity"}


@dataclass(frozen=True)
class Aim:
    """What a search maximises. ``minimum`` is the least sensitivity when ``by`` is specificity, and the reverse."""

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
        if self.by == "specificity":
            gained, of_all, kept, of_floor = tn, controls, tp, cases
        else:
            gained, of_all, kept, of_floor = tp, cases, tn, controls
        met = (gained + kept / (of_floor + 1)) / of_all
        missed = (kept + gained / (of_all + 1)) / of_floor - 2
        return np.asarray(np.where(kept / of_floor >= self.minimum, met, missed))

    def __str__(self) -> str:
        if self.minimum is None:
            return AIMS[self.by]
        return f"{self.by} at a {self.floored} of {plain(round(100 * self.minimum, 6))}% or more"


class Rung(NamedTuple):
    """A kind of rule: “at least m of” or else AND and OR, with so many conditions. Rungs sort from the simplest up."""

    is_counted: bool
    conditions: int


def _rung(value: object) -> Rung:
    match value:
        case [bool(is_counted), conditions]:
            return Rung(is_counted, whole_number("A rung’s conditions", conditions, 1, MAX_PATIENTS))
    raise InputError(f"A rung says whether its rule counts findings, and how many it has; not {quoted(value)}.")


@dataclass(frozen=True)
class SearchRecord:
    """The aim that a rule was picked for, how its search did, and what is needed to repeat that search."""

    by: str = "youden"
    minimum: float | None = None
    folds: int = 0  # Above 0 if a search picked the rule. The rates below are then cross-validated.
    columns: int = 0  # How many the search chose from; 0 if it was given its variables.
    sensitivity: float | None = None
    specificity: float | None = None
    low: float | None = None  # With high, the interval of Youden's J.
    high: float | None = None
    candidates: tuple[str, ...] = ()  # The columns that were searched, or the variables that were given.
    longest: int | None = None  # The limit on conditions.
    rung: Rung | None = None  # The rule that the user took in place of the suggested one.
    seed: int = 0
    site: str | None = None  # The column within whose values J was maximised.
    patients: int = 0
    is_edited: bool = False  # The rule or its patients have changed since: only the aim and columns still hold.
    labelled: tuple[str, ...] | None = None  # The columns of codes that had labels. Not recorded up to format 3.

    def __post_init__(self) -> None:
        object.__setattr__(self, "minimum", self.aim.minimum)
        for name in ("folds", "columns", "patients"):
            object.__setattr__(self, name, whole_number(f"The search’s {name}", getattr(self, name), 0, MAX_PATIENTS))
        object.__setattr__(self, "candidates", texts("The search’s candidates", self.candidates))
        if self.labelled is not None:
            object.__setattr__(self, "labelled", texts("The search’s labelled columns", self.labelled))
        whole_number("The search’s seed", self.seed, 0, MAX_SEED)
        if not (isinstance(self.site, str | None) and isinstance(self.is_edited, bool)):
            raise InputError("A search’s “site” must be a column, and “is_edited” true or false.")
        if self.longest is not None:
            whole_number("The most conditions", self.longest, 1, MAX_FOUND_CONDITIONS)
        if self.rung is not None:
            object.__setattr__(self, "rung", _rung(self.rung))
        for name in ("sensitivity", "specificity", "low", "high"):
            if (value := getattr(self, name)) is not None:
                if not is_between(value, -1, 1):
                    raise InputError(f"The search’s {name} must lie from −1 to 1, not {quoted(value)}.")
                object.__setattr__(self, name, float(value))

    @property
    def aim(self) -> Aim:
        return Aim(self.by, self.minimum)


@dataclass(frozen=True)
class Candidates:
    """The columns that a search may use, as the user's changes to BMCM's own choice."""

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("added", "removed"):
            object.__setattr__(self, name, texts(f"The {name} columns", getattr(self, name)))


@dataclass(frozen=True)
class HeldOutRecord:
    """The setting ``testing``. ``seen`` says that the held-out patients took part in the tuning.

    ``tries`` counts the rules that were tested on them, and ``done`` says that this very rule is one of those.
    """

    seen: bool = False
    tries: int = 0
    done: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "tries", whole_number("The number of rules tried", self.tries, 0, MAX_PATIENTS))
        if not (isinstance(self.seen, bool) and isinstance(self.done, bool)):
            raise InputError("A test’s “seen” and “done” must be true or false.")


@dataclass(frozen=True)
class Comparator:
    """A published rule, such as qSOFA, that is shown beside the user's own."""

    name: str
    rule: Condition

    def __str__(self) -> str:
        return f"{self.name}: {self.rule}"


@dataclass(frozen=True)
class Setting:
    """How a field of ``Scenario`` is checked, and how it appears in a link, a saved file and a flag.

    ``check`` takes any value but the field's default, as a user gives it or as it is kept, and returns it as it is
    kept. ``kind`` is its type in JSON. ``counts_patients`` marks a setting that decides who is counted.
    """

    kind: type
    check: Callable[[Any], Any]
    help: str
    placeholder: str | None = None
    choices: Collection[str] | None = None
    counts_patients: bool = False


def choice_setting(name: str, choices: Collection[str], help: str, counts_patients: bool = False) -> Setting:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{name} must be {' or '.join(map(quoted, choices))}, not {quoted(value)}.")
        return value

    return Setting(str, check, help, choices=choices, counts_patients=counts_patients)


def column_setting(role: str, help: str) -> Setting:
    return Setting(str, partial(_as_column, role), help, "COLUMN", counts_patients=True)


def record_setting(kind: type, help: str, make: Callable[..., Any] | None = None) -> Setting:
    """A dataclass that is given as a dict of its fields. ``make`` builds it, if it does not check them itself."""
    names = [field.name for field in fields(kind)]

    def check(value: Any) -> Any:
        if isinstance(value, kind):
            return value
        if not isinstance(value, dict) or not value.keys() <= set(names):
            raise InputError(f"{quoted(value)} is no record of {help}. It may hold {listed(names)}.")
        return (make or kind)(**value)

    return Setting(dict, check, help, "JSON")


IfMissing = Literal["leave_out", "not_met"]
IF_MISSING = choice_setting(
    "if_missing",
    get_args(IfMissing),
    "a missing value leaves its patient out, or counts as not met (default: leave_out; for suggest, not_met)",
    counts_patients=True,
)


def _as_column(role: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"The {role} must be the name of a column, not {quoted(value)}.")
    return value


def as_tuned(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"The setting “tuned” must be true or false, not {quoted(value)}.")
    return value


def as_youden(value: Any) -> float:
    if not is_between(value, -1, 1):
        raise InputError(f"A cross-validated J lies from −1 to 1; this is {quoted(value)}.")
    return float(value)


def as_split_seed(value: Any) -> int:
    return whole_number("The seed of the split", value, 0, MAX_SEED)


def as_condition(value: Any) -> Condition:
    return value if isinstance(value, Condition) else parse_condition(value)


def as_held_out(value: Any) -> HeldOut:
    """In a link or a flag a share is text too."""
    if isinstance(value, Condition):
        return value
    if not isinstance(value, str):
        return share("The share that is set aside", value)
    if (number := parse_number(value)) is not None:
        return as_held_out(number)
    return value if value == SECOND_FILE else parse_condition(value)


def as_comparator(value: Any) -> Comparator:
    if isinstance(value, Comparator):
        return value
    name, colon, rule = value.partition(":") if isinstance(value, str) else ("", "", "")
    if not (colon and name.strip()):
        raise InputError(
            f"Write a comparator as a name, a colon and its rule, as in “Old age: age > 65”, not {quoted(value)}."
        )
    return Comparator(name.strip(), parse_condition(rule))


def as_selection(**given: Any) -> Selection:
    checks: dict[str, Callable[[Any], Any]] = {
        "where": as_condition,
        "held_out": as_held_out,
        "outcome": as_condition,
        "seed": as_split_seed,
        "count": partial(_as_column, "count"),
        "patient": partial(_as_column, "patient"),
    }
    chosen = {name: value for name, value in given.items() if value is not getattr(Selection, name)}
    found = Selection(**{name: checks[name](value) for name, value in chosen.items()})
    if isinstance(found.held_out, float) and found.outcome is None:
        raise InputError("The record of a random share lacks the outcome that it was drawn by.")
    return found


def to_json(value: Any) -> Any:
    """A setting as JSON has it."""
    if isinstance(value, Condition | Comparator):
        return str(value)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        return {field.name: to_json(getattr(value, field.name)) for field in fields(value)}
    return [*map(to_json, value)] if isinstance(value, tuple) else value
