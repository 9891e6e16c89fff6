"""A manuscript's Results, with tables and figures. The best evidence comes first, and each figure says whose it is."""

from collections.abc import Iterator
from itertools import pairwise

from bmcm_core.data.follow_up import FollowUp, follow_up
from bmcm_core.evidence.judging import shuffled_youden
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.alternatives import Alternatives
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.words import worthwhile_text
from bmcm_core.formatting import counted, decimal, p_value
from bmcm_core.method.measures import Measure
from bmcm_core.question.cohort import held_out_patients
from bmcm_core.question.evaluation import answers
from bmcm_core.reporting.cautions import cautions
from dashboard.cards.summary import further_cautions
from dashboard.handover.document import Blank, Block, Heading, Numbering, Picture, Point, paragraph
from dashboard.handover.study import Study
from dashboard.handover.tables import (
    alternatives_table,
    characteristics_table,
    counts_table,
    estimate,
    ladder_table,
    measures_table,
    operators_table,
    rate,
)

PATIENTS, RULE, PERFORMANCE, LIMITATIONS = "Participants", "The rule", "Performance", "Limitations"


def results(study: Study, cite: Numbering) -> Iterator[Block]:
    yield Heading("Results", 1)
    yield from _participants(study, cite)
    yield from _rule(study, cite)
    yield from _performance(study, cite)
    if validation := study.validation:
        if validation.alternatives:
            yield from _alternatives(study, validation.alternatives, cite)
        yield from _groups(study, validation, cite)
    yield Heading(LIMITATIONS, 1)
    yield from map(Point, _limitations(study))
    yield Blank("Other limitations, such as who was not studied, and what the results mean for practice.")


def sides_of(study: Study) -> dict[str, Side]:
    """Each set of figures under its name, the best first."""
    validation, first = study.validation, "External validation" if study.is_prespecified else "Apparent"
    if validation is None:
        return {first: study.flow.first}
    held_out = "Held out, after tuning" if validation.is_apparent else "Second file" if study.second else "Held out"
    folds = study.assessment.cross_validated
    by_site = " by site" * bool(folds and folds.folds.are_sites)
    found = {held_out: validation.held_out, f"Cross-validated{by_site}": validation.cross_validated}
    return {name: side for name, side in (found | {first: validation.derivation}).items() if side}


def _participants(study: Study, cite: Numbering) -> Iterator[Block]:
    flow, found, unit = study.flow, study.description, study.unit

    def sizes(side: Side, who: str) -> str:
        known, people = side.everyone.worst, side.sampling.patients
        return paragraph(
            f"Of the {counted(side.patients, unit)} {who},",
            f"{known.cases:,} had the outcome and {known.controls:,} did not.",
            side.unknown_outcome > 0 and f"In {side.unknown_outcome:,} it was unknown.",
            people and f"The complete rows came from {counted(people.total, 'patient')}.",
        )

    first = (
        "not held out" if flow.set_aside and not study.second else "of the first file" if study.second else "included"
    )
    figure, table = cite.figure("flow"), cite.table("patients")
    second = found.held_out and cite.table("held-out patients")
    yield Heading(PATIENTS)
    yield paragraph(
        sizes(flow.first, first),
        *_follow_up(study),
        flow.tested and sizes(flow.tested, "held out"),
        f"{figure} shows the patients’ flow, and {f'{table} and {second}' if second else table} their characteristics.",
    )
    shut_out = study.scenario.where and f"Those were eligible in whom {study.names.clause(study.scenario.where)}."
    gaps = "A rule can answer some patients despite a missing value, so these counts can exceed the 2×2 table’s."
    own = not study.is_prespecified and "Where the rule was made, its answers are apparent, not cross-validated."
    has_gaps = any(side.table.total < side.everyone.worst.total for side in (flow.first, flow.tested) if side)
    yield Picture(
        "flow", figure, paragraph(f"Flow of {unit}s, and the rule’s answers.", own, shut_out, has_gaps and gaps)
    )
    yield characteristics_table(study, found.first, table, f"Characteristics of the {unit}s {first}, by outcome.")
    if found.held_out and second:
        yield characteristics_table(
            study, found.held_out, second, f"Characteristics of the held-out {unit}s, by outcome."
        )


def _risk(found: FollowUp, before: str = "") -> str:
    low, high = found.interval or (None, None)
    return estimate(Measure(found.risk, low, high, basis="Kaplan–Meier"), before)


def _follow_up(study: Study) -> Iterator[str]:
    if within := study.scenario.timed:
        found = follow_up(study.patients, within, study.scenario.count)
        if found.median is not None:
            yield f"Their median follow-up was {study.duration(found.median)}."
        if found.risk is not None:
            yield f"The Kaplan–Meier risk by {study.duration(within.horizon)} was {_risk(found, '95% CI ')}."


def _risks_by_answer(study: Study) -> str | None:
    if (within := study.scenario.timed) is None:
        return None
    patients, whose = study.patients, "" if study.is_prespecified else "apparent "
    if study.flow.tested:
        second = study.second.frame if study.second else None
        patients, whose = held_out_patients(study.dataset.frame, study.scenario.selection, second), "held-out "
    said = answers(study.findings.leading.condition, patients)
    flagged, cleared = (follow_up(patients, within, study.scenario.count, among) for among in said)
    if flagged.risk is None or cleared.risk is None:
        return None
    return (
        f"The {whose}Kaplan–Meier risk was {_risk(flagged)} in the patients whom the rule flagged, and "
        f"{_risk(cleared)} in those whom it cleared."
    )


def _rule(study: Study, cite: Numbering) -> Iterator[Block]:
    findings, found = study.findings, study.assessment.cross_validated
    ladder = found and cite.table("ladder")
    yield Heading(RULE)
    yield paragraph(
        f"The {'provisional ' * (findings.rule is None)}rule was “{findings.leading.written(study.names)}”.",
        ladder and f"{ladder} sets it beside the best rule of each other length.",
    )
    if found and ladder:
        yield ladder_table(study, found, ladder)
    if not study.shows_the_steps:
        return
    step, table, figure = findings.null_rows, cite.table("slots"), cite.figure("operators")
    yield paragraph(
        bool(step.table.flagged and step.table.cleared)
        and f"Where the rule was made, the outcome was present in {step.table.tp:,} of the "
        f"{counted(step.table.flagged, study.unit)} with every variable, and in {step.table.fn:,} of the "
        f"{step.table.cleared:,} with none (Fisher’s {p_value(step.fisher_p)}).",
        f"{table} and {figure} give the frequencies of AND and OR in the patients who had only some of the variables.",
    )
    slots = [f"{left} and {right}" for left, right in pairwise(map(study.names.subject, study.scenario.variables))]
    yield operators_table(findings, slots, table)
    caption = (
        "Pairs of a patient and a combination of operators that reproduced the outcome, by the operator in each slot. "
        "The line marks equal frequencies, and the diamonds those expected by chance."
    )
    yield Picture("operators", figure, caption)


def _performance(study: Study, cite: Numbering) -> Iterator[Block]:
    sides, findings = sides_of(study), study.findings
    counts, measures = cite.table("counts"), cite.table("measures")
    yield Heading(PERFORMANCE)
    yield paragraph(
        *(_figures(name, side) for name, side in sides.items()),
        f"{counts} gives the counts, and {measures} all measures.",
    )
    if further := paragraph(
        *(_bounds(name, side) for name, side in sides.items()), _risks_by_answer(study), _against_chance(study)
    ):
        yield further
    test = f"{[*sides][-1]}: Yates’ χ² {decimal(findings.leading.chi2, 1)}, {p_value(findings.leading.p)}."
    yield counts_table(sides, counts, test + " That ignores how the rule was chosen." * (not study.is_prespecified))
    yield measures_table(sides, measures)


def _figures(name: str, side: Side) -> str:
    found, within = side.metrics, side.sampling.within_sites
    start = {
        "Apparent": "In the patients that the rule was made on, the apparent",
        "External validation": "In this external validation, the",
        "Held out": "In the held-out patients, the",
        "Held out, after tuning": "In the held-out patients, whom the tuning had seen, the",
        "Second file": "In the second file, the",
    }.get(name, "The cross-validated")
    corrected = "corrected " * side.sampling.is_corrected(side.table)
    return (
        f"{start} {corrected}sensitivity was {estimate(found['sensitivity'], '95% CI ')}, the specificity "
        f"{estimate(found['specificity'])}, and Youden’s J "
        f"{estimate(side.youden) + ' within sites' if within else estimate(found['youden'])}."
    )


def _against_chance(study: Study) -> str | None:
    luck, youden = study.assessment.luck, shuffled_youden(study.findings)
    if not luck.shuffles or (p := luck.p(youden)) is None:
        return None
    if not luck.is_sound:
        return "The outcome varies within patients in a way that allows no sound permutation test."
    return (
        f"With the outcome permuted, Youden’s J had a 95th percentile of {decimal(luck.youden)}, against the "
        f"{decimal(youden)} observed ({p_value(p)})."
    )


def _bounds(name: str, side: Side) -> str | None:
    worst, best = side.everyone.worst, side.everyone.best
    if side.table.total == worst.total:
        return None
    start = f"The {name.lower()} figures are for the {side.table.total:,} with complete data."
    if not side.everyone.undecided:
        return (
            f"{start} The rule could answer all {worst.total:,} with a known outcome, in whom the sensitivity was "
            f"{rate(worst.sensitivity)} and the specificity {rate(worst.specificity)}."
        )
    return (
        f"{start} The rule could not answer {side.everyone.undecided:,} of the {worst.total:,} with a known outcome. "
        f"In all of those, the sensitivity lay between {rate(worst.sensitivity)} and "
        f"{rate(best.sensitivity)}, and the specificity between {rate(worst.specificity)} and {rate(best.specificity)}."
    )


def _alternatives(study: Study, found: Alternatives, cite: Numbering) -> Iterator[Block]:
    whose, table, figure = (
        next(iter(sides_of(study))).lower(),
        cite.table("alternatives"),
        cite.figure("decision-curve"),
    )
    names = [each.name if each in found.rivals.values() else f"the {each.name.lower()}" for each in found.listed]
    by = study.scenario.judged_by.by
    leads = (f"{each.difference.written(by)} against {name}" for each, name in zip(found.listed, names, strict=True))
    yield Heading("Comparisons")
    measure = "Youden’s J" if by == "youden" else by
    yield f"The rule’s difference in {measure} ({whose}) was {'; '.join(leads)} ({table})."
    yield alternatives_table(study, found, table, whose)
    yield f"{figure} shows the net benefit. {worthwhile_text(found)}"
    caption = paragraph(
        f"Decision curves ({whose}), at a prevalence of {rate(found.prevalence)}.",
        found.worthwhile
        and "Shading marks the thresholds at which the rule beats treating everyone and treating no one.",
    )
    yield Picture("decision-curve", figure, caption)


def _groups(study: Study, validation: Validation, cite: Numbering) -> Iterator[Block]:
    whose, by, site = next(iter(sides_of(study))).lower(), study.extras.by, study.scenario.site
    has_subgroups = by is not None and bool(validation.groups) and not (validation.sites and by == site)
    if validation.sites or has_subgroups:
        yield Heading(
            "Sites and subgroups" if validation.sites and has_subgroups else "Subgroups" if has_subgroups else "Sites"
        )
    if validation.sites:
        figure, each = cite.figure("sites"), [side.table.youden for side in validation.sites.values()]
        known = sorted(youden for youden in each if youden is not None)
        spread = bool(known) and f"Youden’s J ran from {decimal(known[0])} to {decimal(known[-1])}."
        yield paragraph(f"{figure} shows the {counted(len(each), 'site')}.", spread)
        caption = f"Youden’s J at each site ({whose}), with 95% intervals. The dashed line is their weighted mean."
        yield Picture("sites", figure, caption)
    if has_subgroups:
        figure, name = cite.figure("subgroups"), study.names.column(str(by))
        lower = (f"The {each.rate} was clearly lower in “{each.group}”." for each in validation.shortfalls)
        yield paragraph(f"{figure} shows the subgroups of {name}.", *lower)
        caption = (
            f"Sensitivity and specificity by {name} ({whose}), with 95% intervals. The dashed line is all patients."
        )
        yield Picture("subgroups", figure, caption)


def _limitations(study: Study) -> list[str]:
    """The Results tell of single tests, and set the apparent figures beside better ones."""
    validation, told = study.validation, ["single_better"]
    told += ["no_rough_trend"] * (study.scenario.decide != "published" or not study.shows_the_steps)
    told += ["tuned"] * bool(validation and not validation.is_apparent)
    found = [caution.text for caution in cautions(study.findings, study.names) if caution.kind not in told]
    further = [*(validation.warnings if validation else []), *further_cautions(study.findings)]
    return [*dict.fromkeys([study.decision.evidence.caveat, *found, *further])]
