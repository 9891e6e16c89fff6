"""Notices, cautions, and what stands in for a page that has nothing to show."""

from collections.abc import Collection

from markupsafe import Markup

from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import remarks
from bmcm_core.method.findings import Findings
from bmcm_core.reporting.cautions import Caution, cautions
from dashboard.cards.option_form import option_form
from dashboard.cards.remarks import remedy
from dashboard.parts.layout import card, marked
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button
from dashboard.parts.wording import Names
from dashboard.state.session import Session


def notice(session: Session) -> Markup:
    shown = session.notice
    close = button("×", "dismiss", kind="icon", aria_label="Close the message")
    return tag("div", shown and tag("div.notice", marked(shown.tone, shown.text), close), role="status")


def treat_as_missing() -> Markup:
    return button("Treat these cells as missing", "set_reading", "unreadable_as_missing", "true", "primary")


def obstacle(session: Session, reason: str) -> Markup:
    scenario = session.desk.scenario
    fix = scenario is not None and bool(session.dataset.unreadable(scenario)) and treat_as_missing()
    remedies = map(remedy, remarks(session.dataset.frame, scenario.columns) if scenario else ())
    if scenario is not None and not scenario.variables and not session.awaited:
        others = tag("div.toolbar", button("Or let BMCM find a rule", "go_to", value="Data", kind="quiet"))
        return card(
            "Start with a rule",
            tag("p.lead", "Type today’s rule, or add variables."),
            option_form(session),
            others,
            kind="obstacle",
        )
    ways = tag("div.toolbar", fix, remedies, button("Go to Data", "go_to", value="Data"))
    return card("Nothing to show yet", tag("p.lead", reason), ways, kind="obstacle")


def cautions_card(findings: Findings, names: Names, session: Session) -> Child:
    """A caution that has a remedy gets its button. The verdicts and the rule's sentence tell of single tests and of
    slots without a trend.
    """
    # Step 1 compares the ends of several variables, and for one it would only repeat the verdict.
    untold = ("single_better", "no_trend") if findings.slots else ("no_rough_trend",)
    told = (caution for caution in cautions(findings, names) if caution.kind not in untold)
    return cautions_list([[caution.text, " ", _remedy(session, caution)] for caution in told])


def cautions_list(lines: Collection[Child]) -> Child:
    return bool(lines) and card("Cautions", tag("ul.cautions", (tag("li", line) for line in lines)))


def _remedy(session: Session, caution: Caution) -> Child:
    if isinstance(caution.about, Remark):
        return remedy(caution.about)
    if caution.about is not None:
        return button("Turn it", "turn_variable", session.keys[caution.about], kind="remedy")
    if caution.kind in ("contradicted", "chance") and not all(session.scenario.operators):
        return button("Let that test decide", "set_choice", "decide", "adjusted", "remedy")
    return None
