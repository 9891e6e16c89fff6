"""How a setting of the scenario is declared. The link, the saved file, the JSON and the flag follow from that."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Literal, get_args

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.limits import MAX_SEED, is_between, share, whole_number
from bmcm_core.question.conditions import Condition
from bmcm_core.question.parsing import parse_condition, parse_number
from bmcm_core.question.records import Comparator
from bmcm_core.question.selection import SECOND_FILE, HeldOut, Selection

Check = Callable[[Any], Any]


@dataclass(frozen=True)
class Setting:
    """``check`` takes a value as a user gives it, or as it is kept, and returns it as it is kept.

    ``kind`` is its type in JSON. ``counts_patients`` marks a setting that decides who is counted.
    """

    kind: type
    check: Check
    help: str
    placeholder: str | None = None
    choices: Collection[str] | None = None
    counts_patients: bool = False


def optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def choice(name: str, choices: Collection[str], help: str, counts_patients: bool = False) -> Setting:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"{name} must be {' or '.join(map(quoted, choices))}, not {quoted(value)}.")
        return value

    return Setting(str, check, help, choices=choices, counts_patients=counts_patients)


IfMissing = Literal["leave_out", "not_met"]
IF_MISSING = choice(
    "if_missing",
    get_args(IfMissing),
    "a missing value leaves its patient out, or counts as not met (default: leave_out; for suggest, not_met)",
    counts_patients=True,
)


def switch(name: str, help: str) -> Setting:
    def check(value: Any) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"The setting {quoted(name)} must be true or false, not {quoted(value)}.")
        return value

    return Setting(bool, check, help)


def column(role: str, help: str) -> Setting:
    def check(value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"The {role} must be the name of a column, not {quoted(value)}.")
        return value

    return Setting(str, optional(check), help, "COLUMN", counts_patients=True)


def youden(value: Any) -> float:
    if not is_between(value, -1, 1):
        raise InputError(f"A cross-validated J lies from −1 to 1; this is {quoted(value)}.")
    return float(value)


def condition(value: Any) -> Condition:
    return value if isinstance(value, Condition) else parse_condition(value)


def set_aside(value: Any) -> HeldOut:
    """In a link or a flag a share is text too."""
    if isinstance(value, Condition):
        return value
    if not isinstance(value, str):
        return share("The share that is set aside", value)
    number = parse_number(value)
    return value if value == SECOND_FILE else parse_condition(value) if number is None else set_aside(number)


def named_rule(value: Any) -> Comparator:
    if isinstance(value, Comparator):
        return value
    name, colon, rule = value.partition(":") if isinstance(value, str) else ("", "", "")
    if not (colon and name.strip()):
        raise InputError(
            f"Write a comparator as a name, a colon and its rule, as in “Old age: age > 65”, not {quoted(value)}."
        )
    return Comparator(name.strip(), parse_condition(rule))


def selection(**given: Any) -> Selection:
    checks: dict[str, Check] = {
        "where": optional(condition),
        "held_out": optional(set_aside),
        "outcome": optional(condition),
        "seed": lambda value: whole_number("The seed of the split", value, 0, MAX_SEED),
        "count": column("count", "").check,
        "patient": column("patient", "").check,
    }
    found = Selection(**{name: checks[name](value) for name, value in given.items()})
    if isinstance(found.held_out, float) and found.outcome is None:
        raise InputError("The record of a random share lacks the outcome that it was drawn by.")
    return found


def parts(kind: type, help: str, make: Callable[..., Any] | None = None) -> Setting:
    names = [field.name for field in fields(kind)]

    def check(value: Any) -> Any:
        if value is None or isinstance(value, kind):
            return value
        if not isinstance(value, dict) or not value.keys() <= set(names):
            raise InputError(f"{quoted(value)} is no record of {help}. It may hold {listed(names)}.")
        return (make or kind)(**value)

    return Setting(dict, check, help, "JSON")


def written(value: Any) -> Any:
    """A setting as JSON has it."""
    if isinstance(value, Condition | Comparator):
        return str(value)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        return {field.name: written(getattr(value, field.name)) for field in fields(value)}
    return [*map(written, value)] if isinstance(value, tuple) else value
