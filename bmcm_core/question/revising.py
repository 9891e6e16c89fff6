"""What a scenario may still claim after an edit."""

from dataclasses import replace
from typing import Any

from bmcm_core.question.conditions import columns_of
from bmcm_core.question.records import Candidates, SearchRecord
from bmcm_core.question.scenario import FIXED, Fixed, Scenario


def revised(old: Scenario, new: Scenario) -> Scenario:
    """``new``, without whatever the edit has made untrue. What the edit itself sets is left as it is."""
    lapsed: dict[str, Any] = {"fixed": min(old.fixed, _still_fixed(old, new), key=list(FIXED).index)}
    is_same_question = all(
        getattr(old, name) == getattr(new, name) for name in ("outcome", "selection", "count", "if_missing")
    )
    if not (is_same_question and _is_same_rule(old, new)):
        lapsed |= {"cross_validated": None, "search": _after_an_edit(old) if old.outcome == new.outcome else None}
    elif old.search and (old.patient, old.site) != (new.patient, new.site):
        # The search stands, and will be cross-validated again with folds that fit the design.
        lapsed |= {
            "cross_validated": None,
            "search": replace(old.search, sensitivity=None, specificity=None, low=None, high=None),
        }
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
    """For a file that was read anew."""
    return replace(scenario, cross_validated=None, search=_after_an_edit(scenario))


def _after_an_edit(scenario: Scenario) -> SearchRecord | None:
    if (search := scenario.search) is None or not (search.folds or search.is_edited or search.minimum is not None):
        return None
    return SearchRecord(
        search.by, search.minimum, columns=search.columns, is_edited=bool(search.folds or search.is_edited)
    )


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


def on_the_same_split(kept: Scenario, scenario: Scenario) -> Scenario:
    """``kept``, with the patients set aside whom ``scenario`` sets aside. A share needs all that drew it.

    The design, the comparator and the policy for missing values belong to the study, so it takes them too.
    """
    study = {name: getattr(scenario, name) for name in ("patient", "site", "prevalence", "comparator", "if_missing")}
    if any(getattr(kept, name) != value for name, value in study.items()):
        kept = revised(kept, replace(kept, **study))
    same: dict[str, Any] = {"held_out": scenario.held_out}
    if isinstance(scenario.held_out, float):
        same |= {
            "where": scenario.where,
            "split_seed": scenario.split_seed,
            "split_outcome": scenario.selection.outcome,
        }
    moved = replace(kept, **same)
    return kept if moved == kept else replace(moved, cross_validated=None, search=None)
