import streamlit as st

from bmcm_core.evidence.validation.verdict import untested_verdict
from bmcm_core.saved.files import write_file
from bmcm_core.saved.work import Work
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.claim import claim_control
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.deferred import deferred
from dashboard.cards.rule import rule_in_words
from dashboard.cards.steps import table_card
from dashboard.cards.summary import all_cautions, heading, thousand_card, verdicts
from dashboard.handover.exports import flagged_csv, results_csv, results_json
from dashboard.handover.report import Extras, report_html
from dashboard.parts.glossary import term
from dashboard.parts.layout import columns
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, number_box, slider
from dashboard.state import cache, testing
from dashboard.state.current import current


def draw() -> None:
    session, findings, names = current()
    dataset, scenario, pins = session.dataset, testing.as_recorded(session), testing.pins(session)

    table = findings.leading.table
    percentage = 100 * findings.sampling.prevalence_of(table)
    shown = round(percentage, 8 if scenario.prevalence else 1)
    control = field(
        "Prevalence",
        slider("Prevalence", round(percentage, 1), (0.1, 99.9, 0.1), "set_prevalence"),
        number_box("Prevalence in percent", shown, "set_prevalence", min=0, max=100),
        "%",
        button("As here", "set_prevalence", kind="quiet", disabled=scenario.prevalence is None),
    )
    is_tested = testing.record(session).done
    by = testing.subgroup_column(session) if is_tested else None

    def judged() -> Child:
        third = testing.validation(session).verdict if table.cases and table.controls else untested_verdict(scenario)
        return verdicts(cache.assessed(dataset, findings.scenario), third)

    def comparison() -> Child:
        return comparison_card(cache.pinned(dataset, side_by_side(pins, scenario)), len(pins), names, is_editable=True)

    title = tag("div.top", heading(findings, names), claim_control(session.scenario))
    panel(
        "summary",
        tag("header.hero", title, tag("p.lead", rule_in_words(findings, names))),
        deferred(session, "verdicts", judged),
        columns(
            [thousand_card(table, findings.sampling, (50, 40), control), all_cautions(findings, names, session)],
            table_card(findings, names, term("2×2 table")),
            kind="summary",
        ),
    )
    extras = Extras(session.desk.second.dataset if session.desk.second else None, by)

    # The report repeats what the screen has counted, which is exact where Monte Carlo was too slow.
    counted, *counted_pins = (cache.as_counted(dataset, each) for each in (scenario, *pins))
    as_counted = Work(session.desk.source, counted, tuple(counted_pins), dataset.codebook)
    saved = Work(session.desk.source, scenario, pins, dataset.codebook)
    downloads = {
        "Report (HTML)": ("report.html", lambda: report_html(dataset, as_counted, extras)),
        "Scenario (JSON)": ("scenario.json", lambda: write_file(saved)),
        "Results (JSON)": ("results.json", lambda: results_json(findings)),
        "Results (CSV)": ("results.csv", lambda: results_csv(findings)),
        "Data with flags (CSV)": ("flagged.csv", lambda: flagged_csv(dataset.frame, findings, is_tested)),
    }
    if can_draw_widgets():
        with st.container(horizontal=True, key="downloads"):
            for label, (name, make) in downloads.items():
                kind = "primary" if name == "report.html" else "secondary"
                icon = ":material/download:"
                st.download_button(label, make, f"bmcm-{name}", on_click="ignore", type=kind, icon=icon)  # type: ignore[arg-type]
    if pins:
        panel("comparison", deferred(session, "pins", comparison))
