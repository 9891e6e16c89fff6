"""Warnings in words."""

from collections.abc import Iterator
from typing import NamedTuple

from bmcm_core.data.reader.raw import Remark
from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, decimal, p_value, percent
from bmcm_core.method.best_row import MOST_SLOTS_IN_FULL, needs_coordinate_ascent
from bmcm_core.method.findings import Findings
from bmcm_core.method.table import yates
from bmcm_core.question.conditions import Namer, columns_of, negate
from bmcm_core.reporting.design import design_notes

# A rule of thumb: with fewer, one patient moves a rate by over 5 points, and its interval is very wide.
SMALL_CLASS = 20
# With more of the pairs drawn, exact counting would change the counts too little to be worth the advice.
_NEARLY_COVERED = 0.9
# Gaps that have nothing to do with the outcome should seldom be warned of, and nor should a link too weak for a rule.
_TELLING_P, _TELLING_YOUDEN = 0.01, 0.1
_TUNED = "The cutoffs or the rule were picked to suit these patients, so the measures and p-values are too good."


class Caution(NamedTuple):
    """``about`` is what a remedy would change: the place of a variable, or how the data was read."""

    kind: str
    text: str
    about: int | Remark | None = None


def slots_named(places: list[int]) -> str:
    """``slot 2``, ``slots 1 and 3``, from places counted from 0."""
    return ("slot " if len(places) == 1 else "slots ") + listed((str(place + 1) for place in places), 30)


def held_out_text(findings: Findings) -> str:
    youden, search = findings.scenario.cross_validated, findings.scenario.search
    if search and search.is_edited:
        return "The rule or its patients have changed since the search, so its cross-validation no longer counts."
    if youden is None:
        return ""
    here = findings.leading.metrics["youden"].value_text
    interval = (
        f" (95% interval {decimal(search.low)} to {decimal(search.high)})" if search and search.low is not None else ""
    )
    text = f"Youden’s J is {here} here, and was {decimal(youden)}{interval} when the search was cross-validated"
    text += " and judged within sites" * bool(search and search.site)
    if search and search.sensitivity is not None:
        text += f", with sensitivity {percent(search.sensitivity)} and specificity {percent(search.specificity)}"
        text += ". Believe the cross-validated figures"
    return f"{text}."


def _aim(findings: Findings) -> Iterator[Caution]:
    search = findings.scenario.search
    if search is None or (rate := search.aim.floored) is None or search.minimum is None:
        return
    short = [
        f"{percent(value)} {where}"
        for where, value in (
            ("here", findings.leading.metrics[rate].value),
            ("when cross-validated", getattr(search, rate)),
        )
        if value is not None and value < search.minimum
    ]
    if short:
        yield Caution(
            "minimum", f"The rule was meant to reach a {rate} of {percent(search.minimum)}; it has {listed(short)}."
        )


def _telling_gaps(findings: Findings) -> Iterator[Caution]:
    for column, gaps in findings.lacking.items():
        if (yates(gaps)[1] or 0) < _TELLING_P and abs(gaps.youden or 0) >= _TELLING_YOUDEN and gaps.cleared:
            yield Caution(
                "telling_gap",
                f"Merely having a value of {quoted(column)} predicts the outcome: {percent(gaps.fn / gaps.cleared)} "
                f"of the {gaps.cleared:,} who have one have the outcome, against {percent(gaps.tp / gaps.flagged)} of "
                f"the {gaps.flagged:,} who lack it. The figures may not hold where others are tested.",
            )


def cautions(findings: Findings, name: Namer = str) -> list[Caution]:
    """The gravest first."""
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
        *([Caution("tuned", f"{_TUNED} {held_out_text(findings)}".strip())] if findings.scenario.tuned else []),
        *_aim(findings),
        *_slots(findings),
        *_rough_trend(findings),
        *_single(findings, name),
        *_sample_size(findings),
    ]


def _variables(findings: Findings, name: Namer) -> Iterator[Caution]:
    scenario = findings.scenario
    for place, (variable, table) in enumerate(zip(scenario.variables, findings.singles, strict=True)):
        if not (table.flagged and table.cleared):
            who, complete = "Every" if table.flagged else "No", " with complete data" * (findings.missing > 0)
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


def _single(findings: Findings, name: Namer) -> Iterator[Caution]:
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
