"""From flags to data and a scenario."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK
from bmcm_core.data.examples import EXAMPLES
from bmcm_core.data.reader.raw import KEEP, ReadOptions
from bmcm_core.data.reader.text_files import ENCODINGS
from bmcm_core.data.remarks import cells_matched
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.claims import damage_notes, recorded, shown, with_more
from bmcm_core.formatting import isolated
from bmcm_core.library.files import file_bytes, read_codebook, with_advice
from bmcm_core.question.columns import lacking_columns
from bmcm_core.question.options import Option, with_option
from bmcm_core.question.phrases import settings_in_signs
from bmcm_core.question.provenance import EVERYONE
from bmcm_core.question.scenario import SETTINGS, Scenario, revised
from bmcm_core.saved.formats import read_file
from bmcm_core.saved.work import OwnFile, Work
from bmcm_core.what_if.comparison import rule_of
from dashboard.state.session import Upload, Workspace


def say(text: str) -> None:
    print(f"bmcm: {isolated(text)}", file=sys.stderr)


def add_data_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("data").add_argument
    add("file", nargs="?", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata, SAS or Parquet")
    add("--example", metavar="NAME", help=f"in place of FILE: {' or '.join(EXAMPLES)}")
    add("--scenario", metavar="FILE.json", help="saved settings; other flags override them")
    add("--codebook", metavar="FILE.json", help="names, units, labels and more for the columns; or the JSON itself")
    add("--sheet", metavar="NAME")
    add("--encoding", help="such as utf-8, cp1252 or cp932")
    add("--separator", help="comma, semicolon, tab, bar or space")
    add("--decimal", help="point or comma")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 if there is none")
    add("--missing", action="append", metavar="CODE", help="a further code for a missing value; may be repeated")
    add("--missing-in", action="append", metavar="COLUMN=CODE", help="the same for one column, such as chol=0")
    add("--unreadable-as-missing", action="store_true", default=None, help="for cells such as “see note” among numbers")
    add("--keep", choices=KEEP, help="of a patient’s rows, keep one; or the first or last value in each column")
    add("--patient", metavar="COLUMN", help=SETTINGS["patient"].help)
    add("--as-format-1", action="store_true", default=None, help="read as work saved in format 1 expects")
    add("--as-format-2", action="store_true", default=None, help="the same for format 2: propose no codebook")
    add(
        "--as-format-3",
        action="store_true",
        default=None,
        help="the same for format 3: numbers are never dates or codes",
    )


def _given(flags: Namespace, kind: Any) -> dict[str, Any]:
    values = {field.name: getattr(flags, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def read_own_file(path: str, flags: Namespace, options: ReadOptions | None = None) -> Workspace:
    """The flags override ``options``. ``flags.reading_notes`` keeps the notes, in case the command fails."""
    options = replace(options or ReadOptions(), **_given(flags, ReadOptions))
    workspace = Workspace.of_upload(Upload(Path(path).name, file_bytes(path), options), flags.own_codebook)
    vars(flags).setdefault("reading_notes", []).extend(reading_notes(workspace))
    return workspace


def reading_notes(workspace: Workspace) -> list[str]:
    dataset = workspace.dataset
    notes = dataset.reading.notes if dataset.reading else []
    matched = cells_matched(
        dataset.frame, workspace.read_options.missing, dataset.frame.columns.tolist(), dataset.whole_codebook
    )
    idle = [f"The missing code {quoted(code)} matches no cell." for code, cells in matched.items() if not cells]
    return [*(with_advice(note, lambda option: f"--{option.replace('_', '-')}") for note in notes), *idle]


def _data(flags: Namespace, saved: Work | None) -> Workspace:
    if flags.file and flags.example:
        raise InputError("Give a FILE or --example, not both.")
    if flags.file:
        options = saved.source.options if saved and isinstance(saved.source, OwnFile) else None
        return read_own_file(flags.file, flags, options)
    if _given(flags, ReadOptions).keys() - SETTINGS.keys():
        raise InputError("Flags for reading, such as --missing, need a FILE.")
    if flags.example:
        return Workspace.of_bundled(flags.example)
    if saved and not isinstance(saved.source, OwnFile):
        return Workspace.of_bundled(saved.source)
    raise InputError("Give the data as a FILE, or as --example NAME.")


def _with_its_record(saved: Work, workspace: Workspace) -> Work:
    """Before the flags change it. Saved work has been in view, whether or not it says so."""
    try:
        work = saved.fitted(workspace.dataset)
        scenario = recorded(workspace.dataset.frame, work.scenario, work.options)
        scenario = shown(workspace.dataset.frame, scenario) if scenario.variables else scenario
    except InputError:
        return replace(saved, scenario=with_more(saved.scenario, EVERYONE))
    return replace(saved, scenario=replace(saved.scenario, testing=scenario.testing, record=scenario.record))


def _scenario(flags: Namespace, saved: Work | None, workspace: Workspace) -> Scenario | None:
    """An example with no conditions named keeps the scenario that it opens on."""
    given = settings_in_signs(_given(flags, Scenario), workspace.dataset.frame)
    base = saved.scenario if saved else None if given.keys() & {"outcome", "variables"} else workspace.scenario
    settings = (base.to_dict() if base else {}) | given
    if "operators" in given:
        settings["operators"] = [None if operator == "auto" else operator for operator in given["operators"]]
    elif "variables" in given:
        settings["operators"] = None
    if "outcome" not in settings:
        return None
    scenario = Scenario.parse(**{"variables": []} | settings)
    if base is None:
        return scenario
    # Claims that the flags make untrue lapse, unless a flag makes them anew.
    return replace(revised(base, scenario), **{name: getattr(scenario, name) for name in given.keys() & SETTINGS})


def _encoding_that_spells(names: Iterable[str], data: bytes) -> str | None:
    """The first encoding in which the start of the file holds all of these names, if they tell encodings apart."""
    if foreign := [name for name in names if not name.isascii()]:
        for encoding in ENCODINGS:
            with suppress(UnicodeError):
                if all(name.encode(encoding) in data[: 2**20] for name in foreign):
                    return encoding
    return None


def _in_the_encoding_of(columns: list[str], workspace: Workspace) -> tuple[Workspace, list[str]]:
    """A column that a condition names settles an encoding that had to be assumed."""
    reading, lacking = workspace.dataset.reading, lacking_columns(workspace.dataset.frame, columns)
    is_assumed = reading is not None and any(note.option == "encoding" for note in reading.notes)
    if not (workspace.upload and is_assumed and (encoding := _encoding_that_spells(lacking, workspace.upload.data))):
        return workspace, []
    upload = workspace.upload._replace(options=replace(workspace.read_options, encoding=encoding))
    note = f"Read the file as {ENCODINGS[encoding]}, in which it has {listed(map(quoted, lacking))}. See --encoding."
    return Workspace.of_upload(upload, workspace.dataset.codebook), [note]


def _with_typed_options(flags: Namespace, work: Work, frame: pd.DataFrame) -> Work:
    """Unless the flags or saved work give the rule, it is the last option."""
    options = work.options
    for text in (typed := getattr(flags, "option", None) or []):
        name, colon, rule = text.partition(":")
        if not colon:
            raise InputError(
                f"Write an option as a name, a colon and its rule, as in “Today: bmi > 30”, not {quoted(text)}."
            )
        options = with_option(options, Option.read(name.strip(), rule, work.scenario, frame))
    scenario = work.scenario
    if typed and not (flags.variables or (flags.scenario and scenario.variables)):
        scenario = revised(scenario, scenario.with_rule(rule_of(frame, options[-1].scenario)))
        scenario = replace(scenario, fixed=flags.fixed or scenario.fixed)
    return replace(work, scenario=scenario, options=options)


def load(flags: Namespace) -> tuple[Workspace, list[str]]:
    """The data with its scenario, if the flags give one; and what was assumed on the way."""
    saved = read_file(file_bytes(flags.scenario)) if flags.scenario else None
    given = read_codebook(flags.codebook) if flags.codebook else NO_CODEBOOK
    flags.own_codebook = given.over(saved.codebook) if saved else given
    workspace = _data(flags, saved).with_codebook(flags.own_codebook)
    saved = saved and _with_its_record(saved, workspace)
    scenario = _scenario(flags, saved, workspace)
    workspace, settled = _in_the_encoding_of(scenario.columns if scenario else [], workspace)
    for column, fault in workspace.dataset.faults.items():
        if column in given.entries:
            raise InputError(fault)
    notes = [*settled, *reading_notes(workspace)]
    if scenario is None:
        return replace(workspace, scenario=None), notes
    work = replace(saved, scenario=scenario) if saved else Work(workspace.source, scenario)
    work = replace(work, codebook=workspace.dataset.codebook).fitted(workspace.dataset)
    if flags.command == "compare":
        work = work.with_comparator_as_option()
    workspace, work = workspace.with_work(_with_typed_options(flags, work, workspace.dataset.frame))
    notes += [*work.problems, *damage_notes(work.scenario)]
    if saved and saved.differs_from(workspace.dataset):
        notes.append("The scenario was saved with other data, so results may differ.")
    return workspace, notes
