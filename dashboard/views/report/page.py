from dataclasses import replace

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.evidence.claims import summarised
from bmcm_core.saved.work import Work
from dashboard.browser.assets import REPORT_STYLES, file_styles
from dashboard.browser.bridge import can_draw_widgets, panel
from dashboard.cards.messages import cautions_card
from dashboard.handover.brief import brief_of
from dashboard.handover.first_screen import first_screen
from dashboard.handover.report import folds
from dashboard.handover.study import Extras, Study
from dashboard.handover.what_if import what_if_section
from dashboard.parts.markup import tag
from dashboard.state import cache, options, testing
from dashboard.state.current import current
from dashboard.views.report.downloads import download_menu
from dashboard.views.report.editing import edit_button, editing_card


@cache.cached(2)
def _report(dataset: Dataset, work: Work, extras: Extras, wants_subgroups: bool) -> tuple[Study, Markup, Markup]:
    """Subgroups that no one has asked for stay only if the Validate page warns of one."""
    study = Study.of(dataset, work, extras, cache.assessed)
    if not (wants_subgroups or (study.validation and study.validation.shortfalls)):
        validation = study.validation and replace(study.validation, groups={})
        study = replace(study, extras=study.extras._replace(by=None), validation=validation)
    return study, what_if_section(study, waits_for_script=False), folds(study)


def draw() -> None:
    """The page is the file itself, so what is seen is what is sent."""
    session = (now := current()).session
    dataset, second = session.dataset, testing.second_frame(session)
    assert session.work is not None
    scenario = summarised(dataset.frame, session.recorded, now.findings.leading, second)
    saved = replace(session.work, scenario=scenario, options=options.kept(session))
    # The report repeats what the screen has counted, which is exact where Monte Carlo was too slow.
    iterations = now.findings.scenario.iterations
    counted = replace(
        saved, scenario=replace(scenario, iterations=iterations), options=testing.counted_options(session)
    )
    extras = Extras(session.second, testing.subgroup_column(session))
    wants_subgroups = "by" in session.view or testing.claim(session).is_tested
    study, what_if, beneath = _report(dataset, counted, extras, wants_subgroups)
    if can_draw_widgets():
        download_menu(study, saved)
    brief = brief_of(study)
    panel("brief", editing_card(now, brief), first_screen(brief, control=edit_button(session)))
    panel("what-if", what_if)
    panel(
        "folds",
        beneath,
        tag("div.editing", cautions_card(now.findings, now.names, session)),
        tag("template", data_print_styles=file_styles(REPORT_STYLES)),
    )
