"""The scenario file: small, versioned JSON."""

import json
from dataclasses import replace

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError
from bmcm_core.question.provenance import Record
from bmcm_core.saved.work import (
    FORMAT,
    Focus,
    Headline,
    Work,
    checked_format,
    option_from_dict,
    parse_json,
    scenario_from_dict,
    source_from_dict,
    source_to_dict,
)

# A scenario file holds no patients, so a larger one is likelier a table that was opened by mistake.
MOST_BYTES = 2**21


def write_file(work: Work) -> str:
    saved = {
        "format": FORMAT,
        "data": source_to_dict(work.source),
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
    """Its every value is an entry, where a scenario file has a number for its format."""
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
    version = checked_format(saved.get("format") if isinstance(saved, dict) else None, "scenario file")
    if "data" not in saved and isinstance(settings := saved.get("scenario"), dict) and "candidates" in settings:
        # A command's JSON serves as a scenario file, but its format counts other versions.
        # Format 3 added that setting, and format 4 the levels.
        version = 4 if "levels" in saved else 3
    options, pins = saved.get("options", []), saved.get("pins", [])
    if not (isinstance(options, list) and isinstance(pins, list)):
        raise InputError("The scenario file’s options and pins must be lists.")
    # Up to format 3, options were pins, which had a number and no name. Each was kept from the screen.
    options += [
        {"name": f"Pin {place}", "scenario": pin, "is_adjusted": place > 1} for place, pin in enumerate(pins, 1)
    ]
    source = source_from_dict(saved.get("data", {"file": {}}), version)
    codebook = Codebook.parse(saved.get("codebook", {}))
    scenario = scenario_from_dict(saved.get("scenario"))
    if version == FORMAT and scenario.testing and "record" not in saved["scenario"]:
        scenario = replace(scenario, record=Record(is_damaged=True))
    if "data" not in saved and saved.get("held_out") and isinstance(rule := saved.get("rule"), dict):
        # The JSON of a test: its operators stay as they were tested.
        scenario = scenario_from_dict(scenario.to_dict() | {"operators": rule.get("operators")})
    focus = Focus.among(saved) if "data" in saved else Focus()
    work = Work(source, scenario, (), codebook, Headline.among(saved), focus)
    return work.with_options(options, option_from_dict)
