from functools import partial

from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import is_prespecified
from bmcm_core.evidence.validation.alternatives import Alternatives
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.words import against
from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.question.cohort import SECOND_FILE
from bmcm_core.search.repeating import can_repeat
from dashboard.actions.testing import open_second_file
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import deferred
from dashboard.cards.fact_box import fact_box
from dashboard.cards.messages import cautions_list
from dashboard.cards.validation.alternatives import benefit_card
from dashboard.cards.validation.forest import forest_card, sites_card, whose_badge
from dashboard.parts.layout import card, marked, on_request, verdict
from dashboard.parts.markup import Child
from dashboard.parts.widgets import field, select
from dashboard.parts.wording import Names
from dashboard.sidebar.uploading import uploader
from dashboard.state import cache, options, testing
from dashboard.state.current import current, current_session
from dashboard.state.session import Session
from dashboard.views.validate.figures import tables_card
from dashboard.views.validate.standing import before_any_rule, planning_card, standing, ways_to_test


def attempted(session: Session) -> tuple[Validation | None, str]:
    try:
        return testing.validation(session), ""
    except InputError as error:
        return None, str(error)


def options_card(session: Session, validation: Validation, found: Alternatives, names: Names) -> Child:
    """The verdict against the baseline, and after a test the fact box of the held-out patients."""
    findings, second, box = validation.findings, session.desk.second, None
    if validation.held_out and found.options:
        tested = {findings.leading.text, *(each.rule.text for each in found.options if each.rule)}
        rules = tuple(pair for pair in options.side_by_side(session, findings).items() if pair[1].text in tested)
        try:
            compared = cache.compared_in_held_out(
                session.dataset, session.scenario, rules, second.dataset if second else None
            )
            box = fact_box(compared, session.scenario, validation.held_out.sampling, names)
        except InputError as error:
            box = marked("mixed", str(error))
    judged = (rival := found.incumbent) is not None and verdict(
        against(rival, rival.name, findings, validation.evidence)
    )
    return (judged or box) and card(["The options", whose_badge(validation)], judged, box)


def cards(session: Session, names: Names) -> Child:
    validation, problem = attempted(session)
    if validation is None:
        return marked("bad", problem)
    by = testing.subgroup_column(session)
    options = [(column, names.column(column)) for column in testing.subgroup_columns(session)]
    chooser = field("By", select("Subgroups by", [("", "Choose…")] * (by is None) + options, by, "set_view", "by"))
    is_by_site = bool(validation.sites) and by == session.scenario.site
    found, has_tables = validation.alternatives, not validation.is_apparent or validation.held_out is not None
    told = [*validation.doubts, *[validation.evidence.caveat] * has_tables]
    shortfalls = ", ".join(f"lower {each.rate} in {each.group}" for each in validation.shortfalls)
    groups = bool(options) and (sites_card if is_by_site else forest_card)(validation, names.column(by or ""), chooser)
    return [
        has_tables and tables_card(validation),
        cautions_list([text for text in validation.warnings if text not in told]),
        groups
        and on_request(
            "Sites and subgroups" if validation.sites else "Subgroups",
            groups,
            gist=f"It has {shortfalls}." if shortfalls else "The rule in each, as a forest plot.",
        ),
        found is not None and options_card(session, validation, found, names),
        found is not None
        and on_request(
            "Net benefit",
            benefit_card(validation, found, names),
            gist="When the rule is worth using, and what a regression would add.",
        ),
        planning_card(session, validation),
    ]


def draw() -> None:
    session = current_session()
    if not session.awaited and session.desk.scenario and not session.scenario.variables:
        panel("standing", before_any_rule(session))
        return
    now = current()
    tested = attempted(session)[0] if testing.claim(session).is_tested else None
    is_waiting = session.scenario.held_out is not None and (tested is None or testing.has_untested_rivals(session))
    ways = ways_to_test(session, is_waiting)
    # Figures that need no further test come before the ways to get one.
    is_first = is_waiting or not (tested or can_repeat(session.scenario) or is_prespecified(session.scenario))
    panel("standing", standing(now, lambda: attempted(session)[0]), is_first and ways)
    if session.scenario.held_out == SECOND_FILE and can_draw_widgets():
        label = "A further file of held-out patients" if tested else "The held-out patients’ file"
        uploader(session, "second", label, partial(open_second_file, session), MAX_FILE_BYTES >> 20)
    panel("validation", deferred(session, "validation", lambda: cards(session, now.names)), not is_first and ways)
