"""The flow of patients, from the file to the rule's answers."""

from markupsafe import Markup

from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.flow import Flow
from bmcm_core.formatting import counted
from bmcm_core.question.cohort import SECOND_FILE
from bmcm_core.question.scenario import Scenario
from dashboard.parts.layout import card, note
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import Names


def _box(name: str, patients: int, *details: str) -> Markup:
    return tag("div.box", f"{name} ", tag("b", f"{patients:,}"), (tag("small", line) for line in details))


def _fork(*branches: Child) -> list[Child]:
    return [tag("div.down"), tag("div.fork", (tag("div.flow", branch) for branch in branches))]


def _answers(side: Side) -> Child:
    cells, everyone = side.everyone.decided, side.everyone
    by_answer = {
        "Yes": (cells.tp, cells.fp),
        "No": (cells.fn, cells.tn),
        "Undecided": (everyone.undecided_with, everyone.undecided_without),
    }
    boxes = (
        _box(name, cases + controls, f"{cases:,} with the outcome", f"{controls:,} without")
        for name, (cases, controls) in by_answer.items()
        if cases + controls or name != "Undecided"
    )
    unknown = side.unknown_outcome > 0 and tag("div.down", f"{side.unknown_outcome:,} with an unknown outcome")
    return [unknown, _fork(*boxes)]


def flow_card(flow: Flow, scenario: Scenario, names: Names) -> Markup:
    def intake(file: str, in_file: int, eligible: int, lacking: int) -> Child:
        why = f": not {names(scenario.where)}" if scenario.where else ""
        if scenario.where and lacking:
            why = f": {in_file - eligible - lacking:,} not {names(scenario.where)}, and {lacking:,} lacking the value"
        shut_out = in_file > eligible and f"{counted(in_file - eligible, 'patient')} excluded{why}"
        return [_box(file, in_file), tag("div.down", shut_out), _box("Eligible", eligible)]

    first = _answers(flow.first)
    tested = _answers(flow.tested) if flow.tested else [tag("div.down"), tag("div.box", "Not tested yet")]
    own = intake("In the file", flow.in_file, flow.eligible, flow.lacking[0])
    if flow.in_second_file is not None:
        second = intake("In the second file", flow.in_second_file, flow.set_aside, flow.lacking[1])
        body: Child = tag("div.halves", tag("div.flow", own, first), tag("div.flow", second, tested))
    elif scenario.held_out in (None, SECOND_FILE):
        body = tag("div.flow", own, first)
    else:
        aside = _box("Set aside", flow.set_aside, names.held_out(scenario))
        body = tag(
            "div.flow",
            own,
            _fork([_box("First patients", flow.first.patients, "made the rule"), first], [aside, tested]),
        )
    sides = list(filter(None, (flow.first, flow.tested)))
    complete = " and ".join(f"{side.table.total:,}" for side in sides)
    gaps = any(side.table.total < side.everyone.worst.total for side in sides) and note(
        f"Yes and No include patients whom the rule can answer despite a gap. A 2×2 table counts only those with "
        f"every value: {complete}."
    )
    return card("The flow of patients", body, gaps)
