"""Options side by side, per 1,000."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from markupsafe import Markup

from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, decimal
from bmcm_core.method.paired import Difference
from bmcm_core.method.population import per_thousand
from bmcm_core.method.sampling import Sampling
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.terminal import aligned
from bmcm_core.what_if.comparison import Compared, Comparison
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, table
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.trades import places_at, prevalence_text, signed, trade_text, worth_text
from dashboard.parts.wording import Names

_COUNTS = ("Found", "Missed", "False alarms")


def fact_box(
    comparison: Comparison,
    scenario: Scenario,
    sampling: Sampling,
    names: Names,
    heading: Callable[[str], Child] | None = None,
) -> Markup:
    """``heading`` writes an option's name, with any controls."""
    baseline, prevalence = next(iter(comparison.options)), comparison.baseline.prevalence
    places, has_rivals = places_at(prevalence), len(comparison.options) > 1

    def count(label: str, number: float, change: Difference | None) -> Markup:
        below: Child = None
        if change:
            below = tag("small", tag("b", signed(change.value, places)), f" ({_interval(change, places)})")
        return tag("td.count", tag("b", decimal(number, places)), below, data_label=label)

    def line(name: str, option: Compared) -> Markup:
        people, is_rival = per_thousand(option.table, prevalence), name != baseline
        found, alarms = option.intervals if is_rival else (None, None)
        tests = (
            tag("span", f"{names.column(each)} ", tag("b", decimal(n, places))) for each, n in option.tests.items()
        )
        trade: Child = tag("span.muted", "The baseline")
        if is_rival:
            trade = [trade_text(option.trade, prevalence).capitalize(), tag("small", worth_text(option.trade))]
        what = (
            inline_rule(option.rule, names)
            if option.rule
            else "fitted to these patients, on the columns of the rule on screen, and set to find as many"
        )
        return tag(
            "tr",
            tag("th", heading(name) if heading else tag("b", name), tag("div.rule", what), scope="row"),
            map(count, _COUNTS, people[:3], (found, None, alarms)),
            tag("td.tests", tests, data_label="Tests needed"),
            has_rivals and tag("td.trade", trade),
            data_option=name,
        )

    heads: list[Child] = ["Per 1,000", *_COUNTS, term("Tests needed")]
    if has_rivals:
        heads.append(f"Against {baseline}")
    rows = (line(*each) for each in comparison.options.items())
    return join(table(heads, rows, "fact-box"), _whose_figures(comparison, scenario, sampling))


def _interval(change: Difference, places: int) -> str:
    return f"{signed(change.low, places)} to {signed(change.high, places)}"


def _who_is_counted(comparison: Comparison, at: str) -> str:
    counts = f"From {counted(comparison.baseline.table.total, 'row' if comparison.has_repeats else 'patient')}"
    if not comparison.left_out:
        return f"{counts}, at {at}."
    return f"{counts}, at {at}. It leaves out {comparison.left_out:,} with a missing value that is used here."


def _whose_figures(comparison: Comparison, scenario: Scenario, sampling: Sampling) -> Markup:
    first = comparison.baseline
    at = f"{prevalence_text(first.prevalence)} with the outcome"
    if scenario.prevalence:
        at += ", if sensitivity and specificity carry over"
    elif sampling.prevalence:
        at += " (the Kaplan–Meier risk)"
    return note(
        _who_is_counted(comparison, at),
        sampling.unverified is not None and " The figures are not corrected for unverified outcomes.",
        sampling.within_sites is not None and " The sites are pooled.",
        len(comparison.options) > 1 and [" Brackets give each difference’s ", term("95% interval"), "."],
    )


def other_question(option: Option, scenario: Scenario, names: Names) -> str:
    """What the option was kept for, if that is not the outcome and the patients of the ``scenario``."""
    own = option.scenario
    if own.outcome != scenario.outcome:
        return f"another outcome ({names(own.outcome)})"
    if (own.where, own.count) != (scenario.where, scenario.count):
        who = "another count column" if own.where == scenario.where else names(own.where) if own.where else "all"
        return f"other patients ({who})"
    return ""


def judged_anew(option: Option, scenario: Scenario, names: Names) -> str:
    question = other_question(option, scenario, names)
    return question and f"{quoted(option.name)} was made for {question}, but is judged here like the others."


def provenance(
    shown: Iterable[str],
    options: Sequence[Option],
    scenario: Scenario,
    names: Names,
    remedy: Callable[[Option], Child] | None = None,
) -> Child:
    """How the rules that are ``shown`` came about. One that is no option is the rule of the ``scenario``."""
    origins = {each.name: each.scenario for each in options}
    tuned = listed(quoted(name) for name in shown if origins.get(name, scenario).tuned)
    return [
        tuned and note(f"Picked to suit these patients, and so likely to do worse in others: {tuned}."),
        (note(text, " ", remedy and remedy(each)) for each in options if (text := judged_anew(each, scenario, names))),
    ]


def fact_box_lines(comparison: Comparison, names: Names) -> Iterator[str]:
    """For a terminal."""
    (baseline, first), *rivals = comparison.options.items()
    prevalence, places = first.prevalence, places_at(first.prevalence)
    yield from (_who_is_counted(comparison, f"{prevalence_text(prevalence)} with the outcome"), "")
    rows = [["Per 1,000", *_COUNTS, "Tests needed"]]
    for name, option in comparison.options.items():
        tests = ", ".join(f"{names.column(column)} {decimal(n, places)}" for column, n in option.tests.items())
        rows.append([name, *(decimal(n, places) for n in per_thousand(option.table, prevalence)[:3]), tests])
    yield from aligned(rows)
    yield from ("", f"{baseline}: {first.rule}")
    for name, option in rivals:
        found, alarms = (_interval(each, places) for each in option.intervals)
        yield from ("", f"{name}: {option.rule}", f"  Against {baseline}: {trade_text(option.trade, prevalence)}")
        yield f"  95% intervals: {found} found, and {alarms} false alarms. {worth_text(option.trade)}".rstrip()
