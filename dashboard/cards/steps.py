"""The three steps of the method, a card each. A rule that is one group has no slots, and shows its counts instead."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from markupsafe import Markup

from bmcm_core.errors import listed
from bmcm_core.evidence.claims import fixed_of
from bmcm_core.formatting import counted, decimal, p_value, percent
from bmcm_core.method.counts import PatternCounts, Table
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.steps import Findings, NullRows, Slot
from bmcm_core.question.conditions import OPERATORS, Group, Operator, other
from bmcm_core.reporting.cautions import flip_size, gaps_text, why_against_the_bars
from bmcm_core.reporting.grids import Grid, Row
from bmcm_core.what_if.illustrations import at_least
from dashboard.cards.rule import operator_word, provisional_badge
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, grid_table, meter, note, rate_cells, row, scrolling, table
from dashboard.parts.markup import Child, button, join, tag
from dashboard.parts.wording import MEASURES_IN_WORDS, Names, shortened

# In percent of the height, which the style sheet fits to the screen.
_BAR_PITCH, _BAR_THICKNESS, _MARGIN = 46, 38, 8
# With this many slots, chance alone gives some slot a trend in about one study of five.
_MANY_SLOTS = 4
CELL_WORDS = {"tp": "found", "fp": "false alarms", "fn": "missed", "tn": "cleared"}


def longest_bar(slots: Sequence[Slot]) -> float:
    """All slots share one scale."""
    return max(1, *(max(slot.and_count, slot.or_count, slot.expected_and, slot.expected_or) for slot in slots))


def _operator_bars(slot: Slot, longest: float) -> Markup:
    def across(pairs: float) -> str:
        return f"{100 * pairs / longest:.1f}%"

    counts, half = (slot.and_count, slot.or_count), across((slot.and_count + slot.or_count) / 2)
    tops = (_MARGIN, _MARGIN + _BAR_PITCH)
    bars = (
        tag(f"rect.bar.{operator}", y=f"{top}%", height=f"{_BAR_THICKNESS}%", width=across(count))
        for operator, top, count in zip(OPERATORS, tops, counts, strict=True)
    )
    diamonds = (
        tag("svg", tag("polygon", points="0,-6 6,0 0,6 -6,0"), x=across(expected), y=f"{top + _BAR_THICKNESS // 2}%")
        for top, expected in zip(tops, (slot.expected_and, slot.expected_or), strict=True)
    )
    return tag(
        "div.bars",
        tag("div.bar-labels", map(operator_word, OPERATORS)),
        tag("svg", bars, tag("line", x1=half, x2=half, y2="100%"), diamonds, aria_hidden="true"),
    )


def findings_card(
    members: PatternCounts, group: Group, sampling: Sampling, choose: Callable[[int], Child] = str, offer: Child = None
) -> Markup:
    rates = () if sampling.censored or sampling.unverified else ("Sensitivity", "Specificity", "Youden’s J")
    tables, size = at_least(members), members.variables
    needed = group.operator if isinstance(group.operator, int) else {"or": 1, "and": size}[group.operator]

    def line(number: int) -> Markup:
        cells = tables[number]
        cases = cells.tp - (tables[number + 1].tp if number < size else 0)
        patients = cells.flagged - (tables[number + 1].flagged if number < size else 0)
        return row(
            [choose(number) if number else "0", number == needed and [" ", tag("span.badge.plain", "now")]],
            [meter(cases / patients, "with"), tag("small", f"{cases:,}/{patients:,}")] if patients else "no one",
            *([*rate_cells(cells), decimal(cells.youden)] if number and rates else [None] * len(rates)),
            kind="current" if number == needed else "",
        )

    heads = ["Findings", "Have the outcome here", *map(term, rates)]
    more = ", and then the rule that flags that many or more" if rates else ", if their outcome is known"
    return card(
        "How many findings should it take?",
        scrolling("Patients by findings", table(heads, map(line, range(size, -1, -1)), "findings")),
        note(f"Each row has the patients with that many findings{more}."),
        tag("div", "This rule has no ", term("slots", "Slot"), " for AND or OR, and so no operator bars.", offer),
    )


def rough_trend(step: NullRows) -> Markup:
    found = "A " if step.rough_trend else "No "
    if step.wrong_way:
        found = "A reversed "
    return join(
        tag("b", found, term("rough trend"), ": "),
        [term("Yates’ χ²"), f" {decimal(step.chi2, 1)}, ", term(f"Fisher’s {p_value(step.fisher_p)}", "Fisher’s p")],
    )


def null_rows_card(findings: Findings) -> Markup:
    cells = findings.null_rows.table
    rows = []
    for name, (cases, controls) in zip(("Every variable yes", "Every variable no"), cells.cells, strict=True):
        total = cases + controls
        rows.append(row(name, f"{cases:,}", f"{controls:,}", f"{total:,}", percent(cases / total if total else None)))
    return card(
        term("Null rows", "Null row"),
        table(["", "Outcome", "No outcome", "Total", "Rate"], rows, "null-rows"),
        tag("p.test", rough_trend(findings.null_rows)),
    )


def _test_line(name: Child, result: Child, trend: Child) -> Markup:
    return tag("div.slot-test", tag("span.grow", name), tag("span", result), tag("span.trend", trend))


def _trend(trend: Operator | None) -> Child:
    return operator_word(trend) if trend else "no trend"


def _published_line(slot: Slot) -> Markup:
    result = f"χ² {decimal(slot.chi2, 1)}, {p_value(slot.p)}"
    return _test_line(term("Published test"), result, _trend(slot.published_trend))


def adjusted_line(slot: Slot) -> Markup:
    found = slot.adjusted
    return _test_line(term("Chance-adjusted test"), f"z {decimal(found.z)}, {p_value(found.p)}", _trend(found.trend))


def deciding_line(slot: Slot) -> Child:
    """The result of the method that picks the operator, unless that is the published test."""
    if slot.decide == "adjusted":
        return adjusted_line(slot)
    if slot.decide == "published" or slot.flip.value is None:
        return None
    lost = term(f"{other(slot.operator).upper()} loses {flip_size(slot)}", "Flip")
    trend = "uncertain" if slot.is_uncertain else _trend(slot.trend)
    return _test_line(term("Highest J", "Highest Youden’s J"), lost, trend)


def against_the_bars(findings: Findings, place: int) -> Child:
    return (reason := why_against_the_bars(findings, place)) and tag("p.against", reason)


def slot_titles(findings: Findings, names: Names) -> list[str]:
    subjects = [shortened(names.subject(variable)) for variable in findings.scenario.variables]
    return [f"Between {left} and {right}" for left, right in pairwise(subjects)]


def operator_frequencies(findings: Findings, names: Names, below: Callable[[int], Child] | None = None) -> Markup:
    """``below`` gives what follows a slot's published test. By default, that is every other test."""

    def every_test(place: int) -> Child:
        slot = findings.slots[place]
        return [adjusted_line(slot), slot.decide == "best" and deciding_line(slot), against_the_bars(findings, place)]

    def slot_text(place: int, slot: Slot) -> Markup:
        times = "time" if slot.and_count == 1 else "times"
        ands, ors = tag("b", f"{slot.and_count:,}"), tag("b", f"{slot.or_count:,}")
        return tag(
            "div.slot",
            tag("p.slot-title", f"{titles[place]}, AND was right ", ands, f" {times} and OR ", ors, "."),
            _operator_bars(slot, longest),
            _published_line(slot),
            (below or every_test)(place),
            data_counts=f"{slot.and_count} {slot.or_count}",
        )

    titles, longest = slot_titles(findings, names), longest_bar(findings.slots)
    legend = tag(
        "div.legend",
        tag("span.grow", term("Where the tests disagree", "Faithful pair"), ":"),
        tag("span", tag("i.swatch.half"), "even"),
        tag("span", tag("i.swatch.chance"), term("by chance", "Expected by chance")),
    )
    return join(legend, tag("div.slots", (slot_text(*each) for each in enumerate(findings.slots))))


def by_chance(findings: Findings) -> Child:
    slots = len(findings.slots)
    found = sum(slot.adjusted.trend is not None for slot in findings.slots)
    return slots >= _MANY_SLOTS and note(
        f"The adjusted test finds {counted(found, 'trend')} in {slots} slots. Chance alone would give it "
        f"{slots * findings.scenario.alpha:.2g} on average."
    )


def two_by_two(cells: Table, is_main: bool = True) -> Markup:
    def cell(name: str) -> Markup:
        count = tag("b", f"{getattr(cells, name):,}", data_cell=name if is_main else None)
        return tag(f"td.cell.{name}", count, tag("small", f"{CELL_WORDS[name]} ({name.upper()})"))

    def line(answer: str, first: str, second: str, total: int) -> Markup:
        return tag("tr", tag("th", f"Rule {answer}", scope="row"), cell(first), cell(second), tag("td", f"{total:,}"))

    totals = row("Total", f"{cells.cases:,}", f"{cells.controls:,}", f"{cells.total:,}", kind="totals")
    rows = [line("yes", "tp", "fp", cells.flagged), line("no", "fn", "tn", cells.cleared), totals]
    return table(
        ["", "Outcome", "No outcome", "Total"], rows, "two-by-two.large" if cells.total >= 10**7 else "two-by-two"
    )


def measures_table(grid: Grid) -> Markup:
    """On a page, each measure is also named in plain words."""

    def heading(line: Row) -> Child:
        name = str(line.cells[0])
        if line.key not in MEASURES_IN_WORDS:
            return term(name, "Mean of the sites")
        return [MEASURES_IN_WORDS[line.key], " ", tag("span.muted", term(name))]

    return grid_table(grid, "measures", heading)


def table_test(findings: Findings) -> Markup:
    rule = findings.leading
    ignores = fixed_of(findings.scenario) in ("nothing", "variables") and rule.p is not None and " (ignores tuning)"
    return tag("span", term("Yates’ χ²"), f" {decimal(rule.chi2, 1)}, ", term(p_value(rule.p), "p"), ignores)


def _main_rates(findings: Findings) -> Markup:
    def rate(name: str) -> Markup:
        measure = findings.leading.metrics[name]
        basis = measure.basis and tag("small", f" {measure.basis}")
        return tag("div", tag("dt", MEASURES_IN_WORDS[name]), tag("dd", tag("b", measure.value_text), basis))

    return tag("dl.rates", map(rate, ("sensitivity", "specificity", "ppv", "npv")))


def _missing_values(findings: Findings, names: Names) -> Child:
    """Who is left out or counts as not met. A click shows what the other policy would give."""

    def who(gaps: dict[str, int], patients: int, what: str) -> Child:
        lacking = listed((f"{number:,} without {names.lacked(column)}" for column, number in gaps.items()), 6)
        overlap = ", some of them the same patients" if sum(gaps.values()) > patients else ""
        return patients > 0 and [tag("b", f"{counted(patients, 'patient')} {what}"), f": {lacking}{overlap}. "]

    said = [who(findings.missing_by_column, findings.missing, "left out")]
    if findings.scenario.if_missing == "not_met" and findings.lacking:
        gaps = {column: table.flagged for column, table in findings.lacking.items()}
        incomplete = findings.used - findings.everyone.complete.total
        said.append(who(gaps, incomplete, "without a value, which counts as not met"))
    if not (effect := gaps_text(findings.leading.table, findings.everyone)):
        return any(said) and tag("div.left-out", tag("p", said))
    if findings.scenario.if_missing == "leave_out":
        switch = button("Count as not met", "set_choice", "if_missing", "not_met", "remedy")
    else:
        switch = button("Leave them out", "set_choice", "if_missing", "leave_out", "remedy")
    return tag("details.left-out", tag("summary", said), tag("p", effect, " ", switch))


def table_card(findings: Findings, names: Names) -> Markup:
    return card(
        ["2×2 table ", provisional_badge(findings)],
        two_by_two(findings.leading.table),
        _main_rates(findings),
        _missing_values(findings, names),
        kind="" if findings.rule else "provisional",
    )
