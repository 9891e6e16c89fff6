"""What a scenario remembers of how its rule came about, and of what it is compared with."""

from dataclasses import dataclass, fields

from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import is_between, whole_number
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Condition

_MOST = 10**9


@dataclass(frozen=True)
class SearchRecord:
    """The aim that the rule was picked for. With ``folds``, a search picked it, and the rates are cross-validated.

    ``columns`` is how many columns the search chose from; 0 if it was given its variables. ``low`` and ``high``
    bound the cross-validated Youden's J.
    """

    by: str = "youden"
    minimum: float | None = None
    folds: int = 0
    columns: int = 0
    sensitivity: float | None = None
    specificity: float | None = None
    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "minimum", self.aim.minimum)
        for name in ("folds", "columns"):
            object.__setattr__(self, name, whole_number(f"The search’s {name}", getattr(self, name), 0, _MOST))
        for field in fields(self)[4:]:
            if (value := getattr(self, field.name)) is not None:
                if not is_between(value, -1, 1):
                    raise InputError(f"The search’s {field.name} must lie from −1 to 1, not {quoted(value)}.")
                object.__setattr__(self, field.name, float(value))

    @property
    def aim(self) -> Aim:
        return Aim(self.by, self.minimum)


@dataclass(frozen=True)
class HeldOutRecord:
    """``seen``: the held-out patients took part in the tuning. ``tries``: how many rules they have tested.

    ``done`` says that this very rule is one of those.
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
