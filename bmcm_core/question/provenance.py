"""The record of what was seen. It only grows, and ``evidence/claims.py`` says what follows from it.

Rules and rows are named by short fingerprints, so that the record fits in a link and holds no patient's values.
"""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.errors import InputError
from bmcm_core.question.columns import patient_counts
from bmcm_core.question.conditions import Condition, Operator, columns_of, leaves
from bmcm_core.question.rules import Rule
from bmcm_core.question.selection import SECOND_FILE, Selection, selected
from bmcm_core.question.settings import HeldOutRecord, as_selection, to_json
from bmcm_core.question.vocabulary import folded

# A link must stay short. After more selections than this, hardly anyone is still unseen.
_MOST_VIEWS = 8


def fingerprint(*parts: str | NDArray[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode(errors="replace") if isinstance(part, str) else part.tobytes())
    return digest.hexdigest()[:8]


def columns_key(variables: Iterable[Condition]) -> str:
    """A fingerprint of the variables' columns, whatever their cutoffs, levels and labels."""
    return fingerprint(repr(sorted(map(folded, columns_of(*variables)))))


def rule_key(variables: Sequence[Condition], operators: Sequence[Operator | None] = (None,)) -> str:
    """A fingerprint of a rule, whatever its order of testing. If a slot is open, the operators do not count either."""
    if None in operators or not variables:
        return fingerprint(repr(sorted(map(str, leaves(*variables)))))
    runs = Rule(tuple(variables), tuple(filter(None, operators))).runs
    return fingerprint(repr(sorted(sorted(map(str, run)) for run in runs)))


def patients_by_row(frame: pd.DataFrame, selection: Selection) -> NDArray[np.int64]:
    """How many of each row's patients the selection shows. Only a table of counts has more than one."""
    shown, people = selected(frame.reset_index(drop=True), selection), np.zeros(len(frame), np.int64)
    counts = patient_counts(shown, selection.count)
    people[shown.index] = 1 if counts is None else counts
    return people


@dataclass(frozen=True)
class View:
    """Patients who were in view. ``rows`` is their fingerprint, to tell if ``selection`` still picks the same ones."""

    selection: Selection = field(default_factory=Selection)
    size: int = 0
    rows: str = ""

    @staticmethod
    def of(frame: pd.DataFrame, selection: Selection) -> "View":
        if selection.held_out in (None, SECOND_FILE) and selection.where is None:
            return View(Selection(), len(frame), "all")
        people = patients_by_row(frame, selection)
        return View(selection, int(people.sum()), fingerprint(people.astype("<i8")))


@dataclass(frozen=True)
class HeldOutTest:
    """One ``rule`` that was tested on the held-out patients of a ``table``. Both are given by their fingerprints.

    ``tries`` is the number of rules that had by then been tested on these patients, or 0 if this test does not count
    as a try. If the patients were no longer new, ``seen`` says why.
    """

    table: str
    rule: str
    tries: int
    seen: str = ""


@dataclass(frozen=True)
class Record:
    """Which patients were seen, and which rules were tuned and tested."""

    seen: tuple[View, ...] = ()  # The patients who were in view beside a rule's results, or were searched.
    ranked: tuple[str, ...] = ()  # The View.rows of the patients in whom the columns were ranked.
    tuned: tuple[str, ...] = ()  # The columns_key of each rule that was set with its results in view.
    searched: tuple[str, ...] = ()  # The columns_key of each rule whose columns a search chose.
    declared: tuple[str, ...] = ()  # The rule_key of each rule that was given before any such tuning.
    tests: tuple[HeldOutTest, ...] = ()
    absorbed: HeldOutRecord | None = None  # The value of Scenario.testing that is already part of the record.
    is_damaged: bool = False

    def __or__(self, other: "Record") -> "Record":
        """All that either holds, without repeats."""
        lists: dict[str, Any] = {
            each.name: tuple(dict.fromkeys([*getattr(self, each.name), *getattr(other, each.name)]))
            for each in fields(self)
            if each.default == ()
        }
        if len(lists["seen"]) > _MOST_VIEWS or View() in lists["seen"]:
            lists["seen"] = EVERYONE.seen
        return Record(**lists, absorbed=other.absorbed or self.absorbed, is_damaged=self.is_damaged or other.is_damaged)

    def to_dict(self) -> dict[str, Any]:
        """The seal shows an edit or a loss. It is no signature: an analyst who means to deceive can start afresh."""
        parts = {each.name: to_json(value) for each in fields(self) if (value := getattr(self, each.name))}
        for view in parts.get("seen", []):
            view["selection"] = {name: value for name, value in view["selection"].items() if value}
        return parts | {"seal": _seal(parts)}

    @staticmethod
    def read(saved: Any) -> "Record":
        """What cannot be read gives a damaged record and no error, so that the other settings still open."""
        if isinstance(saved, Record):
            return saved
        with suppress(AttributeError, InputError, KeyError, TypeError):
            parts = {name: value for name, value in saved.items() if name != "seal"}
            if saved["seal"] == _seal(parts):
                views = (each | {"selection": as_selection(**each["selection"])} for each in parts.get("seen", []))
                parts["seen"] = [View(**each) for each in views]
                parts["tests"] = [HeldOutTest(**each) for each in parts.get("tests", [])]
                parts["absorbed"] = HeldOutRecord(**parts["absorbed"]) if "absorbed" in parts else None
                return Record() | Record(**parts)  # The union turns JSON's lists into tuples.
        return Record(is_damaged=True)


EVERYONE = Record(seen=(View(),))
"""The record that every patient was seen, in whatever table is open."""


def _seal(parts: dict[str, Any]) -> str:
    return fingerprint(json.dumps(parts, sort_keys=True))
