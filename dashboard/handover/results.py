"""A manuscript's Results, with tables and figures. The best evidence comes first, and each names its patients."""

import math
from collections.abc import Iterator, Sequence
from itertools import starmap

from bmcm_core.data.follow_up import FollowUp, follow_up
from bmcm_core.errors import listed, quoted
from bmcm_core.evidence.alternatives import cost_of_simplicity, worthwhile_text
from bmcm_core.evidence.assessment import shuffled_youden
from bmcm_core.evidence.participants import Characteristic, Characteristics
from bmcm_core.evidence.recommendation import singles_out
from bmcm_core.evidence.tables import alternatives_grid, counts_of, gaps_of, ladder_grid, measures_of
from bmcm_core.evidence.third_verdict import OTHER_RULES
from bmcm_core.evidence.validation import Validation
from bmcm_core.evidence.verdicts import IN_FOLDS, LABELS, EvidenceSource, Performance
from bmcm_core.formatting import UNDEFINED, counted, decimal, fine_percent, p_value, prevalence_text, span
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.measures import Measure
from bmcm_core.question.conditions import Flag, Levels, date_text
from bmcm_core.reporting.cautions import cautions
from bmcm_core.reporting.grids import Cell, Grid, Row, estimate, slots_grid
from bmcm_core.what_if.stops import MIN_CELL_SIZE
from dashboard.cards.fact_box import circularity, judged_anew, options_grid, trade_lines, whose_figures
from dashboard.handover.brief import twins_text
from dashboard.handover.document import Blank, Block, Heading, Listing, Numbering, Picture, Point, paragraph
from dashboard.handover.study import Study
from dashboard.parts.wording import Names

PATIENTS, RULE, PERFORMANCE, LIMITATIONS = "Participants", "The rule", "Performance", "Limitations"
_AMONG: dict[EvidenceSource, str] = {
    "external": "In this external validation",
    "held_out": "In the held-out patients",
    "seen": "In the held-out patients, who were not all new",
    "sites": "Cross-validated by site",
    "cross_validated": "Cross-validated",
    "apparent": "In the patients that the rule was made on (apparent figures)",
}


def results(study: Study, cite: Numbering) -> Iterator[Block]:
    yield Heading("Results", 1)
    yield Heading(PATIENTS)
    for section in (participants, _flow, rule, _operators, performance, _counts, options, alternatives, groups):
        yield from section(study, cite)
    yield Heading(LIMITATIONS, 1)
    yield from limitations(study)
    yield Blank("Other limitations, such as who was not studied, and what the results mean for practice.")


def participants(study: Study, cite: Numbering) -> Iterator[Block]:
    flow, found, unit = study.flow, study.description, study.unit

    def sizes(side: Performance, who: str) -> str:
        known, people = side.everyone.worst, side.sampling.patients
        return paragraph(
            f"Of the {counted(side.patients, unit)} {who},",
            f"{known.cases:,} had the outcome and {known.controls:,} did not.",
            side.unknown_outcome > 0 and f"In {side.unknown_outcome:,} it was unknown.",
            people and f"The counted rows came from {counted(people.total, 'patient')}.",
        )

    first = "not held out" if flow.set_aside else "included"
    if study.second:
        first = "of the first file"
    table, second = cite.table("patients"), found.held_out and cite.table("held-out patients")
    yield paragraph(
        sizes(flow.first, first),
        *_follow_up(study),
        flow.tested and sizes(flow.tested, "held out"),
        f"{table} and {second} give their characteristics." if second else f"{table} gives their characteristics.",
    )
    caption = f"Characteristics of the {unit}s {first}, by outcome."
    yield Listing(table, _characteristics_grid(study, found.first, caption))
    if found.held_out and second:
        caption = f"Characteristics of the held-out {unit}s, by outcome."
        yield Listing(second, _characteristics_grid(study, found.held_out, caption))


def _characteristics_grid(study: Study, found: Characteristics, caption: str) -> Grid:
    sizes = (f"{who} the outcome (n={size:,})" for who, size in zip(("With", "Without"), found.sizes, strict=True))
    others = study.description.others
    note = paragraph(
        "Values are median (first to third quartile), or n (% of known values).",
        study.findings.unknown_outcome > 0 and "Patients with an unknown outcome are not shown.",
        any(None in each.quartiles for each in found.columns)
        and f"Fewer than {MIN_CELL_SIZE} values have no quartiles.",
        any(None in each.levels for each in found.columns)
        and f"“Other” pools levels with fewer than {MIN_CELL_SIZE} patients.",
        others > 0 and f"The data has {counted(others, 'further column')}.",
    )
    rows = [row for each in found.columns for row in _characteristic(each, study.names)]
    return Grid(["Characteristic", *sizes, "Missing (with / without)"], rows, caption, note, (5, 4.5, 4.5, 2.4))


def _characteristic(found: Characteristic, names: Names) -> Iterator[Row]:
    name, missing = names.with_unit(found.column), "{:,} / {:,}".format(*found.missing)

    def shares(counts: list[int]) -> list[str]:
        return [
            f"{n:,} ({fine_percent(n / known)})" if known else UNDEFINED
            for n, known in zip(counts, found.known, strict=True)
        ]

    if found.quartiles:
        places = _decimal_places([value for each in found.quartiles for value in each or ()])
        cells = [_quartiles_text(each, places, found.is_dates) if each else UNDEFINED for each in found.quartiles]
        yield Row([name, *cells, missing])
    elif found.levels and not any(leaf is None or isinstance(leaf, Levels) for leaf in found.levels):
        yield Row([names.clause(Flag(found.column)), *shares(*found.levels.values()), missing])
    else:
        yield Row([name, "", "", missing], "parent")
        for leaf, counts in found.levels.items():
            level = names.levels(leaf) if isinstance(leaf, Levels) else "Other"
            yield Row([level, *shares(counts), ""], "member")


def _quartiles_text(quartiles: Sequence[float], places: int, is_dates: bool) -> str:
    low, median, high = (date_text(round(value)) if is_dates else decimal(value, places) for value in quartiles)
    return f"{median} ({low} to {high})"


def _decimal_places(values: Sequence[float]) -> int:
    """One row has one number of decimals: three digits of its largest value, or fewer if they lose nothing."""
    largest = max(map(abs, values), default=0) or 1
    most = max(2 - math.floor(math.log10(largest)), 0)
    for places in range(most):
        if all(round(each, places) == round(each, most) for each in values):
            return places
    return most


def _flow(study: Study, cite: Numbering) -> Iterator[Block]:
    flow, figure = study.flow, cite.figure("flow")
    shut_out = study.scenario.where and f"Patients were eligible if {study.names.clause(study.scenario.where)}."
    gaps = "A rule can answer some patients despite a missing value, so these counts can exceed the 2×2 table’s."
    own = not study.is_prespecified and "Where the rule was made, its answers are apparent, not cross-validated."
    has_gaps = any(side.table.total < side.everyone.worst.total for side in (flow.first, flow.tested) if side)
    yield f"{figure} shows the patients’ flow."
    caption = paragraph(f"Flow of {study.unit}s, and the rule’s answers.", own, shut_out, has_gaps and gaps)
    yield Picture("flow", figure, caption)


def _in_prose(measure: Measure, before: str = "") -> str:
    value, interval = estimate(measure)
    return str(Cell(value, interval if measure.low is None else before + interval))


def _risk(found: FollowUp, before: str = "") -> str:
    low, high = found.interval or (None, None)
    return _in_prose(Measure(found.risk, low, high, basis="Kaplan–Meier"), before)


def _follow_up(study: Study) -> Iterator[str]:
    cohort = Cohort.of(study.patients, study.scenario)
    if cohort.followed:
        found, within = follow_up(cohort.followed, cohort.weights), cohort.followed.within
        timed = counted(found.events + found.event_free + found.censored, study.unit)
        if found.median is not None:
            yield f"In all {timed} with a recorded time, the median follow-up was {study.duration(found.median)}."
        if found.risk is not None:
            yield f"The event’s Kaplan–Meier risk by {study.duration(within.horizon)} was {_risk(found, '95% CI ')}."


def _risks_by_answer(study: Study) -> str | None:
    if study.scenario.timed is None:
        return None
    cohort = Cohort.of(study.held_out if study.flow.tested else study.patients, study.scenario)
    if cohort.followed is None:
        return None
    source = study.evidence.source if study.flow.tested else study.first_source
    said = cohort.answers(study.findings.leading.condition).yes
    people = 1 if cohort.weights is None else cohort.weights
    flagged, cleared = (follow_up(cohort.followed, people * (cohort.has_values & who)) for who in (said, ~said))
    if flagged.risk is None or cleared.risk is None:
        return None
    return (
        f"{_AMONG[source]}, the Kaplan–Meier risk was {_risk(flagged)} in those whom the rule flagged, and "
        f"{_risk(cleared)} in those whom it cleared."
    )


def rule(study: Study, cite: Numbering) -> Iterator[Block]:
    findings, found, step = study.findings, study.assessment.cross_validated, study.findings.null_rows
    yield Heading(RULE)
    yield paragraph(
        f"The {'rule' if findings.rule else 'provisional rule'} was “{findings.leading.written(study.names)}”.",
        found and f"{cite.table('ladder')} sets it beside the best rule of each other length.",
    )
    if found:
        yield Listing(cite.table("ladder"), ladder_grid(found, study.scenario, findings.leading, study.names))
    if study.shows_the_steps and step.table.flagged and step.table.cleared:
        yield (
            f"{_AMONG['apparent']}, the outcome was present in {step.table.tp:,} of the "
            f"{counted(step.table.flagged, study.unit)} with every variable, and in {step.table.fn:,} of the "
            f"{step.table.cleared:,} with none (Fisher’s {p_value(step.fisher_p)})."
        )


def _operators(study: Study, cite: Numbering) -> Iterator[Block]:
    if not study.shows_the_steps:
        return
    table, figure = cite.table("slots"), cite.figure("operators")
    yield f"{table} and {figure} give the frequencies of AND and OR in the patients who had only some of the variables."
    caption = "Frequencies of the operators among the pairs that reproduced the outcome, where the rule was made."
    yield Listing(table, slots_grid(study.findings, study.names.subject)._replace(caption=caption))
    caption = (
        "Pairs of a patient and a combination of operators that reproduced the outcome, by the operator in each slot. "
        "The line marks equal frequencies, and the diamonds those expected by chance."
    )
    yield Picture("operators", figure, caption)


def performance(study: Study, cite: Numbering) -> Iterator[Block]:
    table = cite.table("measures")
    yield Heading(PERFORMANCE)
    yield paragraph(*starmap(rates_text, study.figures.items()), f"{table} gives all measures.")
    if further := paragraph(*gaps_of(study.figures), _risks_by_answer(study), _against_chance(study)):
        yield further
    yield Listing(table, measures_of(study.figures))


def _counts(study: Study, cite: Numbering) -> Iterator[Block]:
    table, own = cite.table("counts"), study.findings.leading
    test = paragraph(
        f"{LABELS[study.first_source]}: Yates’ χ² {decimal(own.chi2, 1)}, {p_value(own.p)}.",
        not study.is_prespecified and "That ignores how the rule was chosen.",
    )
    yield f"{table} gives the counts."
    yield Listing(table, counts_of(study.figures)._replace(note=test))


def rates_text(source: EvidenceSource, side: Performance) -> str:
    found, basis = side.metrics, side.metrics["sensitivity"].basis
    corrected = f"{basis} " if basis else ""
    youden = f"{_in_prose(side.youden)} within sites" if side.sampling.within_sites else _in_prose(found["youden"])
    if spread := side.across_sites:
        youden += (
            f", with a random-effects mean of {_in_prose(spread.mean)} and a prediction interval of "
            f"{spread.prediction.interval_text}"
        )
    return (
        f"{_AMONG[source]}, the {corrected}sensitivity was {_in_prose(found['sensitivity'], '95% CI ')}, the "
        f"specificity {_in_prose(found['specificity'])}, and Youden’s J {youden}."
    )


def _against_chance(study: Study) -> str | None:
    luck, youden = study.assessment.luck, shuffled_youden(study.findings)
    if not luck.shuffles or (p := luck.p(youden)) is None:
        return None
    known = " of the known outcomes" if study.findings.sampling.censored else ""
    if not luck.is_sound:
        return "The outcome varies within patients in a way that allows no sound permutation test."
    return (
        f"{_AMONG[study.first_source]}, Youden’s J{known} was {decimal(youden)}, against a 95th percentile of "
        f"{decimal(luck.youden)} with the outcome permuted ({p_value(p)})."
    )


def options(study: Study, cite: Numbering) -> Iterator[Block]:
    if (choice := study.choice) is None:
        return
    shown, table, names = choice.shown, cite.table("options"), study.names
    caption = paragraph(
        f"The options per 1,000 ({LABELS[choice.source].lower()}).",
        choice.source in IN_FOLDS
        and f"Only {quoted(choice.own)} is cross-validated; the others are applied as they stand.",
        whose_figures(shown, study.scenario, study.figures[choice.source].sampling),
        "A test is needed only while it can still change the answer.",
    )
    yield Heading("Options")
    yield paragraph(
        f"{table} sets the options side by side.",
        *trade_lines(shown),
        choice.tuned and f"Tuned on these patients: {listed(map(quoted, choice.tuned))}.",
        *(twins_text(name, other) for name, other in choice.twins.items()),
        *(circularity(each, study.scenario) for each in study.options),
        *(judged_anew(each, study.scenario, names) for each in study.options),
    )
    yield Listing(table, options_grid(shown, names)._replace(caption=caption))


def alternatives(study: Study, cite: Numbering) -> Iterator[Block]:
    if not (found := study.validation and study.validation.alternatives):
        return
    table, figure, source = cite.table("alternatives"), cite.figure("decision-curve"), study.evidence.source
    # The best single condition may be an option whose figures are withheld, and must not give them away.
    others = [
        each for each in (found.single, found.regression) if each and not (each.rule and singles_out(each.difference))
    ]
    yield Heading("Comparisons")
    yield f"{table} gives the paired comparisons. {cost_of_simplicity(found)}"
    yield Listing(table, alternatives_grid(found, others, source, study.names))
    yield f"{figure} shows the net benefit. {worthwhile_text(found)}"
    caption = paragraph(
        f"Decision curves ({LABELS[source].lower()}), at a prevalence of {prevalence_text(found.prevalence)}.",
        found.worthwhile
        and "Shading marks the thresholds at which the rule beats treating everyone and treating no one.",
    )
    yield Picture("decision-curve", figure, caption)


def groups(study: Study, cite: Numbering) -> Iterator[Block]:
    if (validation := study.validation) is None:
        return
    whose, by = study.evidence.label.lower(), study.extras.by
    if validation.sites:
        figure = cite.figure("sites")
        youdens = [side.metrics["youden"].value for side in validation.sites.values()]
        known = sorted(youden for youden in youdens if youden is not None)
        yield Heading("Sites")
        yield paragraph(
            f"{figure} shows the {counted(len(youdens), 'site')}.",
            known and f"Their own Youden’s J was {span(decimal(known[0]), decimal(known[-1]))}.",
            weak_sites_text(validation),
            validation.evidence.source in IN_FOLDS and OTHER_RULES,
        )
        caption = f"Youden’s J at each site ({whose}), with 95% intervals. The dashed line is their weighted mean."
        yield Picture("sites", figure, caption)
    if by and validation.groups and not (validation.sites and by == study.scenario.site):
        figure, name = cite.figure("subgroups"), study.names.column(by)
        lower = (f"The {each.rate} was clearly lower in “{each.group}”." for each in validation.shortfalls)
        yield Heading("Subgroups")
        yield paragraph(
            f"{figure} shows the subgroups of {name}.", *lower, validation.evidence.source in IN_FOLDS and OTHER_RULES
        )
        caption = (
            f"Sensitivity and specificity by {name} ({whose}), with 95% intervals. The dashed line is all patients."
        )
        yield Picture("subgroups", figure, caption)


def weak_sites_text(validation: Validation | None) -> str:
    if not (validation and validation.weak_sites):
        return ""
    subject = "Rules found in other patients" if validation.evidence.source in IN_FOLDS else "The rule"
    return f"{subject} did clearly worse at {listed(map(quoted, validation.weak_sites))}."


def limitations(study: Study) -> Iterator[Block]:
    """Every caveat and caution once, except those that the Results already cover or that do not apply."""
    validation, evidence = study.validation, study.evidence
    skipped = {"single_better"}
    if study.scenario.decide != "published" or not study.shows_the_steps:
        skipped.add("no_rough_trend")
    if evidence.kind != "apparent":
        skipped.add("tuned")
    found = [caution.text for caution in cautions(study.findings, study.names) if caution.kind not in skipped]
    texts = [evidence.caveat, *evidence.flaws.values(), *(validation.warnings if validation else []), *study.problems]
    yield from map(Point, dict.fromkeys([*texts, *found]))
