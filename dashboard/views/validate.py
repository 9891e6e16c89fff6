"""Validate: whether the rule holds in other patients."""

from functools import partial

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.evidence.alternatives import Alternatives, against
from bmcm_core.evidence.claims import is_prespecified
from bmcm_core.evidence.tables import measures_of
from bmcm_core.evidence.validation import USUAL_WIDTH, Validation, needed
from bmcm_core.formatting import counted, percent, prevalence_text
from bmcm_core.limits import MAX_FILE_BYTES
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.reporting.cautions import gaps_text
from bmcm_core.search.suggestions import can_repeat
from dashboard.actions.validation import open_second_file
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.deferred import deferred
from dashboard.cards.fact_box import fact_box
from dashboard.cards.messages import cautions_list, lacking_warning
from dashboard.cards.rule import inline_rule, provisional_badge
from dashboard.cards.steps import measures_table, two_by_two
from dashboard.cards.validation import benefit_card, forest_card, sites_card, whose_badge
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, on_request, scrolling, verdict
from dashboard.parts.markup import Child, button, field, number_box, select, tag, text_box
from dashboard.sidebar.panel import aside_control
from dashboard.sidebar.uploader import uploader
from dashboard.state import cache, held_out_test, options
from dashboard.state.cache import Current, current
from dashboard.state.session import Session, current_session

_TITLE = "Does it hold in other patients?"


def attempted(session: Session) -> tuple[Validation | None, str]:
    try:
        return held_out_test.validation(session), ""
    except InputError as error:
        return None, str(error)


def published_control(session: Session) -> Markup:
    text, example = session.view.get("published", ""), "Type or paste it: age >= 65 and (crp > 50 or fever)"
    return tag(
        "div.side.published",
        tag("b", "Validate a published rule"),
        text_box("The published rule", text, "set_view", "published", placeholder=example, data_live=True),
        bool(text.strip())
        and tag(
            "div.toolbar",
            button("It was fixed beforehand: validate it", "validate_published", kind="primary"),
            term("What this claims", "External validation"),
        ),
    )


def tries_text(validation: Validation) -> str:
    tries, found = validation.claim.tries, validation.alternatives
    included = ", options included" if found and found.options else ""
    if tries <= 1:
        return "This is the first rule tried on these patients."
    return f"{tries:,} different rules have been tried on these patients{included}. The verdict allows for that."


def tables_card(validation: Validation) -> Markup:
    """The 2×2 table of the best evidence, and its measures beside those of the next best."""
    evidence, shown = validation.evidence, dict([*validation.figures.items()][:2])
    side, measures = evidence.side, measures_of(shown)
    size = counted(side.table.total, "row" if side.sampling.patients else "patient")
    best = tag(
        "div.side",
        tag("p", tag("b", term(evidence.label)), tag("span.muted", f" · {size}")),
        two_by_two(side.table, is_main=False),
        note(gaps_text(side.table, side.everyone)),
        side.unknown_outcome > 0 and note(f"{side.unknown_outcome:,} more have no known outcome."),
    )
    believe = len(shown) > 1 and not validation.is_apparent and f"Believe the figures under “{evidence.label}”. "
    return card(
        "How well does it do?",
        tag("p.lead", believe, evidence.caveat),
        tag("div.halves", best, tag("div.side", scrolling("Measures", measures_table(measures)), note(measures.note))),
        kind="both-tables",
    )


def before_any_rule(session: Session) -> Markup:
    find = tag("div.toolbar", button("Go to Data", "go_to", value="Data"))
    own = tag("div.side", tag("b", "Or make a rule of your own"), note("Let BMCM find one, or add variables."), find)
    return tag(
        "header.hero", tag("h1", _TITLE), tag("section.card", tag("div.halves", published_control(session), own))
    )


def standing(now: Current) -> Markup:
    session, findings, names = now
    return tag(
        "header.hero",
        tag("h1", _TITLE),
        tag("p.lead", inline_rule(findings.leading, names), " ", provisional_badge(findings)),
        deferred(session, "third verdict", lambda: [_verdict(session), _open_questions(session)]),
    )


def _verdict(session: Session) -> Child:
    validation, _ = attempted(session)
    if validation is None:
        return None
    said: list[Child] = [marked("mixed", text) for text in validation.doubts]
    said.append(tag("div.verdicts", verdict(validation.verdict)))
    if validation.held_out is not None:
        said += [_lacking(session), note(tries_text(validation))]
    return said


def _lacking(session: Session) -> Child:
    lacking = cache.often_missing(session.dataset, session.scenario, session.second)
    return lacking_warning(session, lacking, session.scenario.if_missing)


def _open_questions(session: Session) -> Child:
    """Points to the Data page if the data hints at a design that no one has confirmed."""
    hints = cache.design_hints(session.dataset, session.scenario.with_variables(()))
    answer = button("Describe the study", "go_to", value="Data", kind="remedy")
    return bool(hints) and marked("mixed", " ".join(hint.reason for hint in hints.values()), " ", answer)


def ways_to_test(session: Session, is_waiting: bool) -> Markup:
    sides = aside_control(session), is_waiting and _offer_to_test(session), published_control(session)
    return tag("section.card", tag("div.halves", sides))


def _offer_to_test(session: Session) -> Child:
    scenario, second, claim = session.scenario, session.second, held_out_test.claim(session)
    if scenario.held_out == SECOND_FILE and second is None:
        advice = note("Upload it below. Links and scenario files hold no patients.")
        return tag("div.side", tag("b", "The second file is needed"), advice)
    try:
        doubts = cache.mismatches(session.dataset, scenario, second) if second else []
        lacking = _lacking(session)
    except InputError as error:
        return tag("div.side", marked("bad", str(error)))
    label = "Test the new options too" if claim.is_tested else "Test this rule"
    return tag(
        "div.side",
        (marked("mixed", text) for text in doubts),
        lacking,
        not claim.is_fair and marked("mixed", claim.seen, " The test’s figures will count as ", term("apparent"), "."),
        tag("div.toolbar", button(label, "try_rule", session.outcome_key, kind="primary")),
        note("Finish tuning first: each rule that you try makes the test stricter."),
    )


def planning_card(session: Session, validation: Validation) -> Markup:
    cells, width = validation.expected, session.number("width", 1, 50, 100 * USUAL_WIDTH)
    cases, patients = needed(cells, width / 100, validation.prevalence)
    box = number_box("Width of the interval in points", width, "set_view", "width", min=1, max=50)
    answer = tag(
        "p.lead",
        f"For a sensitivity near {percent(cells.sensitivity)}, it needs ",
        tag("b", counted(cases, "case")),
        f": about {patients:,} patients, if {prevalence_text(validation.prevalence)} have the outcome.",
    )
    return on_request(
        "How large must a study be?",
        answer,
        field(["Width of the ", term("95% interval")], box, "points"),
        gist=f"About {patients:,} patients.",
    )


def options_card(session: Session, validation: Validation, found: Alternatives) -> Child:
    """The verdict against the baseline, and after a test the fact box of the held-out patients."""
    findings, box = validation.findings, None
    if validation.held_out and found.options:
        tested = {findings.leading.text, *(each.rule.text for each in found.options if each.rule)}
        rules = tuple(pair for pair in options.side_by_side(session, findings).items() if pair[1].text in tested)
        try:
            compared = cache.compared_in_held_out(session.dataset, session.scenario, rules, session.second)
            box = fact_box(compared, session.scenario, validation.held_out.sampling, session.names)
        except InputError as error:
            box = marked("mixed", str(error))
    rival = found.incumbent
    judged = rival is not None and verdict(against(rival, rival.name, findings, validation.evidence))
    return (judged or box) and card(["The options", whose_badge(validation)], judged, box)


def subgroups_card(session: Session, validation: Validation) -> Child:
    names, by = session.names, held_out_test.subgroup_column(session)
    columns = [(column, names.column(column)) for column in held_out_test.subgroup_columns(session)]
    if not columns:
        return None
    if by is None:
        columns.insert(0, ("", "Choose…"))
    chooser = field("By", select("Subgroups by", columns, by, "set_view", "by"))
    plot = sites_card if validation.sites and by == session.scenario.site else forest_card
    shortfalls = ", ".join(f"lower {each.rate} in {each.group}" for each in validation.shortfalls)
    return on_request(
        "Sites and subgroups" if validation.sites else "Subgroups",
        plot(validation, names.column(by or ""), chooser),
        gist=f"It has {shortfalls}." if shortfalls else "The rule in each, as a forest plot.",
    )


def cards(session: Session) -> Child:
    validation, problem = attempted(session)
    if validation is None:
        return marked("bad", problem)
    found, has_tables = validation.alternatives, not validation.is_apparent or validation.held_out is not None
    told = [*validation.doubts, validation.evidence.caveat] if has_tables else validation.doubts
    return [
        has_tables and tables_card(validation),
        cautions_list([text for text in validation.warnings if text not in told]),
        subgroups_card(session, validation),
        found is not None
        and [options_card(session, validation, found), benefit_card(validation, found, session.names)],
        planning_card(session, validation),
    ]


def draw() -> None:
    session = current_session()
    if not session.awaited and session.workspace.scenario and not session.scenario.variables:
        panel("standing", before_any_rule(session))
        return
    now = current()
    tested = attempted(session)[0] if held_out_test.claim(session).is_tested else None
    has_held_out = session.scenario.held_out is not None
    is_waiting = has_held_out and (tested is None or held_out_test.has_untested_rivals(session))
    ways = ways_to_test(session, is_waiting)
    # Figures that need no further test come before the ways to get one.
    is_first = is_waiting or not (tested or can_repeat(session.scenario) or is_prespecified(session.scenario))
    panel("standing", standing(now), is_first and ways)
    if session.scenario.held_out == SECOND_FILE and can_draw_widgets():
        label = "A further file of held-out patients" if tested else "The held-out patients’ file"
        uploader(session, "second", label, partial(open_second_file, session), MAX_FILE_BYTES >> 20)
    panel("validation", deferred(session, "validation", lambda: cards(session)), not is_first and ways)
