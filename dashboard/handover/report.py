"""The report: one HTML file that needs nothing else, and holds no patient's row."""

import tomllib

from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.evidence.comparison import compare
from bmcm_core.evidence.resamples import resample
from bmcm_core.evidence.shuffles import shuffle
from bmcm_core.formatting import counted
from bmcm_core.method.patterns import count_patterns
from bmcm_core.method.population import population
from bmcm_core.method.steps import run_scenario
from bmcm_core.saved.files import write_file
from bmcm_core.saved.work import Work
from bmcm_core.telling.terminal import counting_text
from dashboard.browser.assets import CONFIG_FILE, REPORT_STYLES, plotly_script, script, styles
from dashboard.cards.comparison import comparison_card, side_by_side
from dashboard.cards.resampling import chance_card, stability_card
from dashboard.cards.rule import chips
from dashboard.cards.singles import singles_card
from dashboard.cards.steps import null_rows_card, operators_card, step_title, two_by_two
from dashboard.cards.summary import summary
from dashboard.handover.command import command
from dashboard.handover.methods import CITATION, VERSION, methods_paragraph
from dashboard.parts.layout import card, note
from dashboard.parts.markup import definitions, join, tag
from dashboard.parts.wording import DISCLAIMER, Names

_NO_REQUESTS = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def report_html(dataset: Dataset, work: Work, prevalence: float | None = None) -> str:
    names, scenario = Names(dataset), work.scenario
    counts = count_patterns(dataset.frame, scenario)
    findings, stability = run_scenario(dataset.frame, scenario, counts), resample(counts, scenario)
    pinned = [run_scenario(dataset.frame, each) for each in side_by_side(work.pins, scenario)] if work.pins else []
    body = [
        tag("p.masthead", tag("b", f"{dataset.title}, {counted(findings.used, 'patient')}"), DISCLAIMER),
        summary(findings, names, stability, population(findings.leading.table, prevalence)),
        tag("h2.part", "The three steps"),
        null_rows_card(findings),
        operators_card(findings, names, note(f"{counting_text(findings)[0].upper()}{counting_text(findings)[1:]}.")),
        card(
            step_title(3, "The rule"), chips(findings, names, False), two_by_two(findings.leading.table, is_main=False)
        ),
        bool(findings.slots)
        and [chance_card(findings, shuffle(counts, scenario)), stability_card(findings, stability)],
        singles_card(findings, names),
        bool(pinned) and comparison_card(compare(dataset.frame, pinned), len(work.pins), names, is_editable=False),
        card("Methods", tag("p.prose", methods_paragraph(findings, names)), note(CITATION), note(dataset.credit)),
        _reproduction(dataset, work, prevalence),
    ]
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_NO_REQUESTS),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"BMCM report: {dataset.title}"),
        tag("style", Markup(_light_theme() + styles(REPORT_STYLES))),
    ]
    scripts = [tag("script", Markup(plotly_script())), tag("script", Markup(script("report.js")), type="module")]
    page = tag("html", tag("head", head), tag("body", tag("main.bmcm", body), scripts), lang="en")
    return str(join(Markup("<!doctype html>"), page))


def _reproduction(dataset: Dataset, work: Work, prevalence: float | None) -> Markup:
    facts = {"Version": f"BMCM {VERSION}", "Seed": str(work.scenario.seed), "Data digest (SHA-256)": dataset.digest}
    return card(
        "How to reproduce this",
        definitions("facts", facts),
        tag("pre", command(work, dataset.title, prevalence), data_command=True),
        note("The settings, as the file bmcm-scenario.json:"),
        tag("pre", " ".join(line.strip(" ") for line in write_file(work).split("\n")), data_settings=True),
    )


def _light_theme() -> str:
    """The variables that Streamlit would set, from the same file."""
    theme = tomllib.loads(CONFIG_FILE.read_text(encoding="utf-8"))["theme"]["light"]
    colors = {name: value for name, value in theme.items() if name.endswith("Color")}
    dashed = ("".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name) for name in colors)
    return (
        ":root{" + "".join(f"--st-{name}:{value};" for name, value in zip(dashed, colors.values(), strict=True)) + "}"
    )
