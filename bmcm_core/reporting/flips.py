"""What a slot's operator is worth, and why it may differ from the longer bar."""

from bmcm_core.formatting import decimal
from bmcm_core.method.findings import Findings
from bmcm_core.method.slots import Slot
from bmcm_core.question.conditions import other


def flip_size(slot: Slot) -> str:
    """``0.18 (0.08 to 0.28)``"""
    value, low, high = slot.flip
    return decimal(value) + ("" if low is None else f" ({decimal(low)} to {decimal(high)})")


def flip_text(slot: Slot) -> str:
    return f"{other(slot.operator).upper()} would lose J {flip_size(slot)}{': uncertain' * slot.is_uncertain}"


def why_against_the_bars(findings: Findings, place: int) -> str:
    """One sentence; empty unless the bars lean one way and the rule the other."""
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
