"""What a scenario remembers of how its rule came about, and of what it is compared with."""

from dataclasses import dataclass
from typing import NamedTuple

from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import MAX_FOUND_CONDITIONS, MAX_PATIENTS, MAX_SEED, is_between, texts, whole_number
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Condition

_MOST = MAX_PATIENTS


class Rung(NamedTuple):
    """A kind of rule: “at least m of” or else AND and OR, with so many conditions. Rungs sort from the simplest up."""

    is_counted: bool
    conditions: int


def _rung(value: object) -> Rung:
    match value:
        case [bool(is_counted), conditions]:
            return Rung(is_counted, whole_number("A rung’s conditions", conditions, 1, _MOST))
    raise InputError(f"A rung says whether its rule counts findings, and how many it has; not {quoted(value)}.")


@dataclass(frozen=True)
class SearchRecord:
    """The aim that the rule was picked for. With ``folds``, a search picked it, and the rates are cross-validated.

    ``columns`` is how many columns the search chose from; 0 if it was given its variables. ``low`` and ``high``
    bound the cross-validated Youden's J. The rest lets the search be repeated: the ``candidates`` are its columns or
    its variables, ``longest`` its limit on conditions, and ``rung`` the rule taken in place of its default. It ran
    with this ``seed`` on so many ``patients``, and sought its J within the column ``site``. ``is_edited`` says that
    the rule or its patients have changed since, so that only the aim and the number of columns still hold.
    ``labelled`` are the columns of codes that had labels at the time; up to format 3, that was not recorded.
    """

    by: str = "youden"
    minimum: float | None = None
    folds: int = 0
    columns: int = 0
    sensitivity: float | None = None
    specificity: float | None = None
    low: float | None = None
    high: float | None = None
    candidates: tuple[str, ...] = ()
    longest: int | None = None
    rung: Rung | None = None
    seed: int = 0
    site: str | None = None
    patients: int = 0
    is_edited: bool = False
    labelled: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "minimum", self.aim.minimum)
        for name in ("folds", "columns", "patients"):
            object.__setattr__(self, name, whole_number(f"The search’s {name}", getattr(self, name), 0, _MOST))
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
    """The released setting ``testing``. ``seen``: the held-out patients took part in the tuning.

    ``tries`` counts the rules that they have tested, and ``done`` says that this very rule is one of those.
    """

    seen: bool = False
    tries: int = 0
    done: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "tries", whole_number("The number of rules tried", self.tries, 0, _MOST))
        if not (isinstance(self.seen, bool) and isinstance(self.done, bool)):
            raise InputError("A test’s “seen” and “done” must be true or false.")


@dataclass(frozen=True)
class Comparator:
    """A published rule, such as qSOFA, that is shown beside the user's own."""

    name: str
    rule: Condition

    def __str__(self) -> str:
        return f"{self.name}: {self.rule}"
