"""From flags to data and a scenario."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from bmcm_core.data.examples import EXAMPLES
from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.reader.reading import file_bytes
from bmcm_core.errors import InputError
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.files import read_file
from bmcm_core.saved.work import OwnFile, Work
from dashboard.state.session import Desk, Upload


def say(text: str) -> None:
    print(f"bmcm: {text}", file=sys.stderr)


def add_data_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("data").add_argument
    add("file", nargs="?", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata or Parquet")
    add("--example", metavar="NAME", help=f"in place of FILE: {' or '.join(EXAMPLES)}")
    add("--scenario", metavar="FILE.json", help="saved settings; other flags override them")
    add("--sheet", metavar="NAME")
    add("--encoding", help="such as utf-8, cp1252 or cp932")
    add("--separator", help="comma, semicolon, tab, bar or space")
    add("--decimal", help="point or comma")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 if there is none")
    add("--missing", action="append", metavar="CODE", help="a further code for a missing value; may be repeated")
    add("--unreadable-as-missing", action="store_true", default=None, help="for cells such as <0.5 among numbers")


def _given(flags: Namespace, kind: Any) -> dict[str, Any]:
    values = {field.name: getattr(flags, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def _data(flags: Namespace, saved: Work | None) -> Desk:
    if flags.file and flags.example:
        raise InputError("Give a FILE or --example, not both.")
    if flags.file:
        options = saved.source.options if saved and isinstance(saved.source, OwnFile) else ReadOptions()
        options = replace(options, **_given(flags, ReadOptions))
        return Desk.of_upload(Upload(Path(flags.file).name, file_bytes(flags.file), options))
    if _given(flags, ReadOptions):
        raise InputError("Flags for reading, such as --missing, need a FILE.")
    if flags.example:
        return Desk.of_bundled(flags.example)
    if saved and not isinstance(saved.source, OwnFile):
        return Desk.of_bundled(saved.source)
    raise InputError("Give the data as a FILE, or as --example NAME.")


def _scenario(flags: Namespace, saved: Work | None, desk: Desk) -> Scenario | None:
    """An example with no conditions named keeps the scenario that it opens on."""
    given = _given(flags, Scenario)
    base = saved.scenario if saved else None if given.keys() & {"outcome", "variables"} else desk.scenario
    settings = (base.to_dict() if base else {}) | given
    if "operators" in given:
        settings["operators"] = [None if operator == "auto" else operator for operator in given["operators"]]
    elif "variables" in given:
        settings["operators"] = None
    return Scenario.parse(**settings) if settings.keys() >= {"outcome", "variables"} else None


def load(flags: Namespace) -> tuple[Desk, list[str]]:
    """The data with its scenario, if the flags give one; and what was assumed on the way."""
    saved = read_file(file_bytes(flags.scenario)) if flags.scenario else None
    desk = _data(flags, saved)
    scenario = _scenario(flags, saved, desk)
    desk = (
        desk.with_work(Work(desk.source, scenario, saved.pins if saved else ()))
        if scenario
        else replace(desk, scenario=None)
    )
    notes = [
        f"{text} See --{option.replace('_', '-')}." if option else text
        for text, option in (desk.dataset.reading.notes if desk.dataset.reading else [])
    ]
    if saved and saved.differs_from(desk.dataset):
        notes.append("The scenario was saved with other data, so results may differ.")
    return desk, notes
