"""The codebook: an entry for each column, as a value and as JSON."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.columns import with_names
from bmcm_core.question.values import level_text
from bmcm_core.question.vocabulary import folded

READ_AS = {
    "number": "Numbers",
    "levels": "Levels",
    "answers": "Several answers in a cell",
    "date": "Dates",
    "day first": "Dates, day first",
    "month first": "Dates, month first",
    "days": "Durations, in days",
    "hours": "Durations, in hours",
    "weeks+days": "Weeks+days, in weeks",
    "sum": "The sum of two grades, as in 3+4",
    "pressure": "Blood pressure, as in 120/80",
}
# Stata allows 80 characters in a column's label, SPSS 256, and a questionnaire's wording may be longer still.
_LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Entry:
    """What is known of one column. None leaves a key to the file, or to BMCM's proposal.

    ``labels`` go from the file's values to words, and spellings with the same label are one level. ``order`` lists
    the levels from the lowest up. With a ``formula``, the column is computed from others.
    """

    name: str | None = None
    unit: str | None = None
    meaning: str | None = None
    known_later: bool | None = None
    read_as: str | None = None
    blank_means_no: bool | None = None
    missing: tuple[str, ...] | None = None
    labels: Mapping[str, str] | None = field(default=None, hash=False)
    order: tuple[str, ...] | None = None
    formula: str | None = None

    def changed(self, column: str, changes: object) -> Self:
        """With the keys of ``changes``, which are checked as a user's JSON must be."""
        if not isinstance(changes, Mapping):
            raise InputError(
                f'The codebook’s entry for {quoted(column)} must be like {{"unit": "kg"}}, not {quoted(changes)}.'
            )
        checked = {}
        for key, value in changes.items():
            if key not in _CHECKS:
                raise InputError(
                    f"The codebook has no key {quoted(key)}, which the entry for {quoted(column)} uses. "
                    f"The keys are {listed(_CHECKS, len(_CHECKS))}."
                )
            check, form = _CHECKS[key]
            try:
                checked[key] = None if value is None else check(value)
            except ValueError:
                raise InputError(
                    f"In the codebook, {quoted(key)} of {quoted(column)} must be {form}, not {quoted(value)}."
                ) from None
        return replace(self, **checked)

    def over(self, other: "Entry") -> "Entry":
        return other if self is NO_ENTRY else replace(other, **self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


NO_ENTRY = Entry()


@dataclass(frozen=True)
class Codebook:
    entries: Mapping[str, Entry] = field(default_factory=dict, hash=False)

    @classmethod
    def parse(cls, saved: object) -> Self:
        if not isinstance(saved, Mapping):
            raise InputError(f'A codebook must be like {{"age": {{"unit": "years"}}}}, not {quoted(saved)}.')
        entries = {str(column): NO_ENTRY.changed(str(column), entry) for column, entry in saved.items()}
        return cls({column: entry for column, entry in entries.items() if entry != NO_ENTRY})

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        try:
            return cls.parse(json.loads(data, object_pairs_hook=_without_repeats))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise InputError(f"The codebook is not valid JSON{where}.") from None

    def __bool__(self) -> bool:
        return bool(self.entries)

    def entry(self, column: str) -> Entry:
        return self.entries.get(column, NO_ENTRY)

    def naming(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The table, in which a condition can also call each column by its name in the codebook."""
        names = {column: entry.name for column, entry in self.entries.items() if entry.name}
        return with_names(frame, names, {column: entry.unit for column, entry in self.entries.items() if entry.unit})

    def with_entry(self, column: str, entry: Entry) -> "Codebook":
        return Codebook({name: kept for name, kept in {**self.entries, column: entry}.items() if kept != NO_ENTRY})

    def over(self, other: "Codebook") -> "Codebook":
        """Each key that is set here replaces that key of ``other``."""
        columns = {**other.entries, **self.entries}
        return Codebook({column: self.entry(column).over(other.entry(column)) for column in columns})

    def spelled_as(self, columns: Iterable[str]) -> "Codebook":
        """With each entry under its column's exact name. The user may have written another letter case."""
        exact = set(columns)
        if exact >= self.entries.keys():
            return self
        spelling = {folded(column): column for column in sorted(exact - self.entries.keys())}
        return Codebook(
            {
                name if name in exact or entry.formula else spelling.pop(folded(name), name): entry
                for name, entry in self.entries.items()
            }
        )

    def to_dict(self) -> dict[str, Any]:
        return {column: entry.to_dict() for column, entry in self.entries.items()}


NO_CODEBOOK = Codebook()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuses a repeated key, of which ``json`` would silently keep the last value."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"The codebook has {quoted(key)} twice. Join the two.")
        found[key] = value
    return found


def _text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        raise ValueError
    value.encode()  # Half a surrogate pair cannot be shown.
    return " ".join(value.split())


def _level(value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise ValueError
    return _text(None if value is None else level_text(value))


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError
    return value


def _form(value: object) -> str:
    if _text(value) not in READ_AS:
        raise ValueError
    return _text(value)


def _levels(values: object) -> tuple[str, ...]:
    if not isinstance(values, list | tuple):
        raise ValueError
    return tuple(dict.fromkeys(filter(None, map(_level, values))))


def _labels(labels: object) -> dict[str, str]:
    if not isinstance(labels, Mapping):
        raise ValueError
    return {_level(value): _level(label) for value, label in labels.items()}


_TEXT = _text, f"text of at most {_LONGEST_TEXT:,} characters"
_CHECKS: dict[str, tuple[Callable[[object], Any], str]] = {
    "name": _TEXT,
    "unit": _TEXT,
    "meaning": _TEXT,
    "known_later": (_switch, "true or false"),
    "read_as": (_form, f"one of {listed(map(quoted, READ_AS), len(READ_AS))}"),
    "blank_means_no": (_switch, "true or false"),
    "missing": (_levels, 'a list such as [999, "not done"]'),
    "labels": (_labels, 'like {"1": "typical", "2": "atypical"}'),
    "order": (_levels, 'a list such as ["mild", "severe"]'),
    "formula": _TEXT,
}
