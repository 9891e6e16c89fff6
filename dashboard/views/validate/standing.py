"""The head of the page: the verdict, or what is still to do before there is one."""

import json
from collections.abc import Callable

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.evidence.validation.planning import USUAL_WIDTH, needed
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.formatting import counted, percent, prevalence_text
from bmcm_core.question.cohort import SECOND_FILE
from dashboard.cards.deferred import deferred
from dashboard.cards.rule import inline_rule, provisional_badge
from dashboard.parts.glossary import term
from dashboard.parts.layout import marked, note, on_request, verdict
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, number_box
from dashboard.parts.wording import Names, lacking_text
from dashboard.sidebar.patients import aside_control
from dashboard.state import cache, testing
from dashboard.state.current import Current
from dashboard.state.session import Session
from dashboard.views.validate.figures import wear
from dashboard.views.validate.published import published_control

_TITLE = "Does it hold in other patients?"


def before_any_rule(session: Session) -> Markup:
    find = tag("div.toolbar", button("Go to Data", "go_to", value="Data"))
    own = tag("div.side", tag("b", "Or make a rule of your own"), note("Let BMCM find one, or add variables."), find)
    return tag(
        "header.hero", tag("h1", _TITLE), tag("section.card", tag("div.halves", published_control(session), own))
    )


def standing(now: Current, attempted: Callable[[], Validation | None]) -> Markup:
    session, findings, names = now

    def judged() -> Child:
        if (validation := attempted()) is None:
            return None
        lacking = validation.held_out and testing.often_missing(session, session.scenario)
        return [
            (marked("mixed", text) for text in validation.doubts),
            tag("div.verdicts", verdict(validation.verdict)),
            _lacking(session, lacking) if lacking else None,
            validation.held_out is not None and note(wear(validation)),
        ]

    return tag(
        "header.hero",
        tag("h1", _TITLE),
        tag("p.lead", inline_rule(findings.leading, names), " ", provisional_badge(findings)),
        deferred(session, "third verdict", lambda: [judged(), _open_questions(session)]),
    )


def _open_questions(session: Session) -> Child:
    """The data hints at a design that no one has confirmed."""
    hints = cache.design_hints(session.dataset, session.scenario.with_variables(()))
    answer = button("Describe the study", "go_to", value="Data", kind="remedy")
    return bool(hints) and marked("mixed", " ".join(hint.reason for hint in hints.values()), " ", answer)


def ways_to_test(session: Session, is_waiting: bool) -> Markup:
    sides = aside_control(session), is_waiting and _offer(session), published_control(session)
    return tag("section.card", tag("div.halves", sides))


def _offer(session: Session) -> Child:
    scenario, second, claim = session.scenario, session.desk.second, testing.claim(session)
    if scenario.held_out == SECOND_FILE and second is None:
        return tag(
            "div.side",
            tag("b", "The second file is needed"),
            note("Upload it below. Links and scenario files hold no patients."),
        )
    try:
        doubts = cache.mismatches(session.dataset, scenario, second.dataset) if second else []
        lacking = testing.often_missing(session, scenario)
    except InputError as error:
        return tag("div.side", marked("bad", str(error)))
    return tag(
        "div.side",
        (marked("mixed", text) for text in doubts),
        bool(lacking) and _lacking(session, lacking),
        not claim.is_fair and marked("mixed", claim.seen, " The test’s figures will count as ", term("apparent"), "."),
        tag(
            "div.toolbar",
            button(
                "Test the new options too" if claim.is_tested else "Test this rule",
                "try_rule",
                session.outcome_key,
                kind="primary",
            ),
        ),
        note("Finish tuning first: each rule that you try makes the test stricter."),
    )


def _lacking(session: Session, lacking: dict[str, int]) -> Markup:
    again = button("Find a rule without them", "find_rule_without", value=json.dumps(list(lacking)), kind="remedy")
    return marked("mixed", lacking_text(lacking, Names(session.dataset)), again)


def planning_card(session: Session, validation: Validation) -> Markup:
    cells, width = validation.expected, session.number("width", 1, 50, 100 * USUAL_WIDTH)
    cases, patients = needed(cells, width / 100, validation.prevalence)
    box = number_box("Width of the interval in points", width, "set_view", "width", min=1, max=50)
    return on_request(
        "How large must a study be?",
        tag(
            "p.lead",
            [f"For a sensitivity near {percent(cells.sensitivity)}, it needs "],
            [
                tag("b", counted(cases, "case")),
                f": about {patients:,} patients, if {prevalence_text(validation.prevalence)} have the outcome.",
            ],
        ),
        field(["Width of the ", term("95% interval")], box, "points"),
        gist=f"About {patients:,} patients.",
    )
