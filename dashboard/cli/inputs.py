"""From flags to data and a scenario."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.data.reader.raw import ReadOptions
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


def _given(flags: Namespace, kind: Any) -> dict[str, Any]:
    """The flags that were given for the fields of the dataclass ``kind``."""
    values = {field.name: getattr(flags, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def _read_own_file(path: str, flags: Namespace, options: ReadOptions, codebook: Codebook) -> Workspace:
    """The flags override ``options``. ``flags.reading_notes`` keeps the notes, in case the command fails."""
    options = replace(options, **_given(flags, ReadOptions))
    workspace = Workspace.of_upload(Upload(Path(path).name, file_bytes(path), options), codebook)
    flags.reading_notes += _reading_notes(workspace)
    return workspace


def _reading_notes(workspace: Workspace) -> list[str]:
    dataset = workspace.dataset
    notes = dataset.reading.notes if dataset.reading else []
    matched = cells_matched(
        dataset.frame, workspace.read_options.missing, dataset.frame.columns.tolist(), dataset.whole_codebook
    )
    idle = [f"The missing code {quoted(code)} matches no cell." for code, cells in matched.items() if not cells]
    return [*(with_advice(note, lambda option: f"--{option.replace('_', '-')}") for note in notes), *idle]


def _data(flags: Namespace, saved: Work | None, codebook: Codebook) -> Workspace:
    if flags.file and flags.example:
        raise InputError("Give a FILE or --example, not both.")
    if flags.file:
        options = saved.source.options if saved and isinstance(saved.source, OwnFile) else ReadOptions()
        return _read_own_file(flags.file, flags, options, codebook)
    if _given(flags, ReadOptions).keys() - SETTINGS.keys():
        raise InputError("Flags for reading, such as --missing, need a FILE.")
    if flags.example:
        return Workspace.of_bundled(flags.example)
    if saved and not isinstance(saved.source, OwnFile):
        return Workspace.of_bundled(saved.source)
    raise InputError("Give the data as a FILE, or as --example NAME.")


def _with_its_record(saved: Work, workspace: Workspace) -> Work:
    """Records that the saved rule has been seen in these patients, before the flags change the rule."""
    try:
        work = saved.fitted(workspace.dataset)
        scenario = recorded(workspace.dataset.frame, work.scenario, work.options)
        scenario = shown(workspace.dataset.frame, scenario) if scenario.variables else scenario
    except InputError:
        return replace(saved, scenario=with_more(saved.scenario, EVERYONE))
    return replace(saved, scenario=replace(saved.scenario, testing=scenario.testing, record=scenario.record))


def _scenario(flags: Namespace, saved: Work | None, workspace: Workspace) -> Scenario | None:
    """The flags laid over the saved scenario, or over an example's own if they name no condition."""
    given = settings_in_signs(_given(flags, Scenario), workspace.dataset.frame)
    base = None if "outcome" in given or "variables" in given else workspace.scenario
    if saved:
        base = saved.scenario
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
    # ``revised`` drops the saved claims that the changes make untrue, but a claim that a flag makes is kept.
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
    """If the encoding was a guess, reads the file again in one that has the ``columns``, and gives a note on that."""
    reading, lacking = workspace.dataset.reading, lacking_columns(workspace.dataset.frame, columns)
    is_assumed = reading is not None and any(note.option == "encoding" for note in reading.notes)
    encoding = _encoding_that_spells(lacking, workspace.upload.data) if workspace.upload and is_assumed else None
    if not (workspace.upload and encoding):
        return workspace, []
    upload = workspace.upload._replace(options=replace(workspace.read_options, encoding=encoding))
    note = f"Read the file as {ENCODINGS[encoding]}, in which it has {listed(map(quoted, lacking))}. See --encoding."
    return Workspace.of_upload(upload, workspace.dataset.codebook), [note]


def _with_typed_options(flags: Namespace, work: Work, frame: pd.DataFrame) -> Work:
    """Adds each ``--option``. The last becomes the work's rule, unless the flags or the saved work give one."""
    options, typed = work.options, getattr(flags, "option", None) or []
    for text in typed:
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
    """The data, with any scenario and second file that the flags give; and notes on what was assumed."""
    saved = read_file(file_bytes(flags.scenario)) if flags.scenario else None
    given = read_codebook(flags.codebook) if flags.codebook else NO_CODEBOOK
    codebook = given.over(saved.codebook) if saved else given
    workspace = _data(flags, saved, codebook).with_codebook(codebook)
    saved = saved and _with_its_record(saved, workspace)
    scenario = _scenario(flags, saved, workspace)
    workspace, settled = _in_the_encoding_of(scenario.columns if scenario else [], workspace)
    for column, fault in workspace.dataset.faults.items():
        if column in given.entries:
            raise InputError(fault)
    notes = [*settled, *_reading_notes(workspace)]
    if scenario is None:
        workspace = replace(workspace, scenario=None)
    else:
        work = replace(saved, scenario=scenario) if saved else Work(workspace.source, scenario)
        work = replace(work, codebook=workspace.dataset.codebook).fitted(workspace.dataset)
        if flags.command == "compare":
            work = work.with_comparator_as_option()
        workspace, work = workspace.with_work(_with_typed_options(flags, work, workspace.dataset.frame))
        notes += [*work.problems, *damage_notes(work.scenario)]
        if saved and saved.differs_from(workspace.dataset):
            notes.append("The scenario was saved with other data, so results may differ.")
    if flags.second_file:
        second = _read_own_file(flags.second_file, flags, workspace.read_options.for_another_file(), codebook)
        workspace = replace(workspace, second=second)
        notes += [f"In the second file: {text}" for text in _reading_notes(second)]
    return workspace, notes
