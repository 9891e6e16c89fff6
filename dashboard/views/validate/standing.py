"""The head of the page: the verdict, or what is still to do before there is one."""

import json

from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.evidence.max_statistic.permutation import claim
from bmcm_core.evidence.validation.planning import USUAL_WIDTH, needed
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.verdict import untested_verdict
from bmcm_core.formatting import counted, percent
from bmcm_core.question.cohort import SECOND_FILE
from dashboard.cards.rule import inline_rule, provisional_badge
from dashboard.cards.validation.tables import wear
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, marked, note, verdict
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, number_box
from dashboard.parts.wording import Names, lacking_text
from dashboard.sidebar.patients import aside_control
from dashboard.state import cache, testing
from dashboard.state.current import Current
from dashboard.state.session import Session


def standing(now: Current, validation: Validation | None) -> Markup:
    session, findings, names = now
    rule = tag("p.lead", inline_rule(findings.leading, names), " ", provisional_badge(findings))
    title = tag("h1", "Does it hold in other patients?")
    if validation is None or validation.held_out is None:
        return tag(
            "header.hero", title, rule, tag("section.card", tag("div.halves", aside_control(session), _offer(session)))
        )
    return tag(
        "header.hero",
        title,
        rule,
        (marked("mixed", text) for text in validation.doubts),
        tag("div.verdicts", verdict(validation.verdict)),
        bool(lacking := testing.often_missing(session, session.scenario)) and _lacking(session, lacking),
        note(wear(validation)),
    )


def _offer(session: Session) -> Child:
    scenario, second, record = session.scenario, session.desk.second, testing.record(session)
    if scenario.held_out is None:
        advice = "A rule looks better in the patients it was made on than in others. Until it is tested, all below is "
        untested = untested_verdict(scenario)
        why = note(untested.reason) if claim(scenario) == "rule" else note(advice, term("apparent"), ".")
        return tag("div.side", tag("b", untested.headline), why)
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
    so_far = f"{counted(record.tries, 'rule')} tried on them so far. " * (record.tries > 0)
    return tag(
        "div.side",
        (marked("mixed", text) for text in doubts),
        bool(lacking) and _lacking(session, lacking),
        record.seen
        and marked("mixed", "These patients were ", term("already seen"), ", so the test will flatter the rule."),
        tag("div.toolbar", button("Test this rule", "try_rule", session.outcome_key, kind="primary")),
        note(
            f"The rule is frozen as it stands, operators included. {so_far}",
            "Each try wears these patients out, so finish tuning first.",
        ),
    )


def _lacking(session: Session, lacking: dict[str, int]) -> Markup:
    again = button("Find a rule without them", "find_rule_without", value=json.dumps(list(lacking)), kind="remedy")
    return marked("mixed", lacking_text(lacking, Names(session.dataset)), again)


def planning_card(session: Session, validation: Validation) -> Markup:
    cells, width = validation.expected, session.number("width", 1, 50, 100 * USUAL_WIDTH)
    cases, patients = needed(cells, width / 100)
    box = number_box("Width of the interval in points", width, "set_view", "width", min=1, max=50)
    return card(
        "How large must a study be?",
        tag(
            "p.lead",
            [f"To pin a sensitivity near {percent(cells.sensitivity)} down to that width, it needs "],
            [
                tag("b", counted(cases, "case")),
                f": about {patients:,} patients, if {100 * cells.cases / cells.total:.3g}% have the outcome.",
            ],
            f" There are {cells.cases:,} here.",
        ),
        aside=field(["Width of the ", term("95% interval")], box, "points"),
    )
