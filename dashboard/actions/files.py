"""Opening data and saved work, and carrying the work over to a corrected file or to another reading of the same one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset, has_same_values
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.claims import damage_notes
from bmcm_core.formatting import plain
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.scenario import Scenario, on_other_values, revised
from bmcm_core.question.vocabulary import folded
from bmcm_core.saved.formats import read_link
from bmcm_core.saved.work import OwnFile, Work
from dashboard.actions.dispatch import StaleAction, action, number_from
from dashboard.actions.settings import whole_if_possible
from dashboard.state.session import Notice, Session, Upload, Workspace

# A notice with more sentences would fill the screen.
_MOST_SAID = 6
_SETTINGS_WITH_COLUMNS = ("where", "held_out", "count", "patient", "site")


def _is_correction(old: Workspace, new: Workspace) -> bool:
    """Whether a file shares most of its columns with the one that is open."""
    before, now = ({*map(folded, workspace.dataset.cells.columns)} for workspace in (old, new))
    return old.upload is not None and 2 * len(before & now) > len(before | now)


def _take_over(session: Session, workspace: Workspace, if_all_fits: Notice | None = None) -> None:
    """Opens ``workspace`` with as much of the current work as fits it. A notice lists what does not."""
    old = session.workspace
    workspace, misfits = _with_codebook(workspace, old.dataset.codebook)
    present = {*map(folded, workspace.dataset.frame.columns)}
    if lost := [quoted(column) for column in old.dataset.frame.columns if folded(column) not in present]:
        misfits.insert(0, f"The data no longer has {listed(lost)}.")
    scenario = old.scenario and _fitted(old.scenario, workspace.dataset, misfits)
    options = tuple(
        replace(each, scenario=workspace.dataset.fit(each.scenario)[0])
        for each in old.options
        if scenario and _fits(workspace.dataset, misfits, f"The option {quoted(each.name)}", each.scenario)
    )
    if second := old.second and old.second.upload:
        try:
            second = second._replace(options=workspace.read_options.for_another_file())
            workspace = replace(workspace, second=Workspace.of_upload(second, workspace.dataset.codebook))
        except InputError as error:
            misfits.append(f"The second file cannot be read so, and was closed. {error}")
    workspace = replace(
        workspace, scenario=scenario, start=scenario, options=options, headline=old.headline, study=old.record_key
    )
    session.jump(carried_over(session, workspace))
    if len(misfits) > _MOST_SAID:
        misfits[_MOST_SAID:] = [f"{len(misfits) - _MOST_SAID:,} more do not fit."]
    if misfits:
        session.notice = Notice("mixed", f"Some of your work no longer fits. {' '.join(misfits)} Undo goes back.")
    elif if_all_fits:
        session.notice = if_all_fits


def _with_codebook(workspace: Workspace, codebook: Codebook) -> tuple[Workspace, list[str]]:
    """Applies the codebook, less each order or way of reading that the data refuses, with a sentence for each."""
    misfits = []
    with suppress(InputError):
        return workspace.with_codebook(codebook), []
    # An entry for a lost column stays, in case a later file has the column again.
    for column, entry in codebook.entries.items():
        try:
            if entry.order or entry.read_as:
                workspace.with_codebook(Codebook({column: entry}))
        except InputError as error:
            misfits.append(f"The order and the reading of {quoted(column)} are reset. {error}")
            codebook = codebook.with_entry(column, replace(entry, order=None, read_as=None))
    return workspace.with_codebook(codebook), misfits


def _fits(dataset: Dataset, misfits: list[str], name: str, part: Scenario) -> bool:
    """Whether the part fits the data. If not, ``misfits`` gets a sentence."""
    try:
        return bool(dataset.fit(part))
    except InputError as error:
        has_columns = all(column in dataset.frame for column in part.columns)
        misfits.append(f"{name} is gone. {error}" if has_columns else f"{name} is gone.")
        return False


def _fitted(scenario: Scenario, dataset: Dataset, misfits: list[str]) -> Scenario | None:
    """The scenario less the parts that do not fit, each noted in ``misfits``. None if the outcome is one of them."""
    bare, fits = Scenario(scenario.outcome, (), ()), partial(_fits, dataset, misfits)
    if not fits("The outcome, and with it the rule,", bare):
        return None
    lost: dict[str, Any] = {}
    for name in _SETTINGS_WITH_COLUMNS:
        setting: dict[str, Any] = {name: getattr(scenario, name)}
        if setting[name] is not None and not fits(f"The setting {quoted(setting[name])}", replace(bare, **setting)):
            lost[name] = None
    variables = [
        each for each in scenario.variables if fits(f"The variable {quoted(each)}", bare.with_variables([each]))
    ]
    drawn_by = scenario.split_outcome
    if drawn_by and not fits(f"The split by {quoted(drawn_by)}", Scenario(drawn_by, (), ())):
        lost["split_outcome"] = None
    kept = scenario if len(variables) == len(scenario.variables) else scenario.with_variables(variables)
    return dataset.fit(revised(scenario, replace(kept, **lost)))[0]


def carried_over(session: Session, workspace: Workspace) -> Workspace:
    """The workspace, less the stored figures of each scenario whose columns now have other values."""
    old, new = session.dataset.frame, workspace.dataset.frame

    def is_same(columns: list[str]) -> bool:
        return all(column in old and has_same_values(old[column], new[column]) for column in columns)

    def carried(scenario: Scenario) -> Scenario:
        return scenario if is_same(scenario.columns) else on_other_values(scenario)

    options = tuple(replace(each, scenario=carried(each.scenario)) for each in workspace.options)
    return replace(workspace, scenario=workspace.scenario and carried(workspace.scenario), options=options)


def _problems(work: Work) -> list[str]:
    return [*damage_notes(work.scenario), *work.problems]


def _opening_notice(work: Work, workspace: Workspace) -> Notice:
    said = ["The rest of the saved work is in place.", *problems] if (problems := _problems(work)) else []
    if work.differs_from(workspace.dataset):
        said.append("The scenario fits this data, but was saved with other data, so results may differ.")
    elif isinstance(work.source, OwnFile) and not work.source.digest:
        said.append(
            "These settings do not say which file they were made on. "
            f"They now apply to {quoted(workspace.dataset.title)}: check that it is the right one."
        )
    return Notice("mixed", " ".join(said)) if said else Notice("good", "The saved settings are in place.")


def _read_as_correction(old: Workspace, upload: Upload) -> Workspace | None:
    """The upload, read with the open file's options, if that makes it a correction of the open file."""
    for options in dict.fromkeys([old.read_options, old.read_options.for_another_file()]):
        if options != upload.options:
            with suppress(InputError):
                new = Workspace.of_upload(upload._replace(options=options))
                if _is_correction(old, new):
                    return new
    return None


def open_file(session: Session, name: str, data: bytes, options: ReadOptions | None = None) -> None:
    """A file that cannot be read leaves the work as it was, and stays at hand for other options."""
    awaited, old = session.awaited, session.workspace
    if options is None and awaited and isinstance(awaited.source, OwnFile):
        options = awaited.source.options
    upload = Upload(name, data, options or ReadOptions())
    try:
        workspace = (options is None and _read_as_correction(old, upload)) or Workspace.of_upload(upload)
    except InputError as error:
        session.refused = upload, str(error)
        return
    session.refused, has_work = None, bool(old.upload and (old.scenario or old.dataset.codebook))
    if has_work and not awaited and _is_correction(old, workspace):
        kept = f"{quoted(name)} has the columns of the last file, so your codebook, rule and options are kept."
        _take_over(session, workspace, Notice("good", kept))
        return
    session.jump(workspace)
    if has_work and not awaited:
        session.notice = Notice("mixed", f"{quoted(name)} has other columns, so the work starts anew. Undo goes back.")
    if awaited:
        try:
            workspace, awaited = workspace.with_work(awaited)
        except InputError as error:
            raise InputError(f"The file is open, but the saved settings do not fit it. {error}") from None
        session.show(session.taken_in(workspace))
        session.look_at(workspace.focus)
        session.awaited, session.notice = None, _opening_notice(awaited, workspace)


def _read_for(work: Work, workspace: Workspace) -> Workspace:
    """The workspace with its file read by the options that the work was saved with."""
    if workspace.upload and isinstance(work.source, OwnFile) and work.source.options != workspace.upload.options:
        read_anew = Workspace.of_upload(workspace.upload._replace(options=work.source.options))
        return replace(read_anew, second=workspace.second, study=workspace.record_key)
    return workspace


def _show_saved(session: Session, workspace: Workspace, notice: Notice | None) -> None:
    session.jump(session.taken_in(workspace))
    session.look_at(workspace.focus)
    session.awaited, session.notice = None, notice


def open_work(session: Session, work: Work) -> None:
    """Opens a scenario file. If a user's own file is open, it stays, and the work must fit it."""
    workspace = session.workspace
    if workspace.upload is None and not isinstance(work.source, OwnFile):
        workspace = Workspace.of_bundled(work.source)
    workspace = _read_for(work, workspace)
    try:
        workspace, work = workspace.with_work(work)
    except InputError as error:
        if workspace.upload is None and isinstance(work.source, OwnFile):
            session.awaited = work
            return
        raise InputError(f"The scenario does not fit {quoted(workspace.dataset.title)}. {error}") from None
    _show_saved(session, workspace, _opening_notice(work, workspace))


def reopen(session: Session, work: Work) -> None:
    """Opens work on the data that it was saved with. Unless that may be the open file, it waits for an upload."""
    if not isinstance(work.source, OwnFile):
        workspace, work = Workspace.of_bundled(work.source).with_work(work)
        _show_saved(session, workspace, _opening_notice(work, workspace) if _problems(work) else None)
        return
    session.awaited = work
    if session.workspace.upload and not work.source.digest:
        open_work(session, work)
    elif session.workspace.upload:
        with suppress(InputError):
            if not work.differs_from(_read_for(work, session.workspace).dataset):
                open_work(session, work)


def open_link(session: Session, query: str) -> None:
    """Opens a link's work. If it has no options, those that were kept on the same data stay."""
    try:
        work = read_link(query)
        needs_file = isinstance(work.source, OwnFile)
        is_same_data = bool(session.workspace.upload) if needs_file else work.source == session.workspace.source
        if is_same_data and not (work.options or work.scenario.comparator):
            work = replace(work, options=session.workspace.options)
        if not needs_file:
            reopen(session, work)
            return
    except InputError as error:
        raise InputError(f"This link is damaged, so it was not opened. {error}") from None
    # That it does not fit the user's file is no fault of the link.
    reopen(session, work)


@action
def open_example(session: Session, name: str) -> None:
    session.jump(Workspace.of_bundled(name))
    session.awaited = session.refused = None


@action
def set_reading(session: Session, option: str, text: str) -> None:
    """Reads the latest file again. The scenario stays if its columns do."""
    upload = session.refused[0] if session.refused else session.workspace.upload
    if upload is None:
        raise StaleAction
    value: Any = text or None
    if option == "missing":
        value = codes_in(text, upload.options.missing, session.dataset.cells)
    elif option == "unreadable_as_missing" or option.startswith("as_format_"):
        value = text == "true"
    elif option == "missing_in":
        value = ()
    elif option == "header_row" and text:
        value = whole_if_possible(number_from("The header row", text))
    changes: dict[str, Any] = {option: value}
    if option in ("sheet", "header_row", "separator") and (upload.options.missing_in or upload.options.keep):
        changes |= {"missing_in": (), "patient": None, "keep": None}
        session.notice = Notice("mixed", "The columns may be others now, so what you had set for single ones is reset.")
    if session.refused or session.awaited:
        open_file(session, upload.name, upload.data, replace(upload.options, **changes))
    else:
        _read_again(session, **changes)


@action
def keep_one_value(session: Session, end: str) -> None:
    """Reads the file again with one row for each patient, or with every row if ``end`` is empty."""
    named = session.workspace.scenario and session.workspace.scenario.patient
    _read_again(session, keep=end or None, patient=named or _upload(session).options.patient)


def codes_in(text: str, before: Sequence[str], cells: pd.DataFrame) -> tuple[str, ...]:
    """Splits typed codes at commas, and numbers at spaces too. “2,5” is one code if a cell holds it or 2.5."""
    whole = [code for code in before if "," in code and code in text]
    for code in whole:
        text = text.replace(code, ";", 1)
    codes: list[str] = []
    for part in re.split(r";|,(?![0-9])|(?<![0-9]),", text):
        if "," in part and cells.isin([part.strip()]).any(axis=None):
            codes.append(part)
        elif "," in part and (number := parse_number(part.replace(",", "."))) and cells.isin([number]).any(axis=None):
            codes.append(plain(number))
        else:
            numbers = part.replace(",", " ").split()
            codes += numbers if None not in map(parse_number, numbers) else part.split(",")
    return tuple(dict.fromkeys(filter(None, map(str.strip, [*whole, *codes]))))


def _upload(session: Session) -> Upload:
    if session.workspace.upload is None:
        raise StaleAction
    return session.workspace.upload


def _read_again(session: Session, **changes: Any) -> None:
    upload = _upload(session)
    _take_over(session, Workspace.of_upload(upload._replace(options=replace(upload.options, **changes))))
