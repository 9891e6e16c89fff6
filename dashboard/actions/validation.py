"""Choosing the patients and describing the design; then testing a rule, or taking in a published one."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import require_no_objection, with_test
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import Condition, Group
from bmcm_core.question.options import as_typed
from bmcm_core.question.provenance import Record
from bmcm_core.question.selection import SECOND_FILE
from dashboard.actions.dispatch import StaleAction, action
from dashboard.actions.edits import apply, change, change_whole, checked
from dashboard.actions.variables import condition_from
from dashboard.state import cache, held_out_test
from dashboard.state.session import Notice, Session, Upload, Workspace


def _and(first: Condition | None, second: Condition) -> Condition:
    if first is None:
        return second
    return Group("and", (*(first.members if isinstance(first, Group) and first.operator == "and" else [first]), second))


@action
def restrict(session: Session, text: str) -> None:
    """Adds a condition that every patient must meet. An empty text lifts them all."""
    where = _and(session.scenario.where, condition_from(session, text)) if text else None
    change_whole(session, replace(session.scenario, where=where))


@action
def set_aside(session: Session, text: str) -> None:
    """``text`` is a condition or a share. An empty one brings the patients back."""
    scenario = replace(session.scenario, held_out=text or None).resolved(session.dataset.frame)
    change_whole(session, scenario)
    session.workspace = replace(session.workspace, second=None)


@action
def set_share(session: Session, percentage: Annotated[float, "The share"]) -> None:
    if not 0 < percentage < 100:
        raise InputError(f"The share must lie between 0 and 100%, not {plain(percentage)}%.")
    change(session, replace(session.scenario, held_out=round(percentage / 100, 8)))


@action
def set_design_column(session: Session, role: Literal["patient", "site"], column: str | None) -> None:
    setting: dict[str, Any] = {role: column}
    change(session, replace(session.scenario, **setting).resolved(session.dataset.frame))


@action
def set_prevalence(session: Session, percentage: Annotated[float, "The prevalence"] | None) -> None:
    """None goes back to the study's own."""
    if percentage is not None and not 0 < percentage < 100:
        raise InputError(f"The prevalence must lie between 0 and 100%, not {plain(percentage)}%.")
    prevalence = None if percentage is None else round(percentage / 100, 10)
    change(session, replace(session.scenario, prevalence=prevalence), control="prevalence")


@action
def validate_published(session: Session) -> None:
    """The typed rule takes the place of the current one, as fixed beforehand."""
    if not (text := session.view.get("published", "").strip()):
        raise InputError("Type or paste the rule first, such as: age >= 65 and (crp > 50 or fever).")
    rule = as_typed(condition_from(session, text))
    had_rule, scenario = bool(session.scenario.variables), checked(session, session.scenario.with_rule(rule))
    scenario = replace(scenario, fixed="rule", tuned=False, cross_validated=None, search=None)
    require_no_objection(replace(scenario, record=session.record))
    apply(session, scenario)
    session.view.pop("published")
    if had_rule:
        session.notice = Notice("good", "The published rule has replaced yours. Undo brings yours back.")


@action
def try_rule(session: Session, key: str) -> None:
    """Tests the rule on the held-out patients. Its operators are then held, so that a repeat tests the same rule."""
    scenario, second = session.scenario, held_out_test.second_frame(session)
    if key != session.outcome_key or scenario.held_out is None or (scenario.held_out == SECOND_FILE and second is None):
        raise StaleAction
    change(session, scenario.with_rule(cache.live_analysis(session.dataset, scenario).leading))
    scenario = with_test(session.dataset.frame, session.recorded, held_out_test.counted_options(session), second)
    session.note(scenario.record or Record())


def open_second_file(session: Session, name: str, data: bytes) -> None:
    upload = Upload(name, data, session.workspace.read_options.for_another_file())
    try:
        second = Workspace.of_upload(upload, session.dataset.codebook)
    except InputError as error:
        raise InputError(f"{quoted(name)} was not opened. {error}") from None
    if second.dataset == session.dataset:
        raise InputError(f"{quoted(name)} holds the same patients as the first file, so it cannot test the rule.")
    scenario = checked(session, replace(session.scenario, held_out=SECOND_FILE))
    session.jump(replace(session.workspace, scenario=scenario, second=second))
