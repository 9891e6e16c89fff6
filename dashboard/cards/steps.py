"""The three steps of the method, a card each."""

from itertools import pairwise

from markupsafe import Markup

from bmcm_core.evidence.max_statistic.permutation import claim
from bmcm_core.formatting import counted, decimal, p_value, percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from bmcm_core.method.slots import Slot
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Operator, other
from bmcm_core.reporting.flips import flip_size, why_against_the_bars
from dashboard.cards.missing import left_out
from dashboard.cards.operator_bars import bars_image, longest_bar, operator_bars
from dashboard.cards.rule import how_set, operator_word, provisional_badge
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, chart, note, row, table
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.wording import MEASURES_IN_WORDS, Names, shortened

# From here on, chance alone gives some slot a trend in about one study of five.
_MANY_SLOTS = 4
_CELL_WORDS = {"tp": "found", "fp": "false alarms", "fn": "missed", "tn": "cleared"}


def rough_trend(findings: Findings) -> Markup:
    step = findings.null_rows
    found = "A reversed " if step.wrong_way else "A " if step.rough_trend else "No "
    return join(
        tag("b", found, term("rough trend"), ": "),
        [term("Yates’ χ²"), f" {decimal(step.chi2, 1)}, ", term(f"Fisher’s {p_value(step.fisher_p)}", "Fisher’s p")],
    )


def null_rows_card(findings: Findings) -> Markup:
    cells = findings.null_rows.table
    rows = [
        row(
            name,
            f"{cases:,}",
            f"{controls:,}",
            f"{cases + controls:,}",
            percent(cases / (cases + controls) if cases + controls else None),
        )
        for name, (cases, controls) in zip(("Every variable yes", "Every variable no"), cells.cells, strict=True)
    ]
    return card(
        term("Null rows", "Null row"),
        table(["", "Outcome", "No outcome", "Total", "Rate"], rows, "null-rows"),
        tag("p.test", rough_trend(findings)),
    )


def _test(name: str, statistic: str, value: str, p: float | None, trend: Operator | None, decides: bool) -> Markup:
    return tag(
        f"div.slot-test.{'decides' * decides}",
        tag("span.grow", term(name)),
        tag("span", term(statistic), f" {value}, {p_value(p)}"),
        tag("span.trend", operator_word(trend) if trend else "no trend"),
    )


def _flip(slot: Slot) -> Markup:
    turned = other(slot.operator).upper()
    return tag(
        "div.slot-test.decides",
        tag("span.grow", term(f"Flip to {turned}", "Flip")),
        tag("span", f"J lost {flip_size(slot)}"),
        tag("span.trend", "uncertain" if slot.is_uncertain else operator_word(slot.trend or "and")),
    )


def _slot_text(findings: Findings, place: int, title: str, longest: float) -> Markup:
    slot, hand = findings.slots[place], findings.scenario.operators[place]
    adjusted, reason = slot.adjusted, why_against_the_bars(findings, place)
    return tag(
        "div.slot",
        tag(
            "div.slot-title",
            term(f"Slot {place + 1}", "Slot"),
            tag("span.grow", title, title=title),
            hand and tag("span.badge.plain", f"{hand.upper()} {how_set(findings.scenario)}"),
        ),
        operator_bars(slot, longest),
        _test("Published test", "χ²", decimal(slot.chi2, 1), slot.p, slot.published_trend, slot.decide == "published"),
        _test("Chance-adjusted test", "z", decimal(adjusted.z), adjusted.p, adjusted.trend, slot.decide == "adjusted"),
        slot.decide == "best" and slot.flip.value is not None and _flip(slot),
        reason and tag("p.against", reason),
        data_counts=f"{slot.and_count} {slot.or_count}",
    )


def operator_frequencies(findings: Findings, names: Names) -> Markup:
    if not findings.slots:
        return note("One variable has no ", term("slot"), " for an operator. Add another to compare AND with OR.")
    subjects = [shortened(names.subject(variable)) for variable in findings.scenario.variables]
    titles = [f"between {left} and {right}" for left, right in pairwise(subjects)]
    legend = tag(
        "div.legend",
        tag("span", "Bars: ", term("faithful pairs", "Faithful pair")),
        tag("span", tag("i.swatch.half"), "half and half"),
        tag("span", tag("i.swatch.chance"), term("expected by chance")),
        chart(bars_image(findings.slots, titles), only_to_save=True),
    )
    longest = longest_bar(findings.slots)
    texts = (_slot_text(findings, place, title, longest) for place, title in enumerate(titles))
    return join(legend, tag("div.slots", texts))


def _by_chance(findings: Findings) -> Child:
    slots = len(findings.slots)
    found = sum(slot.adjusted.trend is not None for slot in findings.slots)
    return slots >= _MANY_SLOTS and note(
        f"The adjusted test finds {counted(found, 'trend')} in {slots} slots. Chance alone would give it "
        f"{slots * findings.scenario.alpha:.2g} on average."
    )


def operators_card(findings: Findings, names: Names, remark: Child = None, control: Child = None) -> Markup:
    bars = operator_frequencies(findings, names)
    return card("Operator frequencies", remark, bars, _by_chance(findings), bool(findings.slots) and control)


def two_by_two(cells: Table, is_main: bool = True) -> Markup:
    def cell(name: str) -> Markup:
        count = tag("b", f"{getattr(cells, name):,}", data_cell=name if is_main else None)
        return tag(f"td.cell.{name}", count, tag("small", f"{_CELL_WORDS[name]} ({name.upper()})"))

    def line(answer: str, first: str, second: str, total: int) -> Markup:
        return tag("tr", tag("th", f"Rule {answer}", scope="row"), cell(first), cell(second), tag("td", f"{total:,}"))

    totals = row("Total", f"{cells.cases:,}", f"{cells.controls:,}", f"{cells.total:,}", kind="totals")
    rows = [line("yes", "tp", "fp", cells.flagged), line("no", "fn", "tn", cells.cleared), totals]
    return table(["", "Outcome", "No outcome", "Total"], rows, f"two-by-two.{'large' * (cells.total >= 10**7)}")


def _measure(name: str, measure: Measure) -> Markup:
    return row(
        [MEASURES_IN_WORDS[name], " ", tag("span.muted", term(MEASURE_NAMES[name]))],
        tag("b", measure.value_text, data_measure=name),
        measure.interval_text,
        measure.people_text,
    )


def table_card(findings: Findings, names: Names, title: Child = None) -> Markup:
    rule = findings.leading
    ignores = claim(findings.scenario) in ("nothing", "variables") and rule.p is not None and " (ignores tuning)"
    # The verdicts rest on J, so it leads.
    measures = (_measure(name, rule.metrics[name]) for name in sorted(rule.metrics, key=lambda name: name != "youden"))
    return card(
        [title or term("2×2 table"), " ", provisional_badge(findings)],
        two_by_two(rule.table),
        left_out(findings, names),
        table(["", "Value", term("95% interval"), "Patients"], measures, "measures"),
        aside=tag("span", term("Yates’ χ²"), f" {decimal(rule.chi2, 1)}, ", term(p_value(rule.p), "p"), ignores),
        kind="" if findings.rule else "provisional",
    )
