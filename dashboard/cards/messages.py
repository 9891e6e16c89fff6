"""Notices and cautions with the buttons that put them right, and what stands in for a page that has nothing to show."""

import json
from collections.abc import Collection, Sequence

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import KEEP, Remark
from bmcm_core.data.remarks import USE_HAS, cells_matched, remarks
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted
from bmcm_core.method.steps import Findings
from bmcm_core.question.settings import IfMissing
from bmcm_core.reporting.cautions import NOT_MET, Caution, cautions
from dashboard.cards.fact_box import option_form
from dashboard.parts.layout import card, marked
from dashboard.parts.markup import Child, button, tag
from dashboard.state.session import Session

# More buttons would crowd out the remark that they answer.
_MOST_BUTTONS = 4


def remedy(remark: Remark) -> Child:
    if buttons := direct_remedy(remark):
        return buttons
    return button("Correct the reading", "go_to", value="Data") if remark.option else None


def direct_remedy(remark: Remark) -> Child:
    """The buttons that answer a remark without a visit to the Data page."""
    if remark.option == "keep":
        buttons = [button("Treat these rows as one patient", "set_design_column", "patient", remark.column)]
        buttons += [
            button(f"Keep each patient’s {KEEP[row]}", "keep_one_value", value=row) for row in ("first-row", "last-row")
        ]
    elif remark.option == USE_HAS:
        buttons = [button("Look among the answers", "use_has", remark.column)]
    else:
        buttons = [
            button(f"Treat {quoted(value, 24)} as missing", "declare_missing", remark.column, value)
            for value in remark.values[:_MOST_BUTTONS]
        ]
        buttons += [button(offer.label, "change_entry", remark.column, offer.changes) for offer in remark.offers]
    return tag("div.toolbar", buttons) if buttons else None


def code_matches(dataset: Dataset, codes: Sequence[str], columns: Collection[str]) -> Child:
    """What each code in a box of missing codes has matched."""
    matched = cells_matched(dataset.frame, codes, columns, dataset.whole_codebook)
    said = (
        f"{quoted(code)} matches {counted(cells, 'cell') if cells else 'nothing'}" for code, cells in matched.items()
    )
    return bool(matched) and tag("small.matches", f"{'; '.join(said)}.", role="status")


def notice(session: Session) -> Markup:
    shown = session.notice
    close = button("×", "dismiss", kind="icon", aria_label="Close the message")
    return tag("div", shown and tag("div.notice", marked(shown.tone, shown.text), close), role="status")


def treat_as_missing() -> Markup:
    return button("Treat these cells as missing", "set_reading", "unreadable_as_missing", "true", "primary")


def lacking_warning(session: Session, lacking: dict[str, int], if_missing: IfMissing) -> Child:
    """Names the columns that many held-out patients lack, since a rule on those can hardly be tested."""
    if not lacking:
        return None
    counts = listed(f"{patients:,} lack {session.names.lacked(column)}" for column, patients in lacking.items())
    effect = NOT_MET if if_missing == "not_met" else "A test leaves out whoever lacks a value that the rule uses."
    search = button("Find a rule without them", "find_rule_without", value=json.dumps(list(lacking)), kind="remedy")
    return marked("mixed", f"Of those set aside, {counts}. {effect} ", search)


def obstacle(session: Session, reason: str) -> Markup:
    scenario = session.workspace.scenario
    if scenario is not None and not scenario.variables and not session.awaited:
        lead = tag("p.lead", "Type today’s rule, or add variables.")
        others = tag("div.toolbar", button("Or let BMCM find a rule", "go_to", value="Data", kind="quiet"))
        return card("Start with a rule", lead, option_form(session), others, kind="obstacle")
    fix = scenario is not None and bool(session.dataset.unreadable(scenario)) and treat_as_missing()
    remedies = map(remedy, remarks(session.dataset.frame, scenario.columns) if scenario else ())
    ways = tag("div.toolbar", fix, remedies, button("Go to Data", "go_to", value="Data"))
    return card("Nothing to show yet", tag("p.lead", reason), ways, kind="obstacle")


def cautions_card(session: Session, findings: Findings) -> Child:
    """The cautions, each with its remedy, less those that the verdicts or the rule's sentence already give."""
    # Step 1 compares the ends of several variables, and for one it would only repeat the verdict.
    untold = ("single_better", "no_trend") if findings.slots else ("no_rough_trend",)
    told = (caution for caution in cautions(findings, session.names) if caution.kind not in untold)
    return cautions_list([[caution.text, " ", _caution_remedy(session, caution)] for caution in told])


def cautions_list(lines: Collection[Child]) -> Child:
    return bool(lines) and card("Cautions", tag("ul.cautions", (tag("li", line) for line in lines)))


def _caution_remedy(session: Session, caution: Caution) -> Child:
    if isinstance(caution.about, Remark):
        return remedy(caution.about)
    if caution.about is not None:
        return button("Turn it", "turn_variable", session.keys[caution.about], kind="remedy")
    if caution.kind in ("contradicted", "chance") and not all(session.scenario.operators):
        return button("Let that test decide", "set_choice", "decide", "adjusted", "remedy")
    return None
