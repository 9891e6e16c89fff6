"""The two forms of saved work: a small, versioned JSON file, and the query of an address.

In a link ``format`` comes last, so that one that was cut short is noticed.
"""

import json
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any
from urllib.parse import parse_qs, quote_plus, urlencode

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.examples import find_example
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.simulated import Simulation
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.options import Option
from bmcm_core.question.provenance import Record
from bmcm_core.question.scenario import SETTINGS, Scenario
from bmcm_core.question.selection import Selection
from bmcm_core.saved.work import FORMAT, Focus, Headline, OwnFile, Source, Work, bundled, parse_json

# A scenario file holds no patients, so a larger one is likelier a table that was opened by mistake.
MOST_BYTES = 2**21
_SOURCES = ("example", "simulation", "file")
_AUTOMATIC = "auto"
# The record belongs to the whole work, so an option in a link does not inherit it.
_UNSHARED = {"record": None}
# Web servers such as nginx refuse an address of more than 8 kB.
_LONGEST_CODEBOOK = 5000
_WORDING_KEYS = ("name", "unit", "meaning", "labels", "order")
_compact = partial(json.dumps, separators=(",", ":"), ensure_ascii=False)


def write_file(work: Work) -> str:
    saved = {
        "format": FORMAT,
        "data": _source_to_dict(work.source),
        "codebook": work.codebook.to_dict(),
        "scenario": work.scenario.to_dict(),
        "options": [
            {"name": each.name, "scenario": each.scenario.to_dict(), "is_adjusted": each.is_adjusted}
            for each in work.options
        ],
        **work.headline.to_dict(),
        **work.focus.to_dict(),
    }
    return json.dumps(saved, indent=2, ensure_ascii=False) + "\n"


def write_codebook(dataset: Dataset) -> str:
    """All that is known of the columns, from the user, the file and the proposal, in the order of the columns."""
    entries = {column: dataset.entry(column).to_dict() for column in dataset.frame.columns}
    return json.dumps(entries, indent=2, ensure_ascii=False) + "\n"


def is_codebook(data: bytes) -> bool:
    """In a codebook every value is a dict, whereas a scenario file has a number for its format."""
    try:
        saved = parse_json(data)
    except (ValueError, RecursionError):
        return False
    return isinstance(saved, dict) and all(isinstance(entry, dict) for entry in saved.values())


def read_file(data: bytes) -> Work:
    if len(data) > MOST_BYTES:
        raise InputError(f"The file is too large to be a scenario file: over {MOST_BYTES >> 20} MB.")
    try:
        saved = parse_json(data)
    except (ValueError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"The scenario file is not valid JSON{where}.") from None
    version = _checked_format(saved.get("format") if isinstance(saved, dict) else None, "scenario file")
    if "data" not in saved and isinstance(settings := saved.get("scenario"), dict) and "candidates" in settings:
        # A command's JSON serves as a scenario file, but numbers its formats in its own way.
        # Its keys tell the saved format: 3 added "candidates", and 4 "levels".
        version = 4 if "levels" in saved else 3
    options, pins = saved.get("options", []), saved.get("pins", [])
    if not (isinstance(options, list) and isinstance(pins, list)):
        raise InputError("The scenario file’s options and pins must be lists.")
    # Up to format 3, options were pins, which had a number and no name. All but the first count as set by hand.
    options += [
        {"name": f"Pin {place}", "scenario": pin, "is_adjusted": place > 1} for place, pin in enumerate(pins, 1)
    ]
    source = _source_from_dict(saved.get("data", {"file": {}}), version)
    codebook = Codebook.parse(saved.get("codebook", {}))
    scenario = _scenario_from_dict(saved.get("scenario"))
    if version == FORMAT and scenario.testing and "record" not in saved["scenario"]:
        scenario = replace(scenario, record=Record(is_damaged=True))
    if "data" not in saved and saved.get("held_out") and isinstance(rule := saved.get("rule"), dict):
        # The JSON of a test: its operators stay as they were tested.
        scenario = _scenario_from_dict(scenario.to_dict() | {"operators": rule.get("operators")})
    focus = Focus.among(saved) if "data" in saved else Focus()
    work = Work(source, scenario, (), codebook, Headline.among(saved), focus)
    return work.with_options(options, _option_from_dict)


def write_link(work: Work) -> str:
    """Of a user's file, only how to read it goes in: not its name, nor its digest."""
    source = OwnFile(work.source.options) if isinstance(work.source, OwnFile) else work.source
    settings = work.scenario.to_dict()
    query = {**_source_to_dict(source), "outcome": settings["outcome"], "var": settings["variables"]}
    if any(work.scenario.operators):
        query["op"] = [operator or _AUTOMATIC for operator in work.scenario.operators]
    if work.options:
        query["option"] = [_option_text(option, settings) for option in work.options]
    if work.codebook:
        named = [settings, *(option.scenario.to_dict() for option in work.options)]
        query["codebook"] = _codebook_text(work.codebook, named)
    query |= {**work.scenario.chosen(), **work.headline.to_dict(), **work.focus.to_dict(), "format": FORMAT}
    if _is_record_implied(work.scenario):
        query.pop("record", None)
    texts = {name: value if isinstance(value, str | list) else _compact(value) for name, value in query.items()}
    return urlencode(texts, doseq=True)


def _is_record_implied(scenario: Scenario) -> bool:
    """Whether the record says only that every patient was seen, which opening the link records anyway."""
    record, is_whole = scenario.record or Record(), scenario.selection == Selection()
    says_more = record.tuned or record.searched or record.tests or record.is_damaged
    return is_whole and bool(scenario.variables) and not says_more


def _option_text(option: Option, settings: dict[str, Any]) -> str:
    """Its name, and those of its settings that differ from the link's own."""
    own = option.scenario.to_dict()
    about = {"name": option.name, "is_adjusted": True} if option.is_adjusted else {"name": option.name}
    return _compact(about | {key: value for key, value in own.items() if value != (settings | _UNSHARED)[key]})


def _read_option(text: str, settings: dict[str, Any]) -> Option:
    if not isinstance(own := _decoded("option", text), dict):
        raise InputError(f"The link’s option cannot be read: {quoted(text)}.")
    name, is_adjusted = own.pop("name", ""), own.pop("is_adjusted", False) is True
    return Option(name, _scenario_from_dict(settings | _UNSHARED | own), is_adjusted)


def _codebook_text(codebook: Codebook, settings: list[dict[str, Any]]) -> str:
    """A long codebook loses the words of the columns that nothing in the link names. No table depends on those."""
    entries = codebook.to_dict()
    if len(quote_plus(_compact(entries))) > _LONGEST_CODEBOOK:
        named = _compact([settings, [entry.formula for entry in codebook.entries.values()]])
        for column in codebook.entries:
            if _compact(column)[1:-1] not in named:
                entries[column] = {key: value for key, value in entries[column].items() if key not in _WORDING_KEYS}
    return _compact({column: entry for column, entry in entries.items() if entry})


def is_link(query: str) -> bool:
    """Whether the query holds saved work, and not only parameters that a mail program has added."""
    return bool(parse_qs(query).keys() & {*_SOURCES, *SETTINGS, "outcome", "var", "op", "option", "format"})


def read_link(query: str) -> Work:
    values = parse_qs(query, keep_blank_values=True)
    last = {name: texts[-1] for name, texts in values.items()}
    version = _checked_format(_decoded("format", last.get("format", "null")), "link")
    source = {name: last[name] if name == "example" else _decoded(name, last[name]) for name in last.keys() & _SOURCES}
    kinds = {"outcome": str} | {name: setting.kind for name, setting in SETTINGS.items() if name != "record"}
    settings: dict[str, Any] = {
        name: last[name] if kind is str else _decoded(name, last[name]) for name, kind in kinds.items() if name in last
    }
    if "record" in last:
        try:
            settings["record"] = Record.read(_decoded("record", last["record"]))
        except InputError:
            settings["record"] = Record(is_damaged=True)
    if "op" in values:
        settings["operators"] = [None if text == _AUTOMATIC else text for text in values["op"]]
    settings["variables"], data = values.get("var", []), _source_from_dict(source, version)
    if not (isinstance(data, OwnFile) or "outcome" in settings or settings["variables"]):
        # A link that names only bundled data opens them as the menu does.
        opening = bundled(data)[1].to_dict()
        settings = opening | settings | {"variables": opening["variables"]}
    scenario = _scenario_from_dict(settings)
    codebook = Codebook.parse(_decoded("codebook", last.get("codebook", "{}")))
    focus = Focus.among(last | {"minimum": _decoded("minimum", last.get("minimum", "null"))})
    work = Work(data, scenario, (), codebook, Headline.among(last), focus)
    return work.with_options(values.get("option", []), partial(_read_option, settings=scenario.to_dict()))


def _decoded(name: str, text: str) -> Any:
    try:
        return parse_json(text)
    except (ValueError, RecursionError):
        raise InputError(f"The link’s {name} cannot be read: {quoted(text)}.") from None


def _checked_format(version: object, what: str) -> int:
    if type(version) is int and version > FORMAT:
        raise InputError(f"The {what} has format {quoted(version)}, from a newer version of BMCM. Update BMCM.")
    if type(version) is not int or version < 1:
        raise InputError(f"The {what} does not say which format it has, so it is incomplete or not BMCM’s.")
    return version


def _source_to_dict(source: Source) -> dict[str, Any]:
    if isinstance(source, str):
        return {"example": source}
    if isinstance(source, Simulation):
        return {"simulation": asdict(source)}
    digests = {"digest": source.digest, "file_digest": source.file_digest}
    return {"file": source.options.chosen()} | {name: digest for name, digest in digests.items() if digest}


def _source_from_dict(saved: object, version: int) -> Source:
    match saved:
        case {"example": name}:
            find_example(name)
            return str(name)
        case {"simulation": settings}:
            return Simulation(**_keywords(settings, Simulation, "simulation", ["kind"]))
        case {"file": options, **rest}:
            chosen = ReadOptions(**_keywords(options, ReadOptions, "file", []))
            if version < chosen.as_format:
                as_saved: dict[str, Any] = {f"as_format_{version}": True}
                chosen = replace(chosen, **as_saved)
            return OwnFile(chosen, str(rest.get("digest", "")), str(rest.get("file_digest", "")))
    raise InputError("The data must be named as an example, a simulation or a file.")


def _scenario_from_dict(saved: object) -> Scenario:
    return Scenario.parse(**_keywords(saved, Scenario, "scenario", ["outcome", "variables"]))


def _option_from_dict(saved: object) -> Option:
    keywords = _keywords(saved, Option, "option", ["name", "scenario"])
    return Option(keywords["name"], _scenario_from_dict(keywords["scenario"]), keywords.get("is_adjusted") is True)


def _keywords(saved: object, kind: Any, name: str, required: list[str]) -> dict[str, Any]:
    """A mistyped setting is an error, or it would silently take its default."""
    if not isinstance(saved, dict):
        raise InputError(f"The {name} must be a set of named settings, not {quoted(saved)}.")
    if unknown := saved.keys() - {each.name for each in fields(kind)}:
        raise InputError(f"The {name} has no setting {listed(map(quoted, sorted(unknown)))}.")
    if lacking := [key for key in required if key not in saved]:
        raise InputError(f"The {name} lacks its {listed(lacking)}.")
    return saved
