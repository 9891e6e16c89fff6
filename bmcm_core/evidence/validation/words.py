"""The comparison with the alternatives, in plain words."""

from bmcm_core.evidence.validation.alternatives import Alternatives
from bmcm_core.evidence.validation.verdict import FEWEST
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.table import Table


def _more(number: int, noun: str) -> str:
    return counted(abs(number), f"{'more' if number > 0 else 'fewer'} {noun}") if number else f"as many {noun}s"


def cost_of_simplicity(found: Alternatives) -> str:
    rule, model, difference = found.table, found.regression.table, found.regression.difference
    if min(rule.cases, rule.controls) < FEWEST:
        return f"With {counted(rule.cases, 'case')} in {counted(rule.total, 'patient')}, there are too few to tell."
    lead, gap = difference.lead(), difference.youden
    lower = [rate for rate in ("sensitivity", "specificity") if getattr(difference, rate).high < 0]
    start = {
        1: "The simple rule costs nothing here: it beats the regression.",
        0: f"The simple rule has no clear cost{f' overall, but a lower {lower[0]}' if lower else ''}.",
        -1: "The simple rule has a cost.",
    }[lead]
    missed, alarms = _more(rule.fn - model.fn, "missed case"), _more(rule.fp - model.fp, "false alarm")
    counts = f"Beside the regression, it has {missed} and {alarms} in {counted(rule.total, 'patient')}."
    doubt = (
        f" It may still give up as much as {decimal(-gap.low)} of Youden’s J."
        if lead == 0 and gap.low and gap.low < 0
        else ""
    )
    return f"{start} {counts}{doubt}"


def worthwhile_text(found: Alternatives) -> str:
    if found.worthwhile is None:
        return "At no threshold is the rule better than treating everyone or no one."
    if min(found.table.cases, found.table.controls) < FEWEST:
        return "There are too few patients to tell."
    low, high = found.worthwhile
    return (
        f"The rule is worth using if you would act at a risk between {percent(low)} and {percent(high)}. "
        "Below that, treating everyone is better; above it, treating no one."
        + "".join(_overtaking(found.table, pin.table, place, low, high) for place, pin in enumerate(found.pins, 1))
    )


def _overtaking(rule: Table, pin: Table, place: int, low: float, high: float) -> str:
    """Two rules' net benefits cross at most once: at the risk among the patients who tell them apart."""
    found, alarms = pin.tp - rule.tp, pin.fp - rule.fp
    is_ahead = [found * (1 - risk) > alarms * risk for risk in (low, high)]
    if not any(is_ahead):
        return ""
    where = "throughout"
    if not all(is_ahead):
        where = f"{'below' if is_ahead[0] else 'above'} {percent(found / (found + alarms))}"
    return f" Pinned rule {place} does better {where}."
