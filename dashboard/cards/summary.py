"""The parts of the one-minute summary."""

import re

from markupsafe import Markup

from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.population import population
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.table import Table
from dashboard.cards.messages import cautions_card
from dashboard.cards.rule import provisional_badge
from dashboard.parts.dots import cells_of, dot, dots
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, verdict
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.wording import Names
from dashboard.state.session import Session

_QUESTIONS = ("Is it better than luck?", "Is it better than one test?", "Does it hold in other patients?")
_FATES = {
    "tp": "have it and are found",
    "fn": "have it and are missed",
    "fp": "are false alarms",
    "tn": "are rightly cleared",
}


def heading(findings: Findings, names: Names) -> Markup:
    return tag("h1", f"Predicting {names(findings.scenario.outcome)} ", provisional_badge(findings))


def verdicts(assessment: Assessment, tested: Verdict) -> Markup:
    found = zip([*assessment.verdicts.values(), tested], _QUESTIONS, strict=True)
    return tag("div.verdicts", (verdict(each._replace(reason=_unbroken(each.reason)), asked) for each, asked in found))


def _unbroken(text: str) -> Markup:
    """No line ends within an interval or a p-value."""
    parts = enumerate(re.split(r"(\((?:p [=<]|\S+ to) [^\s()]+\)\.?)", text))
    return join(tag("span.whole", part) if place % 2 else part for place, part in parts)


def all_cautions(findings: Findings, names: Names, session: Session | None = None) -> Child:
    return cautions_card(findings, names, _further_cautions(findings), session)


def _further_cautions(findings: Findings) -> list[str]:
    table, further = findings.leading.table, []
    if (
        table.cases
        and table.controls
        and (right := table.tp + table.tn) <= (larger := max(table.cases, table.controls))
    ):
        blanket = "no" if table.controls >= table.cases else "yes"
        further.append(
            f"The rule is right for {right:,} of {table.total:,} patients; "
            f"saying {blanket} to everyone is right for {larger:,}."
        )
    scenario = findings.scenario
    if any(scenario.operators) and not scenario.tuned and scenario.fixed != "rule":
        further.append("Operators were set by hand, so this is not the method’s own rule.")
    if scenario.search and scenario.search.minimum is not None:
        further.append(f"The rule was picked for the highest {scenario.search.aim}.")
    return further


def _predictive(answer: str, name: str, value: float | None) -> Child:
    if value is None:
        return f"the rule never says {answer}"
    return [f"a {answer} is right in ", tag("b", percent(value), data_population=name.lower()), " (", term(name), ")"]


def thousand_card(table: Table, sampling: Sampling, widths: tuple[int, int], control: Child = None) -> Markup:
    """The dots are drawn in two ``widths``, wide and tall, and the style sheet shows the one that fills the card."""
    people = population(sampling.effective(table), sampling.prevalence_of(table))
    cells, is_own = people.people, sampling.prevalence is None
    fates = (tag("li", dot(cell), tag("b", f"{getattr(cells, cell):,}"), f" {fate}") for cell, fate in _FATES.items())
    predictive = tag(
        "p",
        ["At a ", term("prevalence"), f" of {100 * people.prevalence:.3g}%, "],
        [_predictive("yes", "PPV", people.ppv), ", and ", _predictive("no", "NPV", people.npv), "."],
    )
    return card(
        f"Of {cells.total:,} people like these" if is_own else f"Of {cells.total:,} people in another population",
        tag("div.thousand", (dots(cells_of(cells, *_FATES), across) for across in widths)),
        tag("ul.fates", fates),
        control,
        (control or not is_own) and predictive,
        not is_own and note("This assumes that sensitivity and specificity carry over, which they may not."),
    )
