"""The one-minute summary."""

from markupsafe import Markup

from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.population import Population
from dashboard.cards.claim import claim_control
from dashboard.cards.messages import cautions_card
from dashboard.cards.rule import provisional_badge, rule_in_words
from dashboard.cards.steps import table_card
from dashboard.parts.dots import cells_of, dot, dots
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, columns, note, verdict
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


def summary(
    assessment: Assessment,
    tested: Verdict,
    names: Names,
    people: Population,
    control: Child = None,
    session: Session | None = None,
) -> Markup:
    """With a ``session`` it is the page's, and has controls."""
    findings = assessment.findings
    verdicts = zip(_QUESTIONS, [*assessment.verdicts.values(), tested], strict=True)
    cautions = cautions_card(findings, names, _further_cautions(findings), session)
    title = tag("h1", f"Predicting {names(findings.scenario.outcome)} ", provisional_badge(findings))
    return join(
        tag(
            "header.hero",
            tag("div.top", title, claim_control(session.scenario) if session else None),
            tag("p.lead", rule_in_words(findings, names)),
        ),
        tag("div.verdicts", (verdict(found, question) for question, found in verdicts)),
        columns([_thousand(findings, people, control), cautions], table_card(findings, names, term("2×2 table"))),
    )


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


def _thousand(findings: Findings, people: Population, control: Child) -> Markup:
    cells, table = people.people, findings.leading.table
    is_own = people.prevalence == table.cases / table.total
    fates = (tag("li", dot(cell), tag("b", f"{getattr(cells, cell):,}"), f" {fate}") for cell, fate in _FATES.items())
    return card(
        f"Of {cells.total:,} people like these" if is_own else f"Of {cells.total:,} people in another population",
        tag("div.thousand", dots(cells_of(cells, *_FATES), 50)),
        tag("ul.fates", fates),
        control,
        tag(
            "p",
            ["At a ", term("prevalence"), f" of {100 * people.prevalence:.3g}%, "],
            [_predictive("yes", "PPV", people.ppv), ", and ", _predictive("no", "NPV", people.npv), "."],
        ),
        not is_own and note("This assumes that sensitivity and specificity carry over, which they may not."),
    )
