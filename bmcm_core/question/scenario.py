"""Every setting of an analysis in one frozen value, and which settings an edit of it makes untrue."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal, Self

import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.limits import MAX_GROUP_DEPTH, MAX_ITERATIONS, MAX_SEED, MAX_VARIABLES, share, whole_number
from bmcm_core.question.columns import find_column, require_design
from bmcm_core.question.conditions import (
    OPERATORS,
    Condition,
    Leaf,
    Operator,
    Threshold,
    Within,
    columns_of,
    depth,
    leaves,
    map_leaves,
    recipe_of,
)
from bmcm_core.question.evaluation import resolve
from bmcm_core.question.provenance import Record
from bmcm_core.question.rules import Rule
from bmcm_core.question.selection import HeldOut, Selection
from bmcm_core.question.settings import (
    IF_MISSING,
    Aim,
    Candidates,
    Comparator,
    HeldOutRecord,
    IfMissing,
    SearchRecord,
    Setting,
    as_comparator,
    as_condition,
    as_held_out,
    as_selection,
    as_split_seed,
    as_tuned,
    as_youden,
    choice_setting,
    column_setting,
    record_setting,
    to_json,
)

IntervalMethod = Literal["wilson", "exact"]
INTERVAL_NAMES: dict[IntervalMethod, str] = {"wilson": "Wilson", "exact": "Clopper–Pearson"}
Decide = Literal["published", "adjusted", "best"]
TEST_NAMES: dict[Decide, str] = {
    "published": "published test",
    "adjusted": "chance-adjusted test",
    "best": "highest Youden’s J",
}
Fixed = Literal["nothing", "variables", "cutoffs", "rule"]
FIXED: dict[Fixed, str] = {
    "nothing": "nothing",
    "variables": "the variables",
    "cutoffs": "the variables and their cutoffs",
    "rule": "the whole rule",
}
"""What was settled before anyone saw these patients, from the weakest claim to the strongest."""


@dataclass(frozen=True)
class Scenario:
    """``operators`` has an entry for each slot: set by hand, or None. ``iterations=None`` counts exactly.

    ``tuned`` says that the cutoffs or the rule were picked for doing well on these patients. If a search picked
    them, ``cross_validated`` is its Youden's J on patients that it had not seen. ``record`` has what was seen and
    tested. ``testing`` and ``tuned_on`` are older settings for the same, which ``evidence/claims.py`` adds to it.

    The core's functions take a frame that holds only the patients of the scenario's ``selection``.
    """

    outcome: Condition
    variables: tuple[Condition, ...]
    operators: tuple[Operator | None, ...]
    iterations: Annotated[
        int | None,
        Setting(
            int,
            partial(whole_number, "Iterations", low=1, high=MAX_ITERATIONS),
            "Monte Carlo iterations (default: count exactly)",
            "N",
        ),
    ] = None
    seed: Annotated[int, Setting(int, partial(whole_number, "The seed", low=0, high=MAX_SEED), "default: 0", "N")] = 0
    alpha: Annotated[float, Setting(float, partial(share, "The significance level alpha"), "default: 0.05")] = 0.05
    interval: Annotated[IntervalMethod, choice_setting("The interval", INTERVAL_NAMES, "default: wilson")] = "wilson"
    count: Annotated[str | None, column_setting("count", "how many patients each row stands for")] = None
    tuned: Annotated[bool, Setting(bool, as_tuned, "warn that the settings were picked on these patients")] = False
    cross_validated: Annotated[
        float | None, Setting(float, as_youden, "with --tuned: the search’s cross-validated Youden’s J", "J")
    ] = None
    where: Annotated[
        Condition | None, Setting(str, as_condition, "only these patients", "CONDITION", counts_patients=True)
    ] = None
    decide: Annotated[
        Decide, choice_setting("The deciding test", TEST_NAMES, "what picks the operators (default: published)")
    ] = "published"
    fixed: Annotated[
        Fixed,
        choice_setting("What was fixed", FIXED, "what was settled before seeing these patients (default: nothing)"),
    ] = "nothing"
    held_out: Annotated[
        HeldOut | None,
        Setting(str, as_held_out, "patients to set aside: a condition, a share or a file", "WHO", counts_patients=True),
    ] = None
    search: Annotated[SearchRecord | None, record_setting(SearchRecord, "the search that picked the rule")] = None
    testing: Annotated[HeldOutRecord | None, record_setting(HeldOutRecord, "the tests on the held-out patients")] = None
    patient: Annotated[
        str | None, column_setting("patient", "rows that share a value of this column are one patient")
    ] = None
    site: Annotated[str | None, column_setting("site", "the hospital or centre that each row is from")] = None
    prevalence: Annotated[
        float | None,
        Setting(
            float,
            partial(share, "The prevalence"),
            "the share with the outcome where the rule will be used, such as 0.05 (default: the study’s own)",
            "SHARE",
        ),
    ] = None
    split_seed: Annotated[
        int | None,
        Setting(int, as_split_seed, "draws the share that is set aside (default: --seed)", "N", counts_patients=True),
    ] = None
    tuned_on: Annotated[
        Selection | None, record_setting(Selection, "the patients whom the tuning saw", as_selection)
    ] = None
    comparator: Annotated[
        Comparator | None, Setting(str, as_comparator, "a published rule to compare with", "'NAME: RULE'")
    ] = None
    candidates: Annotated[Candidates | None, record_setting(Candidates, "the columns that a search may use")] = None
    split_outcome: Annotated[
        Condition | None,
        Setting(
            str,
            as_condition,
            "the outcome that the share was drawn by (default: --outcome)",
            "CONDITION",
            counts_patients=True,
        ),
    ] = None
    record: Annotated[
        Record | None, Setting(dict, Record.read, "what was seen and tested, as BMCM wrote it", "JSON")
    ] = None
    if_missing: Annotated[IfMissing, IF_MISSING] = "leave_out"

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
        for name, setting in SETTINGS.items():
            if (value := getattr(self, name)) is not getattr(Scenario, name):
                object.__setattr__(self, name, setting.check(value))
        # A share keeps the seed that first drew it, so that another Monte Carlo seed moves no patient.
        split_seed = self.seed if self.split_seed is None else self.split_seed
        object.__setattr__(self, "split_seed", split_seed if isinstance(self.held_out, float) else None)
        if not isinstance(self.held_out, float) or self.split_outcome == self.outcome:
            object.__setattr__(self, "split_outcome", None)
        object.__setattr__(self, "tuned_on", (self.tuned_on or self._presumably_tuned_on) if self.tuned else None)
        if self.cross_validated is not None and not self.tuned:
            raise InputError("A cross-validated J goes with “tuned”, which is not set.")

    @classmethod
    def parse(cls, outcome: object, variables: object, operators: object = None, **settings: Any) -> Self:
        """A scenario from conditions and operators as users write them."""
        if unknown := settings.keys() - SETTINGS.keys():
            raise InputError(f"There is no setting {listed(map(quoted, sorted(unknown)))}.")
        if isinstance(variables, Rule):
            operators = variables.operators if operators is None else operators
            variables = variables.variables
        parsed = tuple(map(as_condition, _items("Variables", variables)))
        by_hand = [None] * _slots(parsed) if operators is None else _items("Operators", operators)
        return cls(as_condition(outcome), parsed, tuple(map(_as_operator, by_hand)), **settings)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return (self.outcome, *self.variables)

    @cached_property
    def leaves(self) -> list[Leaf]:
        return list(leaves(*self.conditions))

    @property
    def has_several_tests(self) -> bool:
        return len(set(leaves(*self.variables))) > 1

    @property
    def columns(self) -> list[str]:
        """Every column in use."""
        named = columns_of(*self.conditions, *self.filters.values())
        return named if self.count is None or self.count in named else [*named, self.count]

    @property
    def filters(self) -> dict[str, Condition]:
        """The settings that are conditions."""
        return {
            name: value
            for name in ("where", "held_out", "split_outcome")
            if isinstance(value := getattr(self, name), Condition)
        }

    @property
    def required(self) -> tuple[Condition, ...]:
        """A patient is counted only if each of these has an answer."""
        return tuple(self.leaves) if self.if_missing == "leave_out" else (self.outcome,)

    @property
    def timed(self) -> Within | None:
        """The outcome's first event within a time, if it has any."""
        recipes = (recipe_of(leaf.column) for leaf in leaves(self.outcome))
        return next((recipe for recipe in recipes if isinstance(recipe, Within)), None)

    @cached_property
    def selection(self) -> Selection:
        if isinstance(self.held_out, float):
            outcome = self.split_outcome or self.outcome
            return Selection(self.where, self.held_out, outcome, self.split_seed or 0, self.count, self.patient)
        return Selection(self.where, self.held_out)

    @property
    def _presumably_tuned_on(self) -> Selection:
        """Without a record of the test, nothing shows that anyone was set aside before the tuning."""
        return self.selection if self.testing else Selection(self.where)

    @property
    def judged_by(self) -> Aim:
        """The aim of its search if that had a minimum, and otherwise Youden's J."""
        return self.search.aim if self.search and self.search.aim.floored else Aim()

    @cached_property
    def thresholds(self) -> dict[int, Threshold]:
        """The conditions with a cutoff, by their place in ``leaves``."""
        return {place: leaf for place, leaf in enumerate(self.leaves) if isinstance(leaf, Threshold)}

    def leaf_places(self, condition: int) -> range:
        """The places in ``leaves`` that belong to ``conditions[condition]``."""
        start = len(list(leaves(*self.conditions[:condition])))
        return range(start, len(list(leaves(*self.conditions[: condition + 1]))))

    def chosen(self) -> dict[str, Any]:
        """The settings that differ from their defaults, as ``to_dict`` writes them."""
        usual = {name: getattr(Scenario, name) for name in SETTINGS}
        if self.tuned:
            usual["tuned_on"] = self._presumably_tuned_on
        if self.split_seed is not None:
            usual["split_seed"] = self.seed
        return {name: to_json(value) for name in SETTINGS if (value := getattr(self, name)) != usual[name]}

    def only(self, *names: str) -> Self:
        """The same conditions on the same patients. Operators and other settings stay only if they are named."""
        kept = (name for name, setting in SETTINGS.items() if setting.counts_patients or name in names)
        operators = self.operators if "operators" in names else (None,) * len(self.operators)
        return type(self)(self.outcome, self.variables, operators, **{name: getattr(self, name) for name in kept})

    def with_leaves(self, changes: Mapping[int, Leaf]) -> Self:
        """Other conditions at these places of ``leaves``."""
        places = itertools.count()
        outcome, *variables = (
            map_leaves(condition, lambda leaf: changes.get(next(places), leaf)) for condition in self.conditions
        )
        return replace(self, outcome=outcome, variables=tuple(variables))

    def with_each_leaf(self, change: Callable[[Leaf], Condition]) -> Self:
        """Applies ``change`` throughout: also in the conditions that select the patients, and in the comparator."""

        def changed(value: Any) -> Any:
            if isinstance(value, Selection | Comparator):
                return replace(value, **{name: changed(part) for name, part in vars(value).items()})
            return map_leaves(value, change) if isinstance(value, Condition) else value

        settings = {name: changed(getattr(self, name)) for name in ("outcome", *SETTINGS)}
        return replace(self, variables=tuple(map(changed, self.variables)), **settings)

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
        spelled: dict[str, Any] = {name: resolve(each, frame) for name, each in self.filters.items()}
        for role in ("count", "patient", "site"):
            try:
                spelled[role] = None if (name := getattr(self, role)) is None else str(find_column(frame, name).name)
            except InputError as error:
                raise InputError(f"The {role} column is not found. {error}") from None
        require_design(frame, spelled["patient"], spelled["site"], spelled["count"])
        if self.comparator:
            spelled["comparator"] = replace(self.comparator, rule=resolve(self.comparator.rule, frame))
        return replace(self, outcome=outcome, variables=tuple(variables), **spelled)

    def to_dict(self) -> dict[str, Any]:
        """The keywords of ``analyze``, and of ``parse``."""
        return {
            "outcome": str(self.outcome),
            "variables": [str(variable) for variable in self.variables],
            "operators": list(self.operators),
            **{name: to_json(getattr(self, name)) for name in SETTINGS},
        }


SETTINGS: dict[str, Setting] = {
    name: hint.__metadata__[0] for name, hint in Scenario.__annotations__.items() if hasattr(hint, "__metadata__")
}


def _slots(variables: tuple[Condition, ...]) -> int:
    return max(len(variables) - 1, 0)


def _items(name: str, value: object) -> list[Any]:
    if isinstance(value, str | bytes | dict | set) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list, not {quoted(repr(value))}.")
    return list(value)


def _as_operator(value: object) -> Operator | None:
    if value is None:
        return None
    for operator in OPERATORS:
        if isinstance(value, str) and value.lower() == operator:
            return operator
    raise InputError(f"An operator must be “and”, “or” or None, not {quoted(value)}.")


def revised(old: Scenario, new: Scenario) -> Scenario:
    """``new``, without whatever the edit has made untrue. What the edit itself sets is left as it is."""
    lapsed: dict[str, Any] = {"fixed": min(old.fixed, _still_fixed(old, new), key=list(FIXED).index)}
    is_same_question = all(
        getattr(old, name) == getattr(new, name) for name in ("outcome", "selection", "count", "if_missing")
    )
    if not (is_same_question and _is_same_rule(old, new)):
        lapsed["cross_validated"] = None
        lapsed["search"] = _edited_search(old.search) if old.outcome == new.outcome else None
    elif old.search and (old.patient, old.site) != (new.patient, new.site):
        # The search stands, and will be cross-validated again with folds that fit the design.
        lapsed["cross_validated"] = None
        lapsed["search"] = replace(old.search, sensitivity=None, specificity=None, low=None, high=None)
    if old.held_out == new.held_out and old.outcome != new.outcome:
        # A share that was drawn anew would hold patients who have been seen.
        lapsed["split_outcome"] = old.selection.outcome
    if columns_of(old.outcome) != columns_of(new.outcome) or not new.variables:
        lapsed |= {"tuned": False, "search": None}
    if columns_of(old.outcome) != columns_of(new.outcome) and old.candidates:
        # What was safe to bring back for one outcome may give another away.
        lapsed["candidates"] = Candidates(removed=old.candidates.removed)
    return replace(new, **{name: value for name, value in lapsed.items() if getattr(old, name) == getattr(new, name)})


def on_other_values(scenario: Scenario) -> Scenario:
    """The scenario without its search's figures, for a file that now gives other values."""
    return replace(scenario, cross_validated=None, search=_edited_search(scenario.search))


def _edited_search(search: SearchRecord | None) -> SearchRecord | None:
    """What still holds of a search after an edit: its aim, and the number of columns that it chose from."""
    if search is None or not (search.folds or search.is_edited or search.minimum is not None):
        return None
    was_searched = bool(search.folds or search.is_edited)
    return SearchRecord(search.by, search.minimum, columns=search.columns, is_edited=was_searched)


def _still_fixed(old: Scenario, new: Scenario) -> Fixed:
    """Dropping a column is a choice too, and one that shuffles of the remaining columns could not repeat."""
    has_same_columns = set(columns_of(*old.variables)) == set(columns_of(*new.variables))
    if old.outcome != new.outcome or old.where != new.where or not has_same_columns:
        return "nothing"
    if {*old.variables} != {*new.variables}:
        return "variables"
    return "rule" if _is_same_rule(old, new) else "cutoffs"


def _is_same_rule(old: Scenario, new: Scenario) -> bool:
    is_same_choice = all(new.operators) or old.decide == new.decide
    return (old.variables, old.operators) == (new.variables, new.operators) and is_same_choice


def on_the_same_split(kept: Scenario, scenario: Scenario) -> Scenario:
    """``kept``, changed so that it sets aside the same patients as ``scenario``.

    The design, the comparator and the policy for missing values belong to the study, so it takes them too.
    """
    study = {name: getattr(scenario, name) for name in ("patient", "site", "prevalence", "comparator", "if_missing")}
    if any(getattr(kept, name) != value for name, value in study.items()):
        kept = revised(kept, replace(kept, **study))
    same: dict[str, Any] = {"held_out": scenario.held_out}
    if isinstance(scenario.held_out, float):
        same.update(where=scenario.where, split_seed=scenario.split_seed, split_outcome=scenario.selection.outcome)
    moved = replace(kept, **same)
    return kept if moved == kept else replace(moved, cross_validated=None, search=None)
