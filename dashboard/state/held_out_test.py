"""What has been seen, and where the test on held-out patients stands."""

from dataclasses import replace

import pandas as pd

from bmcm_core.evidence.claims import Claim, showing
from bmcm_core.evidence.validation import Validation
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.options import Option
from bmcm_core.question.provenance import Record
from bmcm_core.question.scenario import Scenario
from dashboard.state import cache, options
from dashboard.state.session import Session


def second_frame(session: Session) -> pd.DataFrame | None:
    return session.second.frame if session.second else None


def note_what_is_shown(session: Session, page: str) -> None:
    """Adds to the record what this page shows: a rule's results, or without a rule the columns' ranks on Data."""
    if session.awaited or (scenario := session.workspace.scenario) is None:
        return
    view = cache.in_view(session.dataset, cache.visible_selection(session))
    if scenario.variables:
        session.note(showing(view, session.recorded, session.workspace.options))
    elif page == "Data":
        session.note(Record(ranked=(view.rows,)))


def claim(session: Session) -> Claim:
    return cache.claim(session.dataset, counted_scenario(session), session.second)


def counted_scenario(session: Session) -> Scenario:
    return replace(cache.as_counted(session.dataset, session.scenario), record=session.record)


def counted_options(session: Session) -> tuple[Option, ...]:
    return tuple(
        replace(each, scenario=cache.as_counted(session.dataset, each.scenario)) for each in options.kept(session)
    )


def has_untested_rivals(session: Session) -> bool:
    rivals = (each for each in options.kept(session) if each.scenario.outcome == session.scenario.outcome)
    return not all(claim(session).has_tested(options.rule_of(session, each)) for each in rivals)


def validation(session: Session) -> Validation:
    """Held-out patients take no part until the rule has been tested."""
    return cache.validated(
        session.dataset,
        counted_scenario(session),
        counted_options(session),
        session.second,
        subgroup_column(session),
    )


def subgroup_columns(session: Session) -> list[str]:
    """The columns on offer: first the site, then those that the patients were split by, then those with few levels."""
    scenario, second = session.scenario, session.second
    held_out = scenario.filters.get("held_out")
    splits_by = columns_of(held_out) if held_out and claim(session).is_tested else []

    def rank(column: str) -> tuple[bool, ...]:
        profile = profiles[column]
        return column not in splits_by, column in scenario.columns, not profile.levels, profile.kind == "number"

    profiles = cache.visible_profiles(session)
    taken = (*columns_of(scenario.outcome), scenario.count, scenario.patient, scenario.site)
    usable = [column for column, profile in profiles.items() if profile.starting_conditions and column not in taken]
    usable.sort(key=rank)
    if scenario.site is not None:
        usable.insert(0, scenario.site)
    return [column for column in usable if second is None or column in second.frame.columns]


def subgroup_column(session: Session) -> str | None:
    """The user's choice, or else the site or a column of few levels that the rule does not itself divide by."""
    columns, profiles, scenario = subgroup_columns(session), cache.visible_profiles(session), session.scenario
    fitting = (
        column
        for column in columns
        if column == scenario.site or (profiles[column].levels and column not in columns_of(*scenario.variables))
    )
    return session.view["by"] if session.view.get("by") in columns else next(fitting, None)
