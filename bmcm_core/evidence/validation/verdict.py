"""The third verdict: whether the rule holds in other patients. docs/validation.md gives its rules."""

import math

from scipy import special

from bmcm_core.evidence.max_statistic.permutation import claim
from bmcm_core.evidence.validation.sides import Side
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.paired import wilson_reach
from bmcm_core.method.table import Table
from bmcm_core.question.records import HeldOutRecord
from bmcm_core.question.scenario import Scenario

FEWEST = 10
_KEPT_SHARE = 2 / 3
_SURELY_KEPT_SHARE = 1 / 2
NOTABLE_FALL = 0.1
_MANY_UNDECIDED = 0.2


def rates(table: Table) -> dict[str, tuple[int, int]]:
    return {"sensitivity": (table.tp, table.cases), "specificity": (table.tn, table.controls)}


def untested_verdict(scenario: Scenario) -> Verdict:
    if scenario.held_out is None and claim(scenario) == "rule":
        reason = "The rule was fixed before these patients were seen, so they are a test of it. No others were tried."
        return Verdict("mixed", "Not tested yet beyond these patients.", reason)
    reason = "These figures come from the patients that the rule was made on."
    if scenario.testing and (tries := scenario.testing.tries):
        reason += f" The held-out patients have already tested {counted(tries, 'rule')}."
    return Verdict("mixed", "Not tested yet.", reason)


def held_out_verdict(
    first: Side, tested: Side, scenario: Scenario, is_doubtful: bool = False, shares_patients: bool = False
) -> Verdict:
    """``is_doubtful`` says that the second file may not mean what the first does."""
    record, cells = scenario.testing or HeldOutRecord(), tested.table
    if (fewer := min(cells.cases, cells.controls)) < FEWEST:
        side = "with" if fewer == cells.cases else "without"
        reason = f"The test has {counted(fewer, 'patient')} {side} the outcome, and needs at least {FEWEST}."
        if left_out := tested.patients - cells.total:
            reason = f"{left_out:,} of the {tested.patients:,} lack a value, and are left out. {reason}"
        return Verdict("mixed", "Too few other patients to tell.", reason)
    verdict = _by_figures(first.table, cells, scenario, max(record.tries, 1))
    if is_doubtful:
        return Verdict(
            "mixed", "The second file may not match the first.", f"Check it before anything else. {verdict.reason}"
        )
    if verdict.tone == "good" and record.seen:
        return Verdict("mixed", "It holds, but in patients who were already seen.", verdict.reason)
    if (
        verdict.tone == "good"
        and (undecided := tested.everyone.undecided) > _MANY_UNDECIDED * tested.everyone.worst.total
    ):
        reason = f"{undecided:,} of {tested.everyone.worst.total:,} are undecided. {verdict.reason}"
        return Verdict("mixed", "It holds where it can answer, but often it cannot.", reason)
    if verdict.tone == "good" and shares_patients:
        reason = f"Some have rows among the first patients too: keep one value for each. {verdict.reason}"
        return Verdict("mixed", "It holds, but not all of these patients are new.", reason)
    return verdict


def _by_figures(before: Table, after: Table, scenario: Scenario, tries: int) -> Verdict:
    was, now = before.youden or 0, after.youden or 0
    reason = f"Youden’s J is {decimal(now)} in {counted(after.total, 'other patient')}, and was {decimal(was)}."
    # Each rule that is tried is one more chance of luck, so they share the 2.5% below the interval between them.
    z_shared = -float(special.ndtri(0.025 / tries))
    below = {name: wilson_reach(*rate, z_shared)[0] for name, rate in rates(after).items()}
    above = {name: wilson_reach(*rate)[1] for name, rate in rates(after).items()}
    below["youden"], above["youden"] = math.hypot(*below.values()), math.hypot(*above.values())
    if now <= below["youden"]:
        if tries > 1:
            reason += f" With {tries:,} rules tried, it would have to exceed {decimal(below['youden'])}."
        doubt = math.hypot(above["youden"], *(wilson_reach(*rate)[0] for rate in rates(before).values()))
        if now <= 0 or was - now > doubt:
            return Verdict("bad", "It does not hold in other patients.", f"{reason} Guessing could do as well.")
        return Verdict("mixed", "These other patients cannot tell it from guessing.", reason)

    aim = scenario.judged_by
    if aim.floored and aim.minimum is not None:
        kept, (hits, people) = getattr(after, aim.floored), rates(after)[aim.floored]
        reason = (
            f"Its {aim.floored} is {percent(kept)} ({hits:,} of {people:,}), for a minimum of {percent(aim.minimum)}. "
            + _shift(aim.by, before, after)
        )
        if kept + above[aim.floored] < aim.minimum:
            return Verdict("bad", "It misses its minimum in other patients.", reason)
        if kept < aim.minimum:
            return Verdict("mixed", "It may miss its minimum in other patients.", reason)
        if (lowest := kept - below[aim.floored]) < aim.minimum - NOTABLE_FALL:
            reason += f" With so few, its {aim.floored} could be as low as {percent(lowest)}."
            return Verdict("mixed", "It reaches its minimum, but in too few patients to be sure.", reason)

    was, now = getattr(before, aim.by) or 0, getattr(after, aim.by)
    if now < _KEPT_SHARE * was:
        return Verdict("mixed", "It works in other patients, but less well.", reason)
    for name, old in rates(before).items():
        fall = getattr(before, name) - getattr(after, name)
        if name != aim.floored and fall > max(NOTABLE_FALL, math.hypot(wilson_reach(*old)[0], above[name])):
            shift = "" if aim.floored else _shift(name, before, after) + " "
            return Verdict("mixed", f"It works in other patients, with a lower {name}.", shift + reason)
    if now - below[aim.by] < _SURELY_KEPT_SHARE * was:
        reason += " It could still have fallen by half."
        return Verdict("mixed", "It works in other patients, but they are too few to say how well.", reason)
    return Verdict("good", f"It {'keeps its minimum' if aim.floored else 'holds'} in other patients.", reason)


def _shift(rate: str, before: Table, after: Table) -> str:
    return f"Its {rate} is {percent(getattr(after, rate))}, and was {percent(getattr(before, rate))}."
