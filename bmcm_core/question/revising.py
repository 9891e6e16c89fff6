"""What a scenario may still claim after an edit."""

from dataclasses import replace
from typing import Any

from bmcm_core.question.conditions import columns_of
from bmcm_core.question.records import Candidates, SearchRecord
from bmcm_core.question.scenario import FIXED, Fixed, Scenario


def revised(old: Scenario, new: Scenario) -> Scenario:
    """``new``, without whatever the edit has made untrue. What the edit itself sets is left as it is."""
    lapsed: dict[str, Any] = {"fixed": min(old.fixed, _still_fixed(old, new), key=list(FIXED).index)}
    is_same_question = (old.outcome, old.selection, old.count) == (new.outcome, new.selection, new.count)
    if not (is_same_question and _is_same_rule(old, new)):
        lapsed |= {"cross_validated": None, "search": _aim_alone(old) if old.outcome == new.outcome else None}
    if old.testing and _source_of_rule(old) != _source_of_rule(new):
        lapsed["testing"] = replace(old.testing, done=False)
    if columns_of(old.outcome) != columns_of(new.outcome) or not new.variables:
        lapsed |= {"tuned": False, "search": None, "tuned_on": None}
    if columns_of(old.outcome) != columns_of(new.outcome) and old.candidates:
        # What was safe to bring back for one outcome may give another away.
        lapsed["candidates"] = Candidates(removed=old.candidates.removed)
    return replace(new, **{name: value for name, value in lapsed.items() if getattr(old, name) == getattr(new, name)})


def on_other_values(scenario: Scenario, is_redrawn: bool) -> Scenario:
    """For a file that was read anew. ``is_redrawn`` says that this has moved patients across the split."""
    record = scenario.testing
    if record:
        record = replace(record, done=False, seen=record.seen or is_redrawn)
    return replace(scenario, cross_validated=None, search=_aim_alone(scenario), testing=record)


def _aim_alone(scenario: Scenario) -> SearchRecord | None:
    search = scenario.search
    return SearchRecord(search.by, search.minimum) if search and search.minimum is not None else None


def _still_fixed(old: Scenario, new: Scenario) -> Fixed:
    """Dropping a column is a choice too, and one that shuffles of the remaining columns could not repeat."""
    if (old.outcome, old.where, {*columns_of(*old.variables)}) != (
        new.outcome,
        new.where,
        {*columns_of(*new.variables)},
    ):
        return "nothing"
    if {*old.variables} != {*new.variables}:
        return "variables"
    return "rule" if _is_same_rule(old, new) else "cutoffs"


def _is_same_rule(old: Scenario, new: Scenario) -> bool:
    is_same_choice = all(new.operators) or old.decide == new.decide
    return (old.variables, old.operators) == (new.variables, new.operators) and is_same_choice


def _source_of_rule(scenario: Scenario) -> Scenario:
    return scenario.only("operators", *(() if all(scenario.operators) else ("iterations", "seed", "decide")))


def on_the_same_split(pin: Scenario, scenario: Scenario) -> Scenario:
    """``pin``, with the patients set aside whom ``scenario`` sets aside. A share needs all that drew it."""
    same: dict[str, Any] = {"held_out": scenario.held_out}
    if isinstance(scenario.held_out, float):
        same |= {"where": scenario.where, "split_seed": scenario.split_seed, "patient": scenario.patient}
    moved = replace(pin, **same)
    if moved == pin:
        return pin
    # Whatever was tuned before this split has seen the patients that it sets aside.
    record = scenario.testing and replace(scenario.testing, done=False, seen=scenario.testing.seen or pin.tuned)
    return replace(moved, cross_validated=None, search=None, testing=record)
