from dataclasses import replace

from bmcm_core.evidence.validation.best import Evidence
from bmcm_core.method.findings import Findings
from bmcm_core.saved.work import Work
from bmcm_core.search.repeating import can_repeat
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.claim import claim_control
from dashboard.cards.decision import answers_card, best_thousand_card, own_evidence, rule_heading, step_banner
from dashboard.cards.deferred import deferred
from dashboard.cards.steps import table_card
from dashboard.cards.summary import all_cautions
from dashboard.handover.report import options_card, printed_report
from dashboard.handover.study import Extras, Study, describe
from dashboard.parts.glossary import term
from dashboard.parts.layout import columns, on_request
from dashboard.parts.markup import Child, tag
from dashboard.state import cache, options, testing
from dashboard.state.current import current
from dashboard.views.report.downloads import download_menu
from dashboard.views.report.naming import naming_card


def draw() -> None:
    session, findings, names = current()
    dataset, scenario = session.dataset, testing.as_recorded(session)
    is_tested, table = testing.record(session).done, findings.leading.table
    by = testing.subgroup_column(session) if is_tested or "by" in session.view else None
    extras = Extras(session.desk.second.dataset if session.desk.second else None, by)
    # The report repeats what the screen has counted, which is exact where Monte Carlo was too slow.
    counted, rivals = cache.as_counted(dataset, scenario), testing.counted_options(session)
    work = Work(session.desk.source, counted, rivals, dataset.codebook)

    def study() -> Study:
        validation = cache.validated(dataset, counted, rivals, *extras) if table.cases and table.controls else None
        return Study(dataset, work, extras, cache.assessed(dataset, counted), validation, cache.cached(2)(describe))

    evidence = own_evidence(findings)
    if (is_tested or can_repeat(counted)) and table.cases and table.controls:
        # One validation serves every prevalence, so that its slider waits for nothing.
        at_its_own = cache.validated(dataset, replace(counted, prevalence=None), (), *extras)
        evidence = _at(at_its_own.evidence, scenario.prevalence)
    cautions = all_cautions(findings, names, session)
    if can_draw_widgets():
        download_menu(dataset, findings, replace(work, scenario=scenario, options=options.kept(session)), work, extras)
    panel(
        "summary",
        rule_heading(findings, names),
        deferred(session, "step", lambda: step_banner(study().decision.step)),
        columns(
            best_thousand_card(evidence, findings),
            deferred(session, "answers", lambda: answers_card(study().decision, claim_control(session.scenario))),
            kind="summary.decision",
        ),
        deferred(session, "options", lambda: options_card(study())),
        naming_card(session),
        on_request(
            "The counts, all measures and cautions" if cautions else "The counts and all measures",
            table_card(findings, names, _table_title(findings)),
            cautions,
        ),
    )
    panel("printed", deferred(session, "printed", lambda: tag("div", data_printed=printed_report(study()))))


def _at(evidence: Evidence, prevalence: float | None) -> Evidence:
    sampling = replace(evidence.side.sampling, prevalence=prevalence or evidence.side.sampling.prevalence)
    return replace(evidence, side=replace(evidence.side, sampling=sampling))


def _table_title(findings: Findings) -> Child:
    is_apparent = own_evidence(findings).kind == "apparent"
    return [term("2×2 table"), is_apparent and [" ", tag("span.badge", term("Apparent"))]]
