"""What a reader must know to read a result rightly: about the study's design, a slot's operator, and the rule."""

from collections.abc import Iterator
from typing import NamedTuple

from bmcm_core.data.reader.raw import Remark
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, decimal, p_value, percent
from bmcm_core.method.counts import Table, ThreeWayTable, yates
from bmcm_core.method.operator_rows import MOST_SLOTS_IN_FULL, needs_coordinate_ascent
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.steps import Findings, Slot
from bmcm_core.question.conditions import Namer, columns_of, negate, other
from bmcm_core.reporting.grids import rate_cells

# A rule of thumb: with fewer, one patient moves a rate by over 5 points, and its interval is very wide.
SMALL_CLASS = 20
# With more of the pairs drawn, exact counting would change the counts too little to be worth the advice.
_NEARLY_COVERED = 0.9
# Missing values are said to predict the outcome only if the link is clear, and strong enough to matter to a rule.
_TELLING_P, _TELLING_YOUDEN = 0.01, 0.1
# The pooled J and the sites' mean differ by a few hundredths by chance alone.
_NOTABLE_GAP = 0.05
# Censoring that is unrelated to the rule seldom moves its J this far.
_DISTORTING_GAP = 0.1
NO_MIXED_SITE = "No site has patients both with the outcome and without, so the outcome cannot be told from the site."
NOT_MET = "A value that was not measured counts as not met."
NO_KAPLAN_MEIER = (
    "Some patients are censored, and this outcome has no Kaplan–Meier estimate. Use one event within a time, its "
    "absence, or events with the same horizon that are joined by OR."
)


def design_notes(sampling: Sampling, table: Table) -> dict[str, str]:
    """The notes on the study's design, keyed by their kind, the gravest first."""
    found = {
        "censored" if sampling.censored else "unverified": unknown_outcomes_text(sampling, table),
        "sites": _sites_text(sampling, table),
        "repeats": _repeats_text(sampling, table),
    }
    return {kind: text for kind, text in found.items() if text}


def unknown_outcomes_text(sampling: Sampling, table: Table) -> str:
    if sampling.censored:
        return _censored_text(sampling, table)
    if (unknown := sampling.unverified) is None:
        return ""
    text = (
        f"The outcome is unknown for {unknown.cleared:,} of the {unknown.cleared + table.cleared:,} whom the rule "
        f"clears, and for {unknown.flagged:,} of the {unknown.flagged + table.flagged:,} whom it flags."
    )
    if not sampling.is_estimable(table):
        return f"{text} So its sensitivity and specificity cannot be estimated."
    if not sampling.is_corrected(table):
        return (
            f"{text} So its sensitivity and specificity are biased. They cannot be corrected, because a rule that was "
            "found afterwards did not decide who was verified."
        )
    whole = unknown.corrected(table)
    return (
        f"{text} That biases the table’s sensitivity of {percent(table.sensitivity)} and specificity of "
        f"{percent(table.specificity)}. If this very rule decided who was verified, they are "
        f"{percent(whole.sensitivity)} and {percent(whole.specificity)} (Begg–Greenes); if not, those are biased too."
    )


def _censored_text(sampling: Sampling, table: Table) -> str:
    if sampling.censored and sampling.censored.equivalent is None:
        return NO_KAPLAN_MEIER
    if not sampling.is_estimable(table):
        return (
            f"All whom the rule {'clears' if table.flagged else 'flags'} were censored, so its rates cannot be "
            "estimated. Choose a shorter horizon."
        )
    text = (
        "The table counts the known outcomes, and the rates also allow for the censored patients (Kaplan–Meier). A "
        "competing event, such as death from another cause, counts as censoring, which overstates the event’s risk."
    )
    known, estimated = table.youden or 0, sampling.estimated(table).youden or 0
    if abs(known - estimated) < _DISTORTING_GAP:
        return text
    return (
        f"Censoring distorts the known outcomes: their Youden’s J is {decimal(known)}, but {decimal(estimated)} with "
        f"the censored patients. The bars, the tests of the table and the search use them, and so may mislead. {text}"
    )


def _sites_text(sampling: Sampling, table: Table) -> str:
    if sampling.within_sites is None or not sampling.is_estimable(table):
        return ""
    pooled, mean = sampling.estimated(table).youden, sampling.judged(table).youden
    if pooled is None or mean is None:
        return NO_MIXED_SITE
    if abs(pooled - mean) < _NOTABLE_GAP:
        return ""
    return (
        f"Youden’s J is {decimal(pooled)} with the sites pooled, and {decimal(mean)} within sites. Believe the second: "
        "the pooled figure also measures how the sites differ."
    )


def _repeats_text(sampling: Sampling, table: Table) -> str:
    if sampling.patients is None:
        return ""
    return (
        f"The counts are of {table.total:,} rows from {counted(sampling.patients.total, 'patient')}. Intervals and "
        "verdicts allow for that; Fisher’s test and the χ² tests of the operators do not."
    )


def why_not_ranked(sampling: Sampling) -> str:
    """Why the Youden's J of plain counts would mislead in this study. Empty if it would not."""
    if sampling.censored:
        return "plain counts leave out the censored patients"
    if sampling.unverified:
        return "unverified outcomes bias plain counts"
    return "plain counts pool the sites" if sampling.within_sites else ""


def gaps_text(table: Table, everyone: ThreeWayTable, name: str = "the table") -> str:
    """A sensitivity analysis: the other policy for missing values, and the worst case. Empty if no value is missing."""
    worst = everyone.worst
    if not (lacking := worst.total - everyone.complete.total):
        return ""

    def rates(cells: Table) -> str:
        sensitivity, specificity = (f"{cell.text} ({cell.detail})" for cell in rate_cells(cells))
        return f"{sensitivity} and {specificity}"

    start = f"Of the {worst.total:,} with a known outcome, {lacking:,} {'lacks' if lacking == 1 else 'lack'} a value"
    if table.total < worst.total:
        text = f"{start}, and {name} leaves them out. With a missing value counted as not met"
        other = everyone.not_met
    else:
        text, other = f"{start}, which counts as not met in {name}. With those patients left out", everyone.complete
    text += f", sensitivity and specificity are {rates(other)}."
    if not everyone.undecided:
        return f"{text} No missing value could change an answer."
    answers = counted(everyone.undecided, "answer")
    return f"{text} Missing values could change {answers}. If all were wrong, the rates would be {rates(worst)}."


def flip_size(slot: Slot) -> str:
    """``0.18 (0.08 to 0.28)``"""
    value, low, high = slot.flip
    return decimal(value) + ("" if low is None else f" ({decimal(low)} to {decimal(high)})")


def why_against_the_bars(findings: Findings, place: int) -> str:
    """Why a slot's operator is not the one with more faithful pairs. Empty if it is."""
    slot, cells = findings.slots[place], findings.leading.table
    if slot.and_count == slot.or_count or (slot.and_count > slot.or_count) == (slot.operator == "and"):
        return ""
    own, longer, lost = slot.operator.upper(), other(slot.operator).upper(), slot.flip.value
    if findings.scenario.operators[place]:
        better = "" if not lost else f"; {own if lost > 0 else longer} gives this rule the higher Youden’s J"
        return f"The bars lean to {longer}, but this slot is held at {own}{better}."
    if slot.decide == "best" and not lost:
        return f"The bars lean to {longer}, but in this rule both operators do equally well, and a tie goes to AND."
    is_favoured_by_chance = cells.cases != cells.controls and (cells.cases < cells.controls) == (longer == "AND")
    if is_favoured_by_chance and ((slot.adjusted.gain or 0) >= 0) == (own == "AND"):
        most = "do not have" if longer == "AND" else "have"
        better = f"; {own} separates them better" if slot.trend else ""
        return f"The bars lean to {longer} only because most patients {most} the outcome{better}."
    if len(findings.slots) > 1 and slot.decide == "best":
        return f"The bars average over the other slots; with this rule’s other operators, {own} does better."
    return f"The bars show the draws so far; counted exactly, {own} tells the patients apart better."


class Caution(NamedTuple):
    """``about`` is what a remedy would change: the place of a variable, or how the data was read."""

    kind: str
    text: str
    about: int | Remark | None = None


def slots_named(places: list[int]) -> str:
    """``slot 2``, ``slots 1 and 3``, from places counted from 0."""
    return ("slot " if len(places) == 1 else "slots ") + listed((str(place + 1) for place in places), 30)


def cautions(findings: Findings, name: Namer = str) -> list[Caution]:
    """Every warning about the findings, the gravest first."""
    table = findings.leading.table
    reading = [Caution("reading", remark.text, remark) for remark in findings.remarks]
    if not (table.cases and table.controls):
        who = "Every" if table.cases else "No"
        text = f"{who} patient has the outcome {name(findings.scenario.outcome)}, so there is nothing to explain."
        return [
            Caution("empty_class", f"{text} Change its cutoff or level, or choose another outcome."),
            *reading,
            *_variables(findings, name),
        ]
    return [
        *reading,
        *(Caution(kind, text) for kind, text in design_notes(findings.sampling, table).items()),
        *_telling_gaps(findings),
        *_variables(findings, name),
        *_tuning(findings),
        *_missed_minimum(findings),
        *_slots(findings),
        *_rough_trend(findings),
        *_better_alone(findings, name),
        *_sample_size(findings),
    ]


def _tuning(findings: Findings) -> Iterator[Caution]:
    if findings.scenario.tuned:
        text = "The cutoffs or the rule were picked to suit these patients, so the measures and p-values are too good."
        yield Caution("tuned", f"{text} {_cross_validation_text(findings)}".strip())


def _cross_validation_text(findings: Findings) -> str:
    youden, search = findings.scenario.cross_validated, findings.scenario.search
    if search and search.is_edited:
        return "The rule or its patients have changed since the search, so its cross-validation no longer counts."
    if youden is None:
        return ""
    text = f"Youden’s J is {findings.leading.metrics['youden'].value_text} here, and was {decimal(youden)}"
    if search and search.low is not None:
        text += f" (95% interval {decimal(search.low)} to {decimal(search.high)})"
    text += " when the search was cross-validated"
    if search and search.site:
        text += " and judged within sites"
    if search and search.sensitivity is not None:
        text += f", with sensitivity {percent(search.sensitivity)} and specificity {percent(search.specificity)}"
        text += ". Believe the cross-validated figures"
    return f"{text}."


def _missed_minimum(findings: Findings) -> Iterator[Caution]:
    search = findings.scenario.search
    if search is None or (rate := search.aim.floored) is None or (minimum := search.minimum) is None:
        return
    reached = {"here": findings.leading.metrics[rate].value, "when cross-validated": getattr(search, rate)}
    short = [f"{percent(value)} {where}" for where, value in reached.items() if value is not None and value < minimum]
    if short:
        text = f"The rule was meant to reach a {rate} of {percent(minimum)}; it has {listed(short)}."
        yield Caution("minimum", text)


def _telling_gaps(findings: Findings) -> Iterator[Caution]:
    for column, gaps in findings.lacking.items():
        if (yates(gaps)[1] or 0) < _TELLING_P and abs(gaps.youden or 0) >= _TELLING_YOUDEN and gaps.cleared:
            yield Caution(
                "telling_gap",
                f"Merely having a value of {quoted(column)} predicts the outcome: {percent(gaps.fn / gaps.cleared)} "
                f"of the {gaps.cleared:,} who have one have the outcome, against {percent(gaps.tp / gaps.flagged)} of "
                f"the {gaps.flagged:,} who lack it. The figures may not hold where others are tested.",
            )


def _variables(findings: Findings, name: Namer) -> Iterator[Caution]:
    scenario = findings.scenario
    for place, (variable, table) in enumerate(zip(scenario.variables, findings.singles, strict=True)):
        if not (table.flagged and table.cleared):
            who = "Every" if table.flagged else "No"
            complete = " with complete data" if findings.missing else ""
            yield Caution("constant", f"{who} patient{complete} passes {name(variable)}, so it tells no one apart.")
        elif (table.youden or 0) < 0 and (yates(table)[1] or 0) < scenario.alpha:
            text = f"{name(variable)} points the wrong way: the outcome is rarer where it holds."
            yield Caution("reversed", f"{text} Consider {name(negate(variable))}.", place)
        if set(columns_of(variable)) & set(columns_of(scenario.outcome)):
            text = f"{name(variable)} uses the outcome’s own column, so it predicts the outcome from itself."
            yield Caution("circular", text)


def _slots(findings: Findings) -> Iterator[Caution]:
    if findings.slots and findings.null_rows.table.total == findings.used:
        text = "In every patient the variables are all yes or all no, so AND and OR cannot be told apart."
        yield Caution("only_null_rows", text)
    if undecided := findings.undecided:
        text = f"Neither AND nor OR has a trend in {slots_named(undecided)}, so the method gives no rule."
        if findings.coverage < _NEARLY_COVERED and findings.scenario.decide == "published":
            text += f" The draws cover only {percent(findings.coverage)} of the pairs: exact counting may find one."
        yield Caution("no_trend", text)
    if findings.scenario.decide == "best" and needs_coordinate_ascent(findings.scenario.operators):
        text = f"With more than {MOST_SLOTS_IN_FULL} open slots, there are too many operator rows to try them all."
        yield Caution("local_optimum", f"{text} No single flip improves these operators, but several together may.")
    if findings.scenario.decide != "published":
        return
    trends = [(place, slot) for place, slot in enumerate(findings.slots) if slot.trend]
    if against := [place for place, slot in trends if slot.adjusted.trend not in (None, slot.trend)]:
        text = f"In {slots_named(against)} the chance-adjusted test contradicts the published trend."
        yield Caution("contradicted", f"{text} It favours the other operator.")
    if chance := [place for place, slot in trends if slot.adjusted.p is not None and not slot.adjusted.trend]:
        text = f"Chance can explain the published trend in {slots_named(chance)}"
        yield Caution("chance", f"{text}: the chance-adjusted test finds none there.")
    if untested := [place for place, slot in trends if slot.adjusted.p is None]:
        text = f"The chance-adjusted test is undefined in {slots_named(untested)}"
        yield Caution("untested", f"{text}: the operator there matters equally to every patient.")


def _rough_trend(findings: Findings) -> Iterator[Caution]:
    step = findings.null_rows
    if not (step.table.flagged and step.table.cleared):
        kind = "no" if step.table.flagged else "yes"
        text = f"No rough trend: no patient has every variable {kind}, so Fisher’s test has nothing to compare."
        yield Caution("no_rough_trend", text)
    elif not step.rough_trend:
        text = "No rough trend: patients with every variable yes do not clearly differ from those with every"
        yield Caution("no_rough_trend", f"{text} variable no (Fisher’s {p_value(step.fisher_p)}).")
    elif step.wrong_way:
        text = "The rough trend points the wrong way: the outcome is rarer when every variable is yes."
        yield Caution("wrong_way", f"{text} Check the direction of each comparison.")


def _better_alone(findings: Findings, name: Namer) -> Iterator[Caution]:
    best = findings.best_single
    alone, together = findings.singles[best].youden or 0, findings.leading.table.youden or 0
    if alone > together and not findings.sampling.censored:
        rule = "the rule" if findings.rule else "the provisional rule"
        places = 2 if decimal(alone) != decimal(together) else 4
        yield Caution(
            "single_better",
            f"{name(findings.scenario.variables[best])} alone separates better than {rule} "
            f"(Youden’s J {decimal(alone, places)} against {decimal(together, places)}).",
        )


def _sample_size(findings: Findings) -> Iterator[Caution]:
    table = findings.leading.table
    cases, controls = findings.sampling.patients[1:] if findings.sampling.patients else (table.cases, table.controls)
    if (fewer := min(cases, controls)) < SMALL_CLASS:
        side = "with" if fewer == cases else "without"
        yield Caution(
            "few_patients",
            f"Too few patients: only {counted(fewer, 'patient')} {side} the outcome. "
            f"Below {SMALL_CLASS}, the p-values are approximate and the rule may not repeat.",
        )
