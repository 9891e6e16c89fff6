"""Pinned scenarios side by side."""

from collections.abc import Callable, Sequence

from markupsafe import Markup

from bmcm_core.evidence.comparison import Compared
from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.evidence.validation.verdict import is_prespecified
from bmcm_core.formatting import decimal, plain
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import MEASURE_NAMES
from bmcm_core.method.paired import DIFFERENCES
from bmcm_core.question.conditions import Group
from bmcm_core.question.scenario import INTERVAL_NAMES, TEST_NAMES, Scenario
from bmcm_core.reporting.terminal import counting_text
from dashboard.cards.rule import inline_rule, provisional_badge
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, row, scrolling, table
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.widgets import button
from dashboard.parts.wording import Names

_MOVES = {
    "newly_caught": "Newly found",
    "newly_missed": "Newly missed",
    "newly_flagged": "New false alarms",
    "newly_cleared": "Newly cleared",
}


def side_by_side(pins: tuple[Scenario, ...], scenario: Scenario) -> tuple[Scenario, ...]:
    return pins if scenario in pins else (*pins, scenario)


def comparison_card(compared: Sequence[Compared], pins: int, names: Names, is_editable: bool) -> Markup:
    """The first ``pins`` are pinned; one after them is the current scenario."""

    def line(name: Child, cell: Callable[[Compared], Child], first: Child = None) -> Markup:
        return row(name, first or cell(compared[0]), *map(cell, compared[1:]))

    def heading(place: int) -> Child:
        if place == pins:
            return "Now"
        name = f"Pin {place + 1}"
        return (
            is_editable
            and [
                button(name, "restore_pin", value=place, kind="quiet", title="Go back to this scenario"),
                button("×", "unpin", value=place, kind="icon", aria_label=f"Unpin {name}"),
            ]
        ) or name

    if len(compared) == 1 and is_editable:
        unpin = button("×", "unpin", value=0, kind="icon", aria_label="Unpin Pin 1")
        return tag(
            "div.callout.hint", tag("p.grow", "This scenario is Pin 1. Changes will be compared with it."), unpin
        )
    base = compared[0].findings
    rows = [
        line(
            "Rule",
            lambda each: [inline_rule(each.findings.leading, names), " ", provisional_badge(each.findings)],
        ),
        line("Outcome", lambda each: names(each.findings.scenario.outcome)),
        line("What differs", lambda each: "; ".join(_differences(base, each.findings, names)) or "nothing", "–"),
        line(term("2×2 table"), _small_table),
        *(
            row(term(label), *(_measure(each, name, each is not compared[0]) for each in compared))
            for name, label in MEASURE_NAMES.items()
        ),
        line("Patients shared with Pin 1", lambda each: f"{each.movement.shared:,}", "–"),
        *(
            row(label, "–", *(f"{getattr(each.movement, name):,}" for each in compared[1:]))
            for name, label in _MOVES.items()
        ),
    ]
    return card(
        [
            "Pinned scenarios ",
            not all(is_prespecified(each.findings.scenario) for each in compared)
            and tag("span.badge", term("Apparent")),
        ],
        scrolling("Pinned scenarios", table(["", *map(heading, range(len(compared)))], rows, "comparison")),
        note(
            "These figures are not cross-validated, and leave out any patients who are set aside. "
            "Changes are from Pin 1, on the patients that both use, with a paired 95% interval."
        ),
    )


def _small_table(each: Compared) -> Markup:
    cells = vars(each.findings.leading.table)
    return tag(
        "span.small-table",
        (tag(f"span.cell.{name}", tag("b", f"{count:,}"), f" {name.upper()}") for name, count in cells.items()),
    )


def _measure(each: Compared, name: str, with_change: bool) -> Markup:
    measure, change = each.findings.leading.metrics[name], each.changes[name]
    if with_change and each.paired and name in DIFFERENCES:
        return join(measure.value_text, tag("small", each.paired.written(name)))
    if not with_change or not change:
        return join(measure.value_text)
    size = f"{decimal(100 * abs(change), 1)} points" if measure.is_rate else decimal(abs(change))
    return join(measure.value_text, tag("small", f"{'+' if change > 0 else '−'}{size}"))


def _shared(names: list[str], others: list[str]) -> list[str]:
    return [name for name in dict.fromkeys(names) if name in others]


def _differences(first: Findings, second: Findings, names: Names) -> list[str]:
    old, new = first.scenario, second.scenario
    recounted = False
    if all(taken_apart(each) != each for each in (old, new)):
        recounted = len({group.operator for group in (*old.variables, *new.variables) if isinstance(group, Group)}) > 1
        old, new = taken_apart(old), taken_apart(new)
    gone = {names.subject(variable): variable for variable in old.variables if variable not in new.variables}
    found = [f"outcome {names(new.outcome)}"] * (old.outcome != new.outcome)
    for variable in new.variables:
        if variable not in old.variables:
            before = gone.pop(names.subject(variable), None)
            found.append(f"{names(variable)}, not {names(before)}" if before else f"with {names(variable)}")
    found += [f"without {names(variable)}" for variable in gone.values()]
    was, now = ([names.subject(variable) for variable in scenario.variables] for scenario in (old, new))
    is_set_otherwise = any(old.operators) != any(new.operators)
    changes = {
        "another number of findings": recounted,
        "another order": _shared(was, now) != _shared(now, was),
        "other operators": len(was) == len(now) and first.leading.operators != second.leading.operators,
        "operators by hand" if any(new.operators) else "no operators by hand": is_set_otherwise and not new.tuned,
        counting_text(second): (old.iterations, old.seed) != (new.iterations, new.seed),
        f"α {plain(new.alpha)}": old.alpha != new.alpha,
        f"{INTERVAL_NAMES[new.interval]} intervals": old.interval != new.interval,
        f"only {names(new.where)}" if new.where else "all patients": old.where != new.where,
        f"the {TEST_NAMES[new.decide]} decides": old.decide != new.decide,
        "another count column": old.count != new.count,
        "tuned on these patients" if new.tuned else "not tuned": old.tuned != new.tuned,
    }
    return found + [text for text, differs in changes.items() if differs]
