"""Keeping, naming and showing options, and the title that they go under. An action's target is an option's name."""

from dataclasses import replace
from typing import Literal

from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import is_prespecified
from bmcm_core.question.options import Option, unused_name, with_option
from dashboard.actions.dispatch import StaleAction, action
from dashboard.state import cache, options
from dashboard.state.session import Notice, Session


@action
def keep_option(session: Session, fields: dict[str, str]) -> None:
    """Keeps the typed rule, or else the one on screen, whose operators are then held."""
    kept, scenario = session.workspace.options, session.scenario
    name = fields.get("name", "").strip() or usual_name(session)
    if text := fields.get("rule", "").strip():
        option = Option.read(name, text, scenario, session.dataset.frame)
        if unreadable := session.dataset.unreadable(option.scenario):
            raise InputError(unreadable)
        # A rule that counts no patient is refused now, as it would leave the fact box with none.
        cache.counts(session.dataset, option.scenario)
        scenario = scenario if scenario.variables else option.scenario
    elif scenario.variables:
        scenario = scenario.with_rule(cache.live_analysis(session.dataset, scenario).leading)
        is_todays = not kept and name == usual_name(session)
        option = Option(name, scenario, is_adjusted=not (is_todays or is_prespecified(scenario)))
    else:
        raise InputError("Type the rule first, such as: age >= 65 and (crp > 50 or fever).")
    session.jump(replace(session.workspace, scenario=scenario, options=with_option(kept, option)))
    if kept:
        session.notice = Notice("good", f"{quoted(option.name)} is kept as an option.")


def usual_name(session: Session) -> str:
    names = [each.name for each in session.workspace.options]
    return unused_name(f"Option {len(names) + 1}" if names else "Today", names)


def _named(session: Session, name: str) -> Option:
    for option in (*session.workspace.options, session.workspace.baseline):
        if option and option.name == name:
            return option
    raise StaleAction


def _others(session: Session, name: str) -> tuple[Option, ...]:
    if name not in (each.name for each in session.workspace.options):
        raise StaleAction
    return tuple(each for each in session.workspace.options if each.name != name)


@action
def remove_option(session: Session, name: str) -> None:
    session.jump(replace(session.workspace, options=_others(session, name)))


@action
def make_baseline(session: Session, name: str) -> None:
    session.jump(replace(session.workspace, options=(_named(session, name), *_others(session, name))))


@action
def rename_option(session: Session, name: str, fields: dict[str, str]) -> None:
    renamed = replace(_named(session, name), name=fields["name"])
    with_option(_others(session, name), renamed)  # Raises if the name is taken.
    kept = tuple(renamed if each.name == name else each for each in session.workspace.options)
    session.jump(replace(session.workspace, options=kept))
    session.view.pop("renaming", None)


def _for_the_question_on_screen(session: Session, option: Option) -> Option:
    option = option.on_the_split_of(session.scenario)
    return option.for_question(options.rule_of(session, option), session.scenario)


@action
def show_option(session: Session, name: str) -> None:
    """Shows the option's rule with the outcome and the patients on screen, as the fact box judges it."""
    session.jump_to(_for_the_question_on_screen(session, _named(session, name)).scenario)


@action
def restore_option(session: Session, name: str) -> None:
    """Shows the option's rule with the outcome and the patients that it was kept for."""
    session.jump_to(_named(session, name).on_the_split_of(session.scenario).scenario)


@action
def set_headline(session: Session, part: Literal["title", "line"], text: str) -> None:
    session.jump(replace(session.workspace, headline=replace(session.workspace.headline, **{part: text})))


@action
def compare_on_this_question(session: Session) -> None:
    """All options take the outcome and the patients on screen."""
    workspace = session.workspace
    if workspace.baseline is None:
        raise StaleAction
    moved = tuple(_for_the_question_on_screen(session, each) for each in workspace.options or [workspace.baseline])
    session.jump(
        replace(workspace, options=moved) if workspace.options else replace(workspace, applied=moved[0].scenario)
    )
