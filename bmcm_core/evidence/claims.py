"""What may be claimed of a rule, from the record of what was seen. Every page, report and function asks here."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.held_out_checks import CHANCE_COPIES, shares_patients
from bmcm_core.evidence.verdicts import EvidenceSource
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Condition, columns_of, leaves
from bmcm_core.question.evaluation import answers
from bmcm_core.question.options import Option
from bmcm_core.question.provenance import (
    EVERYONE,
    HeldOutTest,
    Record,
    View,
    columns_key,
    fingerprint,
    patients_by_row,
    rule_key,
)
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import FIXED, Fixed, Scenario
from bmcm_core.question.selection import SECOND_FILE, Selection, held_out_patients, selected
from bmcm_core.question.settings import HeldOutRecord
from bmcm_core.what_if.comparison import rule_of

NOT_NEW = {
    "shown": "Some or all of these patients were in view beside a rule’s results before they were set aside.",
    "shared": "Some or all of these patients have rows among the first patients too.",
    "changed": "The table has changed since a rule’s results were shown, so any of these patients may have been seen.",
    "damaged": "The record of what was seen is damaged or was edited, so every patient counts as seen.",
}
"""Why held-out patients are no fair test, by the word that the record keeps."""


def damage_notes(scenario: Scenario) -> list[str]:
    return [NOT_NEW["damaged"]] if scenario.record and scenario.record.is_damaged else []


class Limit(NamedTuple):
    """The most that can have been fixed beforehand, and the reason if that is not the whole rule."""

    fixed: Fixed = "rule"
    reason: str = ""


def limit_of(scenario: Scenario) -> Limit:
    record, variables = scenario.record or Record(), scenario.variables
    if record.declared and {rule_key(variables, scenario.operators), rule_key(variables)} & {*record.declared}:
        record = Record()
    if (scenario.search and scenario.search.columns) or columns_key(variables) in record.searched:
        return Limit("nothing", "A rule on the same columns was tuned in this study, by a search.")
    if scenario.tuned or columns_key(variables) in record.tuned:
        return Limit("variables", "A rule on the same columns was tuned in this study.")
    if moved := [leaf.column for leaf in leaves(*variables) if columns_key([leaf]) in record.tuned]:
        return Limit("variables", f"A condition on {quoted(moved[0])} was tuned in this study.")
    if own := [column for column in columns_of(*scenario.variables) if column in columns_of(scenario.outcome)]:
        return Limit("cutoffs", f"The rule predicts the outcome from its own column, {listed(map(quoted, own))}.")
    return Limit()


def fixed_of(scenario: Scenario) -> Fixed:
    """The analyst's word, as far as the record bears it out."""
    if scenario.fixed == "nothing":
        return "nothing"
    return min(scenario.fixed, limit_of(scenario).fixed, key=list(FIXED).index)


def is_prespecified(scenario: Scenario) -> bool:
    """A slot that is left to the method is filled from these patients, so it was not fixed."""
    return fixed_of(scenario) == "rule" and all(scenario.operators)


def first_source(scenario: Scenario) -> EvidenceSource:
    """What the rule's own figures are in the patients who are not held out."""
    return "external" if is_prespecified(scenario) else "apparent"


def require_no_objection(scenario: Scenario) -> None:
    """Refuses a rule that is given as fixed beforehand against the record, unless it is also given as tuned."""
    if scenario.fixed == "rule" and not scenario.tuned and (reason := limit_of(scenario).reason):
        raise InputError(f"This rule cannot count as fixed beforehand. {reason}")


@dataclass(frozen=True, eq=False)
class Claim:
    """What the held-out patients are worth as a test of one rule.

    ``seen`` says why they are not new, or were not when the rule was tested. They are a fair test all the same if the
    rule was fixed before. ``were_ranked`` says that they had a part in a ranking of the columns. ``tries`` counts the
    rules that they have tested.
    """

    seen: str = ""
    is_fair: bool = True
    were_ranked: bool = False
    tries: int = 0
    is_tested: bool = False
    has_tested: Callable[[Rule], bool] = lambda _: False

    @property
    def source(self) -> EvidenceSource:
        return "held_out" if self.is_fair else "seen"


def claim_of(frame: pd.DataFrame, scenario: Scenario, rule: Rule | None, second: pd.DataFrame | None = None) -> Claim:
    """``frame`` holds all patients, and the scenario has its ``record``."""
    if scenario.held_out is None:
        return Claim()
    held_out, record = _HeldOut(frame, scenario, second), scenario.record or Record()
    test = held_out.test_of(rule) if rule else None
    if record.is_damaged:
        seen = "damaged"
    elif test:
        seen = test.seen
    else:
        seen = held_out.seen()
    return Claim(
        seen=NOT_NEW.get(seen, ""),
        is_fair=not seen or (is_prespecified(scenario) and not record.is_damaged),
        were_ranked=not held_out.is_second and any(rows != held_out.others.rows for rows in record.ranked),
        tries=held_out.tries,
        is_tested=test is not None,
        has_tested=lambda other: held_out.test_of(other) is not None,
    )


def _key_of_second_file(second: pd.DataFrame | None, scenario: Scenario) -> str:
    """A second file is known by the sizes of its classes, which neither labels nor the order of its rows change."""
    if second is not None:
        with suppress(InputError):
            outcomes = find_column(second, columns_of(scenario.outcome)[0])
            return fingerprint(repr([len(outcomes), *(size for size in outcomes.value_counts() if size)]))
    return SECOND_FILE


class _HeldOut:
    """The held-out patients of a scenario, as its record knows them. ``others`` are the patients who stay."""

    def __init__(self, frame: pd.DataFrame, scenario: Scenario, second: pd.DataFrame | None) -> None:
        self.frame, self.scenario, self.record = frame, scenario, scenario.record or Record()
        self.is_second, self.others = scenario.held_out == SECOND_FILE, View.of(frame, scenario.selection)
        self.second = second if self.is_second else None
        # Any two splits of one table may share patients, so their tests count together.
        self.table = _key_of_second_file(self.second, scenario) if self.is_second else "first"
        tables = (self.table, SECOND_FILE) if self.is_second else (self.table,)
        self.tests = [each for each in self.record.tests if each.table in tables]

    @property
    def tries(self) -> int:
        """The number of rules tested. The stored counts alone are too low once two records have been joined."""
        rules = {each.rule for each in self.tests if each.rule and each.tries}
        return max([len(rules), *(each.tries for each in self.tests)])

    def keys_of(self, rule: Rule) -> list[str]:
        """The rule's keys in the record, best first: by its answers, and for a second file also by its text."""
        keys = [fingerprint(str(self.scenario.outcome), rule.text)] if self.is_second else []
        if self.is_second and self.second is None:
            return keys
        with suppress(InputError):
            tables = [self.frame] if self.second is None else [self.frame, self.second]
            said = (answers(each, table) for table in tables for each in (self.scenario.outcome, rule.condition))
            return [fingerprint(self.others.rows, *(np.packbits(side) for each in said for side in each)), *keys]
        return keys

    def test_of(self, rule: Rule) -> HeldOutTest | None:
        keys = self.keys_of(rule) if self.tests else []
        return next((each for each in self.tests if each.rule in keys), None)

    def seen(self) -> str:
        """Why the patients are not new, as a key of ``NOT_NEW``; empty if they are."""
        for view in self.record.seen:
            if reason := self._moved(view) if self.is_second else self._overlap(view):
                return reason
        with suppress(InputError):
            first = selected(self.frame, self.scenario.selection)
            held_out = held_out_patients(self.frame, self.scenario.selection, self.second)
            if shares_patients(first, held_out, self.scenario):
                return "shared"
        return ""

    def _moved(self, view: View) -> str:
        """Patients who were in view, and have left the first table since, may be in the second."""
        if self.second is None or view == View():
            return ""
        with suppress(InputError):
            if abs(view.size - View.of(self.frame, view.selection).size) <= CHANCE_COPIES * len(self.second):
                return ""
        return "changed"

    def _overlap(self, view: View) -> str:
        """Why this earlier view may have included patients who are now set aside; empty if it did not."""
        if view.rows == self.others.rows:
            return ""
        with suppress(InputError):
            if view == View() or View.of(self.frame, view.selection) == view:
                eligible = patients_by_row(self.frame, replace(self.scenario.selection, held_out=None))
                is_aside = eligible > patients_by_row(self.frame, self.scenario.selection)
                return "shown" if patients_by_row(self.frame, view.selection)[is_aside].any() else ""
        # The work began on a table that held only those who stay now, such as one hospital's.
        is_same_part = view.selection.held_out is None and view.size == self.others.size
        return "" if is_same_part and isinstance(self.scenario.held_out, Condition) else "changed"


def with_more(scenario: Scenario, more: Record) -> Scenario:
    return replace(scenario, record=(scenario.record or Record()) | more)


def showing(view: View, scenario: Scenario, options: Sequence[Option] = ()) -> Record:
    """What to add to the record when the results of the rule and its options are shown for these patients."""
    given = [each.scenario for each in options if not each.is_adjusted]
    if scenario.fixed in ("cutoffs", "rule"):
        given.append(scenario)
    untuned = (each for each in given if not limit_of(replace(each, record=scenario.record)).reason)
    return Record(seen=(view,), declared=tuple(rule_key(each.variables, each.operators) for each in untuned))


def shown(frame: pd.DataFrame, scenario: Scenario) -> Scenario:
    """The scenario of a result that is handed out: its record says that its patients have been in view."""
    scenario = recorded(frame, scenario)
    return with_more(scenario, showing(View.of(frame, scenario.selection), scenario))


def with_test(
    frame: pd.DataFrame, scenario: Scenario, options: Sequence[Option] = (), second: pd.DataFrame | None = None
) -> Scenario:
    """Records a held-out test of the rule. Options for the same outcome take part, and count as tries too."""
    scenario = recorded(frame, scenario, options, second)
    if scenario.held_out is None:
        return scenario
    held_out = _HeldOut(frame, scenario, second)
    rules = _rules_on_its_split(
        frame, scenario, [each for each in options if each.scenario.outcome == scenario.outcome]
    )
    new = {key for rule in rules if not held_out.test_of(rule) for key in held_out.keys_of(rule)[:1]}
    scenario = with_more(scenario, _record_of_tests(held_out, sorted(new), held_out.tries + len(new), held_out.seen()))
    return summarised(frame, scenario, rules[0], second) if scenario.testing else scenario


def for_validation(
    frame: pd.DataFrame, scenario: Scenario, options: Sequence[Option], second: pd.DataFrame | None
) -> Scenario:
    """Records the test and the view: calling `validate_rule`, or its command, is the decision to test."""
    require_no_objection(scenario)
    return shown(frame, with_test(frame, scenario, options, second))


def as_asked(
    frame: pd.DataFrame, scenario: Scenario, options: Sequence[Option] = (), second: pd.DataFrame | None = None
) -> Scenario:
    """Brings the record up to date. A scenario with neither ``record`` nor ``testing`` asks for a test."""
    if scenario.record is None and scenario.testing is None:
        return with_test(frame, scenario, options, second)
    return recorded(frame, scenario, options, second)


def _rules_on_its_split(frame: pd.DataFrame, scenario: Scenario, options: Sequence[Option]) -> list[Rule]:
    return [rule_of(frame, each) for each in (scenario, *(each.on_the_split_of(scenario).scenario for each in options))]


def _record_of_tests(held_out: _HeldOut, keys: Sequence[str], tries: int, seen: str) -> Record:
    """The comparator goes with every test, and is no try."""
    tests = [HeldOutTest(held_out.table, key, tries, seen) for key in keys]
    if (comparator := held_out.scenario.comparator) and any(keys):
        tests += [HeldOutTest(held_out.table, key, 0, seen) for key in held_out.keys_of(Rule.of(comparator.rule))[:1]]
    return Record(tests=tuple(tests))


def recorded(
    frame: pd.DataFrame, scenario: Scenario, options: Sequence[Option] = (), second: pd.DataFrame | None = None
) -> Scenario:
    """Adds to the record what the settings ``tuned``, ``tuned_on`` and ``testing`` say."""
    record, stated = scenario.record or Record(), scenario.testing
    if scenario.record is None:
        for each in (scenario, *(option.scenario for option in options)):
            record |= _tuning_of(frame, each)
    if stated is None or stated == record.absorbed or scenario.held_out is None:
        return replace(scenario, record=record)
    scenario = replace(scenario, record=record | replace(EVERYONE if stated.seen else Record(), absorbed=stated))
    held_out, keys = _HeldOut(frame, scenario, second), [""] if stated.tries else []
    if stated.done:
        took_part = [each for each in options if each.scenario.testing and each.scenario.testing.done]
        keys = [key for rule in _rules_on_its_split(frame, scenario, took_part) for key in held_out.keys_of(rule)[:1]]
    seen = "shown" if stated.seen else held_out.seen()
    return with_more(scenario, _record_of_tests(held_out, keys, max(stated.tries, 1), seen))


def _tuning_of(frame: pd.DataFrame, scenario: Scenario) -> Record:
    if scenario.tuned_on is None:
        return Record()
    try:
        view = View.of(frame, scenario.tuned_on)
    except InputError:
        return EVERYONE
    if scenario.search and scenario.search.patients not in (0, view.size) and scenario.count is None:
        view = View(Selection(), scenario.search.patients, "another table")
    return Record(seen=(view,))


def summarised(frame: pd.DataFrame, scenario: Scenario, rule: Rule, second: pd.DataFrame | None) -> Scenario:
    """Sets ``testing`` from the record, for programs that read that setting."""
    if scenario.held_out is None:
        return scenario
    claim = claim_of(frame, scenario, rule, second)
    summary = HeldOutRecord(bool(claim.seen), claim.tries, claim.is_tested)
    return with_more(replace(scenario, testing=summary), Record(absorbed=summary))
