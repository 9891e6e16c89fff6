"""The parts of the one-minute summary."""

from markupsafe import Markup

from bmcm_core.formatting import percent, prevalence_text
from bmcm_core.method.findings import Findings
from bmcm_core.method.population import Population, population
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.table import Table
from dashboard.cards.messages import cautions_card
from dashboard.parts.dots import cells_of, dot, dots
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import Names
from dashboard.state.session import Session

FATES = {
    "tp": "have it and are found",
    "fn": "have it and are missed",
    "fp": "are false alarms",
    "tn": "are rightly cleared",
}


def all_cautions(findings: Findings, names: Names, session: Session | None = None) -> Child:
    return cautions_card(findings, names, further_cautions(findings), session)


def further_cautions(findings: Findings) -> list[str]:
    table, further = findings.leading.table, []
    if (
        table.cases
        and table.controls
        and findings.sampling.prevalence is None
        and (right := table.tp + table.tn) <= (larger := max(table.cases, table.controls))
    ):
        blanket = "no" if table.controls >= table.cases else "yes"
        further.append(
            f"The rule is right for {right:,} of {table.total:,} patients; "
            f"saying {blanket} to everyone is right for {larger:,}."
        )
    scenario = findings.scenario
    is_overruled = any(
        held and held != slot.trend for held, slot in zip(scenario.operators, findings.slots, strict=True)
    )
    if is_overruled and not scenario.tuned and scenario.fixed != "rule":
        further.append("Operators are held, so this is not the method’s own rule.")
    return further


def _predictive(answer: str, name: str, value: float | None) -> Child:
    if value is None:
        return f"the rule never says {answer}"
    return [f"a {answer} is right in ", tag("b", percent(value), data_population=name.lower()), " (", term(name), ")"]


def people_of(table: Table, sampling: Sampling) -> Population:
    return population(sampling.effective(table), sampling.prevalence_of(table))


def thousand_card(
    table: Table, sampling: Sampling, is_own: bool, widths: tuple[int, int], whose: Child = None, more: Child = None
) -> Markup:
    """The dots are drawn in two ``widths``, wide and tall, and the style sheet shows the one that fills the card."""
    people = people_of(table, sampling)
    cells = people.people
    fates = (tag("li", dot(cell), tag("b", f"{getattr(cells, cell):,}"), f" {fate}") for cell, fate in FATES.items())
    predictive = tag(
        "p",
        ["At a ", term("prevalence"), f" of {prevalence_text(people.prevalence)}, "],
        [_predictive("yes", "PPV", people.ppv), ", and ", _predictive("no", "NPV", people.npv), "."],
    )
    return card(
        f"Of {cells.total:,} people like these" if is_own else f"Of {cells.total:,} people in another population",
        tag("div.thousand", (dots(cells_of(cells, *FATES), across) for across in widths)),
        tag("ul.fates", fates),
        predictive,
        not is_own and note("This assumes that sensitivity and specificity carry over, which they may not."),
        more,
        aside=whose,
    )
