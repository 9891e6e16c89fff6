"""The report: one HTML file that needs nothing else, and holds no patient's row."""

import tomllib
from importlib.metadata import version
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import listed
from bmcm_core.evidence.assessment import assess
from bmcm_core.evidence.comparison import compare
from bmcm_core.evidence.resamples import resample
from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.evidence.shuffles import shuffle
from bmcm_core.evidence.validation.flow import flow
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.running import is_due, validate
from bmcm_core.evidence.validation.verdict import untested_verdict
from bmcm_core.formatting import counted
from bmcm_core.method.findings import Findings
from bmcm_core.method.patterns import count_patterns
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.cohort import SECOND_FILE, cohort
from bmcm_core.question.conditions import Group
from bmcm_core.question.revising import on_the_same_split
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.cautions import cautions
from bmcm_core.reporting.terminal import counting_text
from bmcm_core.saved.files import write_file
from bmcm_core.saved.work import Work
from bmcm_core.what_if.stops import tables_at_stops
from dashboard.browser.assets import CONFIG_FILE, REPORT_STYLES, plotly_script, script, styles
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.findings_counted import findings_card
from dashboard.cards.flow import flow_card
from dashboard.cards.one_test import one_test_card
from dashboard.cards.resampling import operators_by_chance_card
from dashboard.cards.rule import chips
from dashboard.cards.singles import singles_card
from dashboard.cards.steps import null_rows_card, operators_card, step_title
from dashboard.cards.summary import all_cautions, verdicts
from dashboard.cards.validation.alternatives import alternatives_card, benefit_card
from dashboard.cards.validation.forest import forest_card, sites_card
from dashboard.cards.validation.tables import tables_card, wear
from dashboard.handover.command import commands
from dashboard.handover.methods import CITATION, VERSION, can_resample, methods_paragraphs, used_the_method
from dashboard.handover.what_if import movable_summary
from dashboard.parts.layout import card, marked, note
from dashboard.parts.markup import Child, definitions, join, tag
from dashboard.parts.wording import DISCLAIMER, Names

_NO_REQUESTS = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Extras(NamedTuple):
    """What a report takes besides the work: the held-out file, and a column of subgroups."""

    second: Dataset | None = None
    by: str | None = None


def report_html(dataset: Dataset, work: Work, extras: Extras) -> str:
    names, scenario = Names(dataset), work.scenario
    second = extras.second.frame if extras.second and scenario.held_out == SECOND_FILE else None
    patients = cohort(dataset.frame, scenario.selection)
    findings = run_scenario(patients, scenario)
    assessment = assess(patients, findings, names)
    validation = None
    if is_due(scenario) or (findings.leading.table.cases and findings.leading.table.controls):
        validation = validate(dataset.frame, scenario, work.pins, second, extras.by, assessed=lambda: assessment)
    went = flow(dataset.frame, findings, second, validation.held_out if validation else None)
    third = validation.verdict if validation else untested_verdict(scenario)
    stops = tables_at_stops(patients, scenario, findings.leading.operators, work.pins)
    rivals = validation.alternatives.pins if validation and validation.alternatives else []
    paragraphs = methods_paragraphs(assessment, went, names, [pin.rule for pin in rivals if pin.rule])
    methods = (tag("p.prose", text) for text in paragraphs)
    body = [
        tag("p.masthead", tag("b", f"{dataset.title}, {counted(findings.used, 'patient')}"), tag("span", DISCLAIMER)),
        movable_summary(findings, stops, names, verdicts(assessment, third)),
        all_cautions(findings, names),
        _part("The evidence"),
        flow_card(went, scenario, names),
        _tested(validation, extras.by, names) if validation else None,
        one_test_card(assessment),
        bool(findings.slots) and singles_card(findings, names),
        _findings_counted(patients, scenario),
        _pins(dataset, work),
        used_the_method(scenario) and _steps(patients, findings, names),
        card("Methods", methods, used_the_method(scenario) and note(CITATION), note(dataset.credit)),
        _reproduction(dataset, work, extras),
    ]
    return _page(f"BMCM report: {dataset.title}", body)


def _part(title: str) -> Markup:
    return tag("h2.part", title, tag("small", " for the reported rule, not the what-if"))


def _tested(validation: Validation, by: str | None, names: Names) -> Child:
    record, found = validation.findings.scenario.testing, validation.alternatives
    in_cautions = {caution.text for caution in cautions(validation.findings)}
    scenario, is_tested = validation.findings.scenario, not validation.is_apparent or validation.held_out is not None
    # Apparent figures are on the first page already, and need no decision curve unless more was asked for.
    is_asked_for = is_tested or by is not None or scenario.comparator is not None or scenario.prevalence is not None
    return [
        (marked("mixed", text) for text in validation.warnings if text not in in_cautions),
        is_tested and tables_card(validation),
        note(wear(validation)) if record and validation.held_out else None,
        bool(validation.sites) and sites_card(validation, names.column(str(scenario.site))),
        by is not None and not (validation.sites and by == scenario.site) and forest_card(validation, names.column(by)),
        is_asked_for
        and found is not None
        and [alternatives_card(validation, found, names), benefit_card(validation, found, names)],
    ]


def _findings_counted(patients: pd.DataFrame, scenario: Scenario) -> Child:
    if isinstance(group := scenario.variables[0], Group) and (apart := taken_apart(scenario)) != scenario:
        return findings_card(count_patterns(patients, apart), group)
    return None


def _pins(dataset: Dataset, work: Work) -> Child:
    if not work.pins:
        return None
    scenarios = side_by_side(tuple(on_the_same_split(pin, work.scenario) for pin in work.pins), work.scenario)
    frames = [cohort(dataset.frame, each.selection) for each in scenarios]
    compared = compare(frames, list(map(run_scenario, frames, scenarios)))
    return comparison_card(compared, len(work.pins), Names(dataset), is_editable=False)


def _steps(patients: pd.DataFrame, findings: Findings, names: Names) -> Child:
    scenario, counting = findings.scenario, counting_text(findings)
    return [
        _part("The three steps"),
        null_rows_card(findings),
        operators_card(
            findings, names, note(f"{counting[0].upper()}{counting[1:]}. The test in bold picked the operators.")
        ),
        card(step_title(3, "The rule"), chips(findings, names, False), note("Its 2×2 table is on the first page.")),
        operators_by_chance_card(
            findings, shuffle(patients, scenario.only("seed", "alpha")), resample(patients, scenario)
        )
        if can_resample(findings)
        else note("With so many variables and patients, the operators were not shuffled or resampled for this report."),
    ]


def _reproduction(dataset: Dataset, work: Work, extras: Extras) -> Markup:
    facts = {
        "Version": f"BMCM {VERSION}",
        "Seed": f"{work.scenario.seed}, under NumPy {version('numpy')}",
        "Data digest (SHA-256)": dataset.digest,
    } | ({"The second file’s digest": extras.second.digest} if extras.second else {})
    further = {"held-out": extras.second and extras.second.title, "by": extras.by}
    shells: dict[str, list[str]] = {}
    for shell, line in commands(work, dataset.title, further).items():
        shells.setdefault(line, []).append(shell)
    (line, usual), *others = shells.items()
    settings = " ".join(each.strip(" ") for each in write_file(work).split("\n"))
    return card(
        "How to reproduce this",
        definitions("facts", facts),
        any(usual) and note(f"On {', or in '.join(usual)}:"),
        tag("pre", line, data_command=True),
        (_folded(f"In {listed(named)}", tag("pre", other, data_command=True)) for other, named in others),
        _folded(
            "The settings, as the file bmcm-scenario.json",
            tag("pre", settings, data_settings=True),
            is_open="--scenario bmcm-scenario.json" in line,
        ),
    )


def _folded(title: str, body: Child, is_open: bool = False) -> Markup:
    return tag("details", tag("summary", title), body, open=is_open)


def _page(title: str, body: Child) -> str:
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NO_REQUESTS),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(_light_theme() + styles(REPORT_STYLES))),
    ]
    scripts = [tag("script", Markup(plotly_script())), tag("script", Markup(script("report.js")), type="module")]
    page = tag("html", tag("head", head), tag("body", tag("main.bmcm", body), scripts), lang="en")
    return str(join(Markup("<!doctype html>"), page))


def _light_theme() -> str:
    """The variables that Streamlit would set, from the same file."""
    theme = tomllib.loads(CONFIG_FILE.read_text(encoding="utf-8"))["theme"]["light"]
    colors = {name: value for name, value in theme.items() if name.endswith("Color")}
    dashed = ("".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name) for name in colors)
    return (
        ":root{" + "".join(f"--st-{name}:{value};" for name, value in zip(dashed, colors.values(), strict=True)) + "}"
    )
