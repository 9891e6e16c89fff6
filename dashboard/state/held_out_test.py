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
    """The sidebar gives a rule's results on every page. Without a rule, the Data page ranks the columns."""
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
    """Those with a few levels come early; first the site, and the one that the patients were split by."""
    scenario, second = session.scenario, session.second
    splits_by = (
        columns_of(scenario.filters["held_out"]) if "held_out" in scenario.filters and claim(session).is_tested else []
    )
    usable = [
        profile
        for column, profile in cache.visible_profiles(session).items()
        if profile.starting_conditions
        and column not in (*columns_of(scenario.outcome), scenario.count, scenario.patient, scenario.site)
        and (second is None or column in second.frame.columns)
    ]
    usable.sort(
        key=lambda each: (
            each.column not in splits_by,
            each.column in scenario.columns,
            not each.levels,
            each.kind == "number",
        )
    )
    has_sites = scenario.site is not None and (second is None or scenario.site in second.frame.columns)
    return [str(scenario.site)] * has_sites + [profile.column for profile in usable]


def subgroup_column(session: Session) -> str | None:
    """Unasked, only a column with few levels will do. The rule's own would differ by construction."""
    columns, profiles, scenario = subgroup_columns(session), cache.visible_profiles(session), session.scenario
    fitting = (
        column
        for column in columns
        if column == scenario.site or (profiles[column].levels and column not in columns_of(*scenario.variables))
    )
    return session.view["by"] if session.view.get("by") in columns else next(fitting, None)


def often_missing(session: Session, scenario: Scenario) -> dict[str, int]:
    return cache.often_missing(session.dataset, scenario, session.second)
