"""Opening data and saved work."""

from contextlib import suppress
from dataclasses import replace

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import damage_notes
from bmcm_core.saved.links import read_link
from bmcm_core.saved.work import OwnFile, Work
from dashboard.actions.carryover import is_correction, take_over
from dashboard.actions.dispatch import action
from dashboard.state.session import Desk, Notice, Session, Upload


def _problems(work: Work) -> list[str]:
    return [*damage_notes(work.scenario), *work.problems]


def _opened(work: Work, desk: Desk) -> Notice:
    said = ["The rest of the saved work is in place.", *problems] if (problems := _problems(work)) else []
    if work.differs_from(desk.dataset):
        said.append("The scenario fits this data, but was saved with other data, so results may differ.")
    elif isinstance(work.source, OwnFile) and not work.source.digest:
        said.append(
            "These settings do not say which file they were made on. "
            f"They now apply to {quoted(desk.dataset.title)}: check that it is the right one."
        )
    return Notice("mixed", " ".join(said)) if said else Notice("good", "The saved settings are in place.")


def _read_alike(old: Desk, upload: Upload) -> Desk | None:
    """A corrected file is read as the open one was, in the same layout if it can be."""
    for options in dict.fromkeys([old.read_options, old.read_options.for_another_file()]):
        with suppress(InputError):
            if options != upload.options and is_correction(
                old, new := Desk.of_upload(upload._replace(options=options))
            ):
                return new
    return None


def open_file(session: Session, name: str, data: bytes, options: ReadOptions | None = None) -> None:
    """A file that cannot be read leaves the work as it was, and stays at hand for other options."""
    awaited, old = session.awaited, session.desk
    if options is None and awaited and isinstance(awaited.source, OwnFile):
        options = awaited.source.options
    upload = Upload(name, data, options or ReadOptions())
    try:
        desk = (options is None and _read_alike(old, upload)) or Desk.of_upload(upload)
    except InputError as error:
        session.refused = upload, str(error)
        return
    session.refused, has_work = None, bool(old.upload and (old.scenario or old.dataset.codebook))
    if has_work and not awaited and is_correction(old, desk):
        take_over(
            session,
            desk,
            f"{quoted(name)} has the columns of the last file, so your codebook, rule and options are kept.",
        )
        return
    session.jump(desk)
    if has_work and not awaited:
        session.notice = Notice("mixed", f"{quoted(name)} has other columns, so the work starts anew. Undo goes back.")
    if awaited:
        try:
            desk, awaited = desk.with_work(awaited)
        except InputError as error:
            raise InputError(f"The file is open, but the saved settings do not fit it. {error}") from None
        session.show(session.taken_in(desk))
        session.look_at(desk.focus)
        session.awaited, session.notice = None, _opened(awaited, desk)


def _read_for(work: Work, desk: Desk) -> Desk:
    if desk.upload and isinstance(work.source, OwnFile) and work.source.options != desk.upload.options:
        read_anew = Desk.of_upload(desk.upload._replace(options=work.source.options))
        return replace(read_anew, second=desk.second, study=desk.record_key)
    return desk


def _take(session: Session, desk: Desk, notice: Notice | None) -> None:
    session.jump(session.taken_in(desk))
    session.look_at(desk.focus)
    session.awaited, session.notice = None, notice


def open_work(session: Session, work: Work) -> None:
    """A user's own file is never closed for this: the work must fit it."""
    desk = session.desk
    if desk.upload is None and not isinstance(work.source, OwnFile):
        desk = Desk.of_bundled(work.source)
    desk = _read_for(work, desk)
    try:
        desk, work = desk.with_work(work)
    except InputError as error:
        if desk.upload is None and isinstance(work.source, OwnFile):
            session.awaited = work
            return
        raise InputError(f"The scenario does not fit {quoted(desk.dataset.title)}. {error}") from None
    _take(session, desk, _opened(work, desk))


def reopen(session: Session, work: Work) -> None:
    """Work goes onto its own data. It waits for its file, unless the open one is that or may be."""
    if not isinstance(work.source, OwnFile):
        desk, work = Desk.of_bundled(work.source).with_work(work)
        _take(session, desk, _opened(work, desk) if _problems(work) else None)
        return
    session.awaited = work
    if session.desk.upload and not work.source.digest:
        open_work(session, work)
    elif session.desk.upload:
        with suppress(InputError):
            if not work.differs_from(_read_for(work, session.desk).dataset):
                open_work(session, work)


def open_link(session: Session, query: str) -> None:
    """If the link has no options, those on the same data stay."""
    try:
        work = read_link(query)
        is_same_data = (
            bool(session.desk.upload) if isinstance(work.source, OwnFile) else work.source == session.desk.source
        )
        if is_same_data and not (work.options or work.scenario.comparator):
            work = replace(work, options=session.desk.options)
        if not isinstance(work.source, OwnFile):
            reopen(session, work)
            return
    except InputError as error:
        raise InputError(f"This link is damaged, so it was not opened. {error}") from None
    reopen(session, work)


@action
def open_example(session: Session, name: str) -> None:
    session.jump(Desk.of_bundled(name))
    session.awaited = session.refused = None
