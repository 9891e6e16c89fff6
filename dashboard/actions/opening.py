"""Opening data, saved work and demonstrations."""

from dataclasses import replace
from typing import Any

from bmcm_core.data.reader.options import ReadOptions
from bmcm_core.data.simulated import Simulation
from bmcm_core.errors import InputError, quoted
from bmcm_core.saved.links import is_link, read_link
from bmcm_core.saved.work import OwnFile, Work
from dashboard.actions.conditions import Gone, number_from
from dashboard.actions.settings import whole_if_possible
from dashboard.state.demos import DEMOS
from dashboard.state.session import Desk, Notice, Session, Upload


def _opened(work: Work, desk: Desk) -> Notice:
    if work.differs_from(desk.dataset):
        return Notice("mixed", "The scenario fits this data, but was saved with other data, so results may differ.")
    return Notice("good", "The saved settings are in place.")


def open_file(session: Session, name: str, data: bytes, options: ReadOptions | None = None) -> None:
    """A file that cannot be read leaves the work as it was, and stays at hand for other options."""
    awaited = session.awaited
    if options is None:
        options = awaited.source.options if awaited and isinstance(awaited.source, OwnFile) else ReadOptions()
    upload = Upload(name, data, options)
    try:
        desk = Desk.of_upload(upload)
    except InputError as error:
        session.refused = upload, str(error)
        return
    session.refused = None
    session.jump(desk)
    if awaited:
        try:
            session.show(desk.with_work(awaited))
        except InputError as error:
            raise InputError(f"The file is open, but the saved settings do not fit it. {error}") from None
        session.awaited, session.notice = None, _opened(awaited, desk)


def open_work(session: Session, work: Work) -> None:
    """A user's own file is never closed for this: the work must fit it."""
    desk = session.desk
    if desk.upload is None and not isinstance(work.source, OwnFile):
        desk = Desk.of_bundled(work.source)
    elif desk.upload and isinstance(work.source, OwnFile) and work.source.options != desk.upload.options:
        desk = Desk.of_upload(desk.upload._replace(options=work.source.options))
    try:
        desk = desk.with_work(work)
    except InputError as error:
        if desk.upload is None and isinstance(work.source, OwnFile):
            session.awaited = work
        raise InputError(f"The scenario does not fit {quoted(desk.dataset.title)}. {error}") from None
    session.jump(desk)
    session.awaited, session.notice = None, _opened(work, desk)


def open_link(session: Session, query: str) -> None:
    if not is_link(query):
        return
    try:
        work = read_link(query)
        if isinstance(work.source, OwnFile):
            session.awaited = work
        else:
            session.show(Desk.of_bundled(work.source).with_work(work))
    except InputError as error:
        raise InputError(f"This link is damaged, so the default is shown. {error}") from None
    if session.awaited and session.desk.upload:
        open_work(session, work)


def open_example(session: Session, _: str, name: str) -> None:
    session.jump(Desk.of_bundled(name))
    session.awaited = session.refused = None


def open_demo(session: Session, _: str, name: str) -> None:
    demo = DEMOS[name]
    desk = Desk.of_bundled(demo.source)
    scenario = demo.scenario or desk.scenario
    session.jump(replace(desk, scenario=scenario, start=scenario, demo=name))
    session.awaited, session.refused, session.next_page = None, None, "Explore"


def simulate(session: Session, setting: str, value: str) -> None:
    if not isinstance(session.desk.source, Simulation):
        raise Gone
    number = number_from(f"The {setting}", value)
    change: dict[str, Any] = {setting: number / 100 if setting == "noise" else whole_if_possible(number)}
    source = replace(session.desk.source, **change)
    session.remember(f"simulated {setting}")
    session.desk = replace(session.desk, dataset=source.dataset(), source=source)
    session.caches, session.tests = {}, []


ACTIONS = (open_example, open_demo, simulate)
