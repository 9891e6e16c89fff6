"""The tables of the evidence, for the terminal, the pages and the reports alike."""

from collections.abc import Iterable, Mapping

from bmcm_core.errors import listed
from bmcm_core.evidence.alternatives import Alternative, Alternatives
from bmcm_core.evidence.verdicts import LABELS, EvidenceSource, Performance
from bmcm_core.formatting import UNDEFINED, counted, decimal, fine_percent, prevalence_text
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.paired import DIFFERENCES, Paired
from bmcm_core.method.sampling import KAPLAN_MEIER
from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import Namer
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.cautions import gaps_text
from bmcm_core.reporting.grids import Cell, Grid, Row, counts_grid, estimate, measured_rates, measures_grid, rate_cells
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.what_if.illustrations import single_likelihood_ratios

_RATES = [MEASURE_NAMES[name] for name in DIFFERENCES]
_WITHIN_SITES = "Youden’s J is the weighted mean of the sites’ own."


def counts_of(sides: Mapping[EvidenceSource, Performance]) -> Grid:
    grid = counts_grid({LABELS[source]: side.table for source, side in sides.items()})
    return grid._replace(caption="The rule’s answers against the outcome.")


def gaps_of(sides: Mapping[EvidenceSource, Performance]) -> list[str]:
    """What missing values do to each table."""
    texts = (gaps_text(side.table, side.everyone, f"the table ({LABELS[of].lower()})") for of, side in sides.items())
    return list(filter(None, texts))


def measures_of(sides: Mapping[EvidenceSource, Performance]) -> Grid:
    grid = measures_grid({LABELS[source]: side.metrics for source, side in sides.items()})
    rows, note = list(grid.rows), ""
    if any(side.sampling.within_sites for side in sides.values()):
        means = (estimate(side.youden) if side.sampling.within_sites else UNDEFINED for side in sides.values())
        rows.append(Row(["Youden’s J within sites", *means], key="within_sites"))
    if any(spreads := [side.across_sites for side in sides.values()]):
        means = (estimate(each.mean) if each else UNDEFINED for each in spreads)
        rows.append(Row(["Its random-effects mean", *means], key="random_effects"))
        ranges = (each.prediction.interval_text if each else UNDEFINED for each in spreads)
        rows.append(Row(["Its range at a new site", *ranges], key="prediction"))
    if given := [prevalence_text(side.sampling.prevalence) for side in sides.values() if side.sampling.prevalence]:
        note = f"The predictive values (PPV, NPV) and accuracy are at a prevalence of {listed(dict.fromkeys(given))}."
    return grid._replace(caption="Measures of accuracy.", rows=rows, note=note)


def _rates(side: Performance) -> list[Cell]:
    youden = side.youden if side.sampling.within_sites else side.metrics["youden"]
    return [*measured_rates(side.metrics), estimate(youden)]


def groups_grid(title: str, groups: Mapping[str, Performance], source: EvidenceSource) -> Grid:
    rows = [Row([name, *_rates(side)]) for name, side in groups.items()]
    return Grid([f"{title} ({LABELS[source].lower()})", *_RATES], rows)


def ladder_grid(found: CrossValidated, scenario: Scenario, chosen: Rule, name: Namer = str) -> Grid:
    def cells(flagged: Mask) -> list[Cell]:
        return _rates(Performance.of(found.cohort, Answers(flagged, ~flagged)))

    rows = []
    for rule, flagged in found.ladder:
        if rule.text == chosen.text:
            rows.append(Row([Cell(rule.written(name), "chosen"), *cells(flagged)], "chosen"))
        else:
            rows.append(Row([rule.written(name), *cells(flagged)]))
    rows.append(Row(["Logistic regression", *cells(found.regression)]))
    notes = ["Each rule is from the whole search. Its figures come from repeating that search in each fold."]
    if not (scenario.search and scenario.search.rung):
        notes.append("Those of the chosen rule also allow for the choice of its length.")
    if found.cohort.design.sites is not None:
        notes.append(_WITHIN_SITES)
    caption = "The best rule of each length, cross-validated."
    return Grid(["Rule", *_RATES], rows, caption, " ".join(notes), (7, 3, 3, 3))


def _paired_rates(found: Alternatives, pair: Paired, place: int) -> list[Cell]:
    if not found.is_censored:
        return rate_cells(pair.tables[place])
    table = pair.estimates[place]
    return [Cell(fine_percent(rate), KAPLAN_MEIER) for rate in (table.sensitivity, table.specificity)]


def alternatives_grid(
    found: Alternatives, others: Iterable[Alternative], source: EvidenceSource, name: Namer = str
) -> Grid:
    def row(other: Alternative) -> Row:
        about = [other.rule.written(name)] if other.rule else []
        if other.table.total < found.table.total:
            about.append(f"in the {other.table.total:,} whom it can answer")
        youden, lead = decimal(other.difference.youdens[1]), Cell(*other.difference.texts("youden"))
        return Row([Cell(other.name, "; ".join(about)), *_paired_rates(found, other.difference, 1), youden, lead])

    pair = found.regression.difference
    own = Row(["The rule", *_paired_rates(found, pair, 0), decimal(pair.youdens[0]), ""], "chosen")
    patients = counted(found.table.total, found.unit)
    caption = f"The rule beside the alternatives, in {patients} ({LABELS[source].lower()})."
    note = _WITHIN_SITES if found.design.sites is not None else ""
    heads = ["", *_RATES, "The rule’s lead in J"]
    return Grid(heads, [own, *map(row, others)], caption, note, (4.6, 2.8, 2.8, 2.4, 3.9))


def singles_grid(findings: Findings, name: Namer) -> Grid:
    ratios, product = single_likelihood_ratios(findings)
    rows = [
        Row([name(variable), *rate_cells(table), decimal(table.youden), ratio.value_text])
        for variable, table, ratio in zip(findings.scenario.variables, findings.singles, ratios, strict=True)
    ]
    note = f"If the variables were independent, all of them together would have an LR+ of {decimal(product)}."
    if findings.sampling.censored or findings.sampling.unverified:
        note = f"These count only the known outcomes, which biases them. {note}"
    return Grid(["", *_RATES, "LR+"], rows, "Each variable alone, in the patients of the 2×2 table.", note)
