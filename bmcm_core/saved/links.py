"""The scenario as the query of an address. ``format`` comes last, so that a link that was cut short is noticed."""

import json
from functools import partial
from typing import Any
from urllib.parse import parse_qs, quote_plus, urlencode

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.options import Option
from bmcm_core.question.provenance import Record
from bmcm_core.question.scenario import SETTINGS, Scenario
from bmcm_core.question.selection import Selection
from bmcm_core.saved.work import (
    FORMAT,
    Focus,
    Headline,
    OwnFile,
    Work,
    bundled,
    checked_format,
    parse_json,
    scenario_from_dict,
    source_from_dict,
    source_to_dict,
)

_SOURCES = ("example", "simulation", "file")
_AUTOMATIC = "auto"
# The record is the whole work’s, and no option has one.
_UNSHARED = {"record": None}
# Web servers such as nginx refuse an address of more than 8 kB.
_LONGEST_CODEBOOK = 5000
_WORDS = ("name", "unit", "meaning", "labels", "order")
_compact = partial(json.dumps, separators=(",", ":"), ensure_ascii=False)


def write_link(work: Work) -> str:
    """Of a user's file, only how to read it goes in: not its name, nor its digest."""
    source = OwnFile(work.source.options) if isinstance(work.source, OwnFile) else work.source
    settings = work.scenario.to_dict()
    query = {**source_to_dict(source), "outcome": settings["outcome"], "var": settings["variables"]}
    if any(work.scenario.operators):
        query["op"] = [operator or _AUTOMATIC for operator in work.scenario.operators]
    if work.options:
        query["option"] = [_option_text(option, settings) for option in work.options]
    if work.codebook:
        named = [settings, *(option.scenario.to_dict() for option in work.options)]
        query["codebook"] = _codebook_text(work.codebook, named)
    query |= {**work.scenario.chosen(), **work.headline.to_dict(), **work.focus.to_dict(), "format": FORMAT}
    if _has_nothing_to_tell(work.scenario):
        query.pop("record", None)
    texts = {name: value if isinstance(value, str | list) else _compact(value) for name, value in query.items()}
    return urlencode(texts, doseq=True)


def _has_nothing_to_tell(scenario: Scenario) -> bool:
    """Whether opening the link shows every patient, and so makes its record anew."""
    record, is_whole = scenario.record or Record(), scenario.selection == Selection()
    more = record.tuned or record.searched or record.tests or record.is_damaged
    return is_whole and bool(scenario.variables) and not more


def _option_text(option: Option, settings: dict[str, Any]) -> str:
    """Its name, and those of its settings that differ from the link's own."""
    own = option.scenario.to_dict()
    about = {"name": option.name, "is_adjusted": True} if option.is_adjusted else {"name": option.name}
    return _compact(about | {key: value for key, value in own.items() if value != (settings | _UNSHARED)[key]})


def _read_option(text: str, settings: dict[str, Any]) -> Option:
    if not isinstance(own := _decoded("option", text), dict):
        raise InputError(f"The link’s option cannot be read: {quoted(text)}.")
    name, is_adjusted = own.pop("name", ""), own.pop("is_adjusted", False) is True
    return Option(name, scenario_from_dict(settings | _UNSHARED | own), is_adjusted)


def _codebook_text(codebook: Codebook, settings: list[dict[str, Any]]) -> str:
    """A long codebook loses the words of the columns that nothing in the link names. No table depends on those."""
    entries = codebook.to_dict()
    if len(quote_plus(_compact(entries))) > _LONGEST_CODEBOOK:
        named = _compact([settings, [entry.formula for entry in codebook.entries.values()]])
        for column in (column for column in codebook.entries if _compact(column)[1:-1] not in named):
            entries[column] = {key: value for key, value in entries[column].items() if key not in _WORDS}
    return _compact({column: entry for column, entry in entries.items() if entry})


def is_link(query: str) -> bool:
    """Mail programs add parameters of their own, which say nothing."""
    return bool(parse_qs(query).keys() & {*_SOURCES, *SETTINGS, "outcome", "var", "op", "option", "format"})


def read_link(query: str) -> Work:
    values = parse_qs(query, keep_blank_values=True)
    last = {name: texts[-1] for name, texts in values.items()}
    version = checked_format(_decoded("format", last.get("format", "null")), "link")
    source = {name: last[name] if name == "example" else _decoded(name, last[name]) for name in last.keys() & _SOURCES}
    kinds = {"outcome": str} | {name: setting.kind for name, setting in SETTINGS.items() if name != "record"}
    settings: dict[str, Any] = {
        name: last[name] if kind is str else _decoded(name, last[name]) for name, kind in kinds.items() if name in last
    }
    if "record" in last:
        settings["record"] = _readable_record(last["record"])
    if "op" in values:
        settings["operators"] = [None if text == _AUTOMATIC else text for text in values["op"]]
    settings["variables"], data = values.get("var", []), source_from_dict(source, version)
    if not (isinstance(data, OwnFile) or "outcome" in settings or settings["variables"]):
        # A link that names only bundled data opens them as the menu does.
        opening = bundled(data)[1].to_dict()
        settings = opening | settings | {"variables": opening["variables"]}
    scenario = scenario_from_dict(settings)
    codebook = Codebook.parse(_decoded("codebook", last.get("codebook", "{}")))
    focus = Focus.among(last | {"minimum": _decoded("minimum", last.get("minimum", "null"))})
    work = Work(data, scenario, (), codebook, Headline.among(last), focus)
    return work.with_options(values.get("option", []), partial(_read_option, settings=scenario.to_dict()))


def _readable_record(text: str) -> Record:
    try:
        return Record.read(_decoded("record", text))
    except InputError:
        return Record(is_damaged=True)


def _decoded(name: str, text: str) -> Any:
    try:
        return parse_json(text)
    except (ValueError, RecursionError):
        raise InputError(f"The link’s {name} cannot be read: {quoted(text)}.") from None
