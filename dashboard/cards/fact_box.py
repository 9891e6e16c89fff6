"""Options side by side, per 1,000, and the form that keeps one."""

from collections.abc import Callable, Iterator

from markupsafe import Markup

from bmcm_core.errors import quoted
from bmcm_core.formatting import counted, decimal, prevalence_text, signed
from bmcm_core.method.sampling import RANDOM_SAMPLE, Sampling
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.grids import Cell, Grid, Row
from bmcm_core.what_if.comparison import Compared, Comparison
from dashboard.actions.options import usual_name
from dashboard.cards.rule import inline_rule
from dashboard.parts.glossary import term
from dashboard.parts.layout import grid_table, note
from dashboard.parts.markup import Child, form, form_box, join, tag
from dashboard.parts.wording import Names, figures, places_at, trade_text, worth_text
from dashboard.state.session import Session

COUNTS = ("Found", "Missed", "False alarms")
_FITTED = "fitted to these patients, on the columns of the rule on screen, and set to find as many"


def options_grid(comparison: Comparison, names: Names) -> Grid:
    baseline, rows = next(iter(comparison.options)), []
    for name, option in comparison.options.items():
        found, missed, alarms = figures(option.estimated, option.prevalence)
        more_found, more_alarms = ("", "") if name == baseline else _differences(option)
        # A test that only a few need must not read as one that no one does.
        needed = ((names.column(each), decimal(n, 1 if 0 < n < 1 else 0)) for each, n in option.tests.items())
        tests = "; ".join(f"{test} {patients}" for test, patients in needed)
        heading = Cell(name, option.rule.written(names) if option.rule else "")
        rows.append(Row([heading, Cell(found, more_found), missed, Cell(alarms, more_alarms), tests], key=name))
    note = f"Signed figures are differences from {baseline}, with their 95% intervals." if len(rows) > 1 else ""
    return Grid(["Per 1,000", *COUNTS, "Tests needed"], rows, note=note, widths=(5, 4, 2, 4, 3))


def trade_lines(comparison: Comparison) -> Iterator[str]:
    (baseline, _), *rivals = comparison.options.items()
    for name, option in rivals:
        yield f"{name} against {baseline}, per 1,000: {' '.join(_trade(option))}".rstrip()


def fact_box(
    comparison: Comparison,
    scenario: Scenario,
    sampling: Sampling,
    names: Names,
    heading: Callable[[str], Child] | None = None,
) -> Markup:
    """The options' table on a page, with each trade beside it. ``heading`` writes a name, with any controls."""
    grid, (baseline, *rivals) = options_grid(comparison, names), comparison.options
    grid = grid._replace(heads=[*grid.heads[:-1], term(grid.heads[-1])])
    if rivals:
        trades = [Cell("The baseline"), *(_trade(comparison.options[name]) for name in rivals)]
        rows = [row._replace(cells=[*row.cells, trade]) for row, trade in zip(grid.rows, trades, strict=True)]
        grid = grid._replace(heads=[*grid.heads, f"Against {baseline}"], rows=rows)

    def first_cell(row: Row) -> Child:
        rule = comparison.options[row.key].rule
        what = inline_rule(rule, names) if rule else _FITTED
        return [heading(row.key) if heading else tag("b", row.key), tag("div.rule", what)]

    box = grid_table(grid, "fact-box", first_cell, keyed="data_option", is_labelled=True)
    return join(box, note(whose_figures(comparison, scenario, sampling), " ", grid.note))


def _trade(option: Compared) -> Cell:
    differences = {"cases found": option.paired.sensitivity, "false alarms": option.paired.specificity}
    unclear = " and in ".join(name for name, each in differences.items() if each.could_be_chance)
    chance = unclear and f"The difference in {unclear} could be chance."
    return Cell(
        trade_text(option.trade, option.prevalence).capitalize(), f"{worth_text(option.trade)} {chance}".strip()
    )


def _differences(option: Compared) -> Iterator[str]:
    """Two texts with their intervals: how far the cases found, and the false alarms, are from the baseline's."""
    for change, share in zip(option.intervals, (option.prevalence, 1 - option.prevalence), strict=True):
        value, low, high = (signed(number, places_at(share)) for number in change)
        yield f"{value} [{low} to {high}]"


def whose_figures(comparison: Comparison, scenario: Scenario, sampling: Sampling = RANDOM_SAMPLE) -> str:
    first = comparison.baseline
    at = f"{prevalence_text(first.prevalence)} with the outcome"
    if scenario.prevalence:
        at += ", if sensitivity and specificity carry over"
    elif comparison.is_censored:
        at += " (the Kaplan–Meier risk)"
    said = [f"From {counted(first.table.total, 'row' if comparison.has_repeats else 'patient')}, at {at}."]
    if comparison.is_censored:
        said.append("The figures also allow for those whose follow-up was too short.")
    elif comparison.left_out:
        why = "a missing value that is used here" if scenario.if_missing == "leave_out" else "no known outcome"
        said.append(f"It leaves out {comparison.left_out:,} with {why}.")
    if sampling.unverified:
        said.append("The figures are not corrected for unverified outcomes.")
    if sampling.within_sites:
        said.append("The sites are pooled.")
    return " ".join(said)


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


def option_form(session: Session, takes_a_rule: bool = True) -> Markup:
    """Its key changes with each option that is kept, which empties it. After a refusal, the text stays."""
    has_rule = bool(session.scenario.variables)
    example = "The rule on screen, or type another" if has_rule else "Such as: age >= 65 and (crp > 50 or fever)"
    return form(
        "keep_option",
        takes_a_rule and form_box("Type a rule", "rule", placeholder=example),
        form_box("Name of the option", "name", placeholder=usual_name(session)),
        tag("button", "Keep as an option" if has_rule else "Use this rule"),
        data_key=f"option {len(session.workspace.options)}",
    )
