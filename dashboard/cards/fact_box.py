"""Options side by side, per 1,000."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from bmcm_core.errors import listed, quoted
from bmcm_core.formatting import counted, decimal, prevalence_text
from bmcm_core.method.sampling import Sampling
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.terminal import aligned
from bmcm_core.what_if.comparison import Compared, Comparison
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import marked, note, table
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.trades import figures, places_at, signed, trade_text, worth_text
from dashboard.parts.wording import Names

_COUNTS = ("Found", "Missed", "False alarms")


class _Change(NamedTuple):
    value: str
    interval: str


def fact_box(
    comparison: Comparison,
    scenario: Scenario,
    sampling: Sampling,
    names: Names,
    heading: Callable[[str], Child] | None = None,
) -> Markup:
    """``heading`` writes an option's name, with any controls."""
    baseline, prevalence = next(iter(comparison.options)), comparison.baseline.prevalence
    has_rivals, against = len(comparison.options) > 1, f"Against {baseline}"

    def count(label: str, figure: str, change: _Change | None) -> Markup:
        below = change and tag("small", tag("b", change.value), f" ({change.interval})")
        return tag("td.count", tag("b", figure), below, data_label=label)

    def line(name: str, option: Compared) -> Markup:
        is_rival = name != baseline
        found, alarms = _changes(option) if is_rival else (None, None)
        tests = (tag("span", f"{names.column(each)} ", tag("b", n)) for each, n in _tests(option).items())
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
            map(count, _COUNTS, figures(option.table, prevalence), (found, None, alarms)),
            tag("td.tests", tests, data_label="Tests needed"),
            has_rivals and tag("td.trade", trade, data_label=is_rival and against),
            data_option=name,
        )

    heads: list[Child] = ["Per 1,000", *_COUNTS, term("Tests needed")]
    if has_rivals:
        heads.append(against)
    rows = (line(*each) for each in comparison.options.items())
    return join(table(heads, rows, "fact-box"), _whose_figures(comparison, scenario, sampling))


def _changes(option: Compared) -> Iterator[_Change]:
    """In the cases found, and in the false alarms."""
    for change, share in zip(option.intervals, (option.prevalence, 1 - option.prevalence), strict=True):
        value, low, high = (signed(number, places_at(share)) for number in change)
        yield _Change(value, f"{low} to {high}")


def _tests(option: Compared) -> dict[str, str]:
    """A test that only a few need must not read as one that no one does."""
    return {column: decimal(n, int(0 < n < 1)) for column, n in option.tests.items()}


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


def circularity(option: Option, scenario: Scenario) -> str:
    if set(columns_of(*option.scenario.variables)).isdisjoint(columns_of(scenario.outcome)):
        return ""
    return f"{quoted(option.name)} uses the outcome’s own column, so it predicts the outcome from itself."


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
        scenario.held_out is not None and note("These are the first patients. The held-out ones take no part here."),
        (marked("bad", text) for each in options if (text := circularity(each, scenario))),
        tuned and note(f"Picked to suit these patients, and so likely to do worse in others: {tuned}."),
        (note(text, " ", remedy and remedy(each)) for each in options if (text := judged_anew(each, scenario, names))),
    ]


def fact_box_lines(comparison: Comparison, names: Names) -> Iterator[str]:
    """For a terminal."""
    (baseline, first), *rivals = comparison.options.items()
    prevalence = first.prevalence
    yield from (_who_is_counted(comparison, f"{prevalence_text(prevalence)} with the outcome"), "")
    rows = [["Per 1,000", *_COUNTS, "Tests needed"]]
    for name, option in comparison.options.items():
        tests = ", ".join(f"{names.column(column)} {n}" for column, n in _tests(option).items())
        rows.append([name, *figures(option.table, prevalence), tests])
    yield from aligned(rows)
    yield from ("", f"{baseline}: {first.rule}")
    for name, option in rivals:
        found, alarms = (each.interval for each in _changes(option))
        yield from ("", f"{name}: {option.rule}", f"  Against {baseline}: {trade_text(option.trade, prevalence)}")
        yield f"  95% intervals: {found} found, and {alarms} false alarms. {worth_text(option.trade)}".rstrip()
