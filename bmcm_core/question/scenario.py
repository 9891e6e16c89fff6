"""Every setting of an analysis, in one frozen value."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, Literal, Self

import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import counted
from bmcm_core.limits import MAX_GROUP_DEPTH, MAX_ITERATIONS, MAX_SEED, MAX_VARIABLES, is_between, share, whole_number
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import (
    OPERATORS,
    Condition,
    Leaf,
    Operator,
    Threshold,
    columns_of,
    depth,
    leaves,
    map_leaves,
)
from bmcm_core.question.evaluation import resolve
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.rules import Rule

IntervalMethod = Literal["wilson", "exact"]
INTERVAL_NAMES: dict[IntervalMethod, str] = {"wilson": "Wilson", "exact": "Clopper–Pearson"}


@dataclass(frozen=True)
class Scenario:
    """``operators`` has an entry for each slot: set by hand, or None. ``iterations=None`` counts exactly.

    ``tuned`` records that the cutoffs or the rule were picked for doing well on these patients. If a
    search picked them, ``cross_validated`` is its Youden's J on patients that it had not seen.
    """

    outcome: Condition
    variables: tuple[Condition, ...]
    operators: tuple[Operator | None, ...]
    iterations: int | None = None
    seed: int = 0
    alpha: float = 0.05
    interval: IntervalMethod = "wilson"
    count: str | None = None
    tuned: bool = False
    cross_validated: float | None = None

    def __post_init__(self) -> None:
        if len(self.variables) > MAX_VARIABLES:
            raise InputError(
                f"At most {MAX_VARIABLES} variables fit in one rule, not {len(self.variables)}. "
                "Remove some, or join some in a group."
            )
        if max(map(depth, self.conditions)) > MAX_GROUP_DEPTH:
            raise InputError(f"Groups may nest at most {MAX_GROUP_DEPTH} deep.")
        if len(self.operators) != (slots := _slots(self.variables)):
            raise InputError(
                f"Operators need one entry a slot: {slots} for {counted(len(self.variables), 'variable')}, "
                f"not {len(self.operators)}."
            )
        if self.iterations is not None:
            iterations = whole_number("Iterations", self.iterations, 1, MAX_ITERATIONS)
            object.__setattr__(self, "iterations", iterations)
        object.__setattr__(self, "seed", whole_number("The seed", self.seed, 0, MAX_SEED))
        object.__setattr__(self, "alpha", share("The significance level alpha", self.alpha))
        if not isinstance(self.interval, str) or self.interval not in INTERVAL_NAMES:
            raise InputError(f"The interval must be “wilson” or “exact”, not {quoted(self.interval)}.")
        if not isinstance(self.count, str | None):
            raise InputError(f"The count must be the name of a column, not {quoted(self.count)}.")
        if not isinstance(self.tuned, bool):
            raise InputError(f"The setting “tuned” must be true or false, not {quoted(self.tuned)}.")
        youden = self.cross_validated
        if youden is not None and not (self.tuned and is_between(youden, -1, 1)):
            raise InputError(f"A cross-validated J goes with “tuned” and lies from −1 to 1; this is {quoted(youden)}.")
        object.__setattr__(self, "cross_validated", None if youden is None else float(youden))

    @classmethod
    def parse(cls, outcome: object, variables: object, operators: object = None, **settings: Any) -> Self:
        """A scenario from conditions and operators as users write them."""
        parsed = tuple(map(parse_condition, _items("Variables", variables)))
        by_hand = [None] * _slots(parsed) if operators is None else _items("Operators", operators)
        return cls(parse_condition(outcome), parsed, tuple(map(_operator, by_hand)), **settings)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return (self.outcome, *self.variables)

    @property
    def leaves(self) -> list[Leaf]:
        return list(leaves(*self.conditions))

    @property
    def columns(self) -> list[str]:
        """Every column in use."""
        return list(dict.fromkeys([*columns_of(*self.conditions), *([] if self.count is None else [self.count])]))

    @property
    def thresholds(self) -> dict[int, Threshold]:
        """The conditions with a cutoff, by their place in ``leaves``."""
        return {place: leaf for place, leaf in enumerate(self.leaves) if isinstance(leaf, Threshold)}

    def leaf_places(self, condition: int) -> range:
        """Where in ``leaves`` those of one of ``conditions`` lie."""
        return range(*(len(list(leaves(*self.conditions[:stop]))) for stop in (condition, condition + 1)))

    def chosen(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        optional = (field for field in fields(self) if field.default is not MISSING)
        return {field.name: value for field in optional if (value := getattr(self, field.name)) != field.default}

    def with_leaves(self, changes: Mapping[int, Leaf]) -> Self:
        """Other conditions at these places of ``leaves``."""
        places = itertools.count()
        outcome, *variables = (
            map_leaves(condition, lambda leaf: changes.get(next(places), leaf)) for condition in self.conditions
        )
        return replace(self, outcome=outcome, variables=tuple(variables))

    def with_cutoffs(self, cutoffs: Mapping[int, float]) -> Self:
        thresholds = self.thresholds
        return self.with_leaves({place: replace(thresholds[place], cutoff=float(cutoffs[place])) for place in cutoffs})

    def with_rule(self, rule: Rule) -> Self:
        """The rule's variables, with its operators set by hand."""
        return replace(self, variables=rule.variables, operators=rule.operators)

    def with_variables(self, variables: Iterable[Condition]) -> Self:
        """Other variables, with every slot left to the method."""
        chosen = tuple(variables)
        return replace(self, variables=chosen, operators=(None,) * _slots(chosen))

    def resolved(self, frame: pd.DataFrame) -> Self:
        """The scenario with its columns spelled as the frame spells them."""
        outcome, *variables = (resolve(condition, frame) for condition in self.conditions)
        count = None if self.count is None else str(find_column(frame, self.count).name)
        return replace(self, outcome=outcome, variables=tuple(variables), count=count)

    def to_dict(self) -> dict[str, Any]:
        """The keywords of ``analyze``, and of ``parse``."""
        return {
            "outcome": str(self.outcome),
            "variables": [str(variable) for variable in self.variables],
            "operators": list(self.operators),
            "iterations": self.iterations,
            "seed": self.seed,
            "alpha": self.alpha,
            "interval": self.interval,
            "count": self.count,
            "tuned": self.tuned,
            "cross_validated": self.cross_validated,
        }


def _slots(variables: tuple[Condition, ...]) -> int:
    return max(len(variables) - 1, 0)


def _items(name: str, value: object) -> list[Any]:
    if isinstance(value, str | bytes | dict | set) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, not {quoted(repr(value))}.")
    return list(value)


def _operator(value: object) -> Operator | None:
    if value is None:
        return None
    for operator in OPERATORS:
        if isinstance(value, str) and value.lower() == operator:
            return operator
    raise InputError(f"An operator must be “and”, “or” or None, not {quoted(value)}.")
