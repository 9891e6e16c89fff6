from dataclasses import replace

from markupsafe import Markup

from bmcm_core.evidence.validation.best import Evidence
from bmcm_core.method.findings import Findings
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.work import Work
from bmcm_core.search.repeating import can_repeat
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.claim import claim_control
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.decision import answers_card, best_thousand_card, own_evidence, rule_heading, step_banner
from dashboard.cards.deferred import deferred
from dashboard.cards.steps import table_card
from dashboard.cards.summary import all_cautions
from dashboard.handover.report import printed_report
from dashboard.handover.study import Extras, Study, describe
from dashboard.parts.glossary import term
from dashboard.parts.layout import columns, on_request
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, number_box, slider
from dashboard.state import cache, testing
from dashboard.state.current import current
from dashboard.views.report.downloads import download_menu
from dashboard.views.report.naming import naming_card

# In percent: 1 in 100,000, which is rarer than anything that is screened for.
_LOWEST = 0.001


def draw() -> None:
    session, findings, names = current()
    dataset, recorded, pins = session.dataset, testing.as_recorded(session), testing.pins(session)
    # The report follows the prevalence slider, which leaves the study's design as it is.
    what_if = session.number("prevalence", _LOWEST, 100 - _LOWEST, 0)
    scenario = replace(recorded, prevalence=round(what_if / 100, 10)) if what_if else recorded
    findings = cache.live_analysis(dataset, scenario) if what_if else findings
    is_tested, table = testing.record(session).done, findings.leading.table
    by = testing.subgroup_column(session) if is_tested or "by" in session.view else None
    extras = Extras(session.desk.second.dataset if session.desk.second else None, by)
    # The report repeats what the screen has counted, which is exact where Monte Carlo was too slow.
    counted, *counted_pins = (cache.as_counted(dataset, each) for each in (scenario, *pins))
    work = Work(session.desk.source, counted, tuple(counted_pins), dataset.codebook)

    def study() -> Study:
        validation = (
            cache.validated(dataset, (counted, *counted_pins), *extras) if table.cases and table.controls else None
        )
        return Study(dataset, work, extras, cache.assessed(dataset, counted), validation, cache.cached(2)(describe))

    def comparison() -> Child:
        return comparison_card(cache.pinned(dataset, side_by_side(pins, scenario)), len(pins), names, is_editable=True)

    evidence = own_evidence(findings)
    if (is_tested or can_repeat(counted)) and table.cases and table.controls:
        # One validation serves every prevalence, so that its slider waits for nothing.
        at_its_own = (replace(each, prevalence=None) for each in (counted, *counted_pins))
        evidence = _at(cache.validated(dataset, tuple(at_its_own), *extras).evidence, scenario.prevalence)
    cautions = all_cautions(findings, names, session)
    if can_draw_widgets():
        download_menu(dataset, findings, Work(session.desk.source, recorded, pins, dataset.codebook), work, extras)
    panel(
        "summary",
        rule_heading(findings, names),
        deferred(session, "step", lambda: step_banner(study().decision.step)),
        columns(
            best_thousand_card(evidence, findings, _prevalence_control(evidence, scenario, bool(what_if))),
            deferred(session, "answers", lambda: answers_card(study().decision, claim_control(session.scenario))),
            kind="summary.decision",
        ),
        naming_card(session),
        on_request(
            "The counts, all measures and cautions" if cautions else "The counts and all measures",
            table_card(findings, names, _table_title(findings)),
            cautions,
        ),
    )
    if pins:
        panel("comparison", deferred(session, "pins", comparison))
    panel("printed", deferred(session, "printed", lambda: tag("div", data_printed=printed_report(study()))))


def _at(evidence: Evidence, prevalence: float | None) -> Evidence:
    sampling = replace(evidence.side.sampling, prevalence=prevalence or evidence.side.sampling.prevalence)
    return replace(evidence, side=replace(evidence.side, sampling=sampling))


def _table_title(findings: Findings) -> Child:
    is_apparent = own_evidence(findings).kind == "apparent"
    return [term("2×2 table"), is_apparent and [" ", tag("span.badge", term("Apparent"))]]


def _prevalence_control(evidence: Evidence, scenario: Scenario, is_moved: bool) -> Markup:
    percentage = 100 * evidence.side.sampling.prevalence_of(evidence.side.table)
    shown = round(percentage, 8 if scenario.prevalence else 1)
    return field(
        "Prevalence",
        slider("Prevalence", round(percentage, 1), (0.1, 99.9, 0.1), "set_view", "prevalence"),
        number_box("Prevalence in percent", shown, "set_view", "prevalence", min=0, max=100),
        "%",
        button("Go back", "set_view", "prevalence", kind="quiet", disabled=not is_moved),
    )
