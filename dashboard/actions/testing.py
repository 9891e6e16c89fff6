"""Testing the rule on the held-out patients, and taking in their file."""

from dataclasses import replace

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import with_test
from bmcm_core.question.cohort import SECOND_FILE
from bmcm_core.question.provenance import Record
from dashboard.actions.editing import Gone, change, checked
from dashboard.state import cache, testing
from dashboard.state.session import Desk, Session, Upload


def try_rule(session: Session, key: str, _: str) -> None:
    """The operators hold still from here on, so that any further test is of the same rule."""
    scenario, second = session.scenario, testing.second_frame(session)
    if key != session.outcome_key or scenario.held_out is None or (scenario.held_out == SECOND_FILE and second is None):
        raise Gone
    change(session, scenario.with_rule(cache.live_analysis(session.dataset, scenario).leading))
    scenario = with_test(session.dataset.frame, session.recorded, testing.counted_options(session), second)
    session.note(scenario.record or Record())


def open_second_file(session: Session, name: str, data: bytes) -> None:
    try:
        second = Desk.of_upload(
            Upload(name, data, session.desk.read_options.for_another_file()), session.dataset.codebook
        )
    except InputError as error:
        raise InputError(f"{quoted(name)} was not opened. {error}") from None
    if second.dataset == session.dataset:
        raise InputError(f"{quoted(name)} holds the same patients as the first file, so it cannot test the rule.")
    scenario = checked(session, replace(session.scenario, held_out=SECOND_FILE))
    session.jump(replace(session.desk, scenario=scenario, second=second))


ACTIONS = (try_rule,)
