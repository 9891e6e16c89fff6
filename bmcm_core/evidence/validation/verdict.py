"""The third verdict: whether the rule holds in other patients. docs/validation.md gives its rules."""

import math

from scipy import special

from bmcm_core.evidence.luck import claim
from bmcm_core.evidence.validation.sides import Side
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.table import Table
from bmcm_core.question.records import HeldOutRecord
from bmcm_core.question.scenario import Scenario

FEWEST = 10
_KEPT_SHARE = 2 / 3
_NOTABLE_FALL = 0.1
_MANY_UNDECIDED = 0.2


def wilson(hits: float, people: float, z: float) -> tuple[float, float]:
    centre = (hits + z * z / 2) / (people + z * z)
    half = z * math.sqrt(hits * (people - hits) / people + z * z / 4) / (people + z * z)
    return centre - half, centre + half


def _rates(table: Table) -> dict[str, tuple[int, int]]:
    return {"sensitivity": (table.tp, table.cases), "specificity": (table.tn, table.controls)}


def _reach(hits: int, people: int, z: float) -> tuple[float, float]:
    """How far Wilson's interval runs below the rate and above it."""
    low, high = wilson(hits, people, z)
    return hits / people - low, high - hits / people


def untested_verdict(scenario: Scenario) -> Verdict:
    if scenario.held_out is None and claim(scenario) == "rule":
        reason = "The rule was fixed before these patients were seen, so they are a test of it. No others were tried."
        return Verdict("mixed", "Not tested yet beyond these patients.", reason)
    return Verdict("mixed", "Not tested yet.", "These figures come from the patients that the rule was made on.")


def held_out_verdict(first: Side, tested: Side, scenario: Scenario, is_doubtful: bool = False) -> Verdict:
    """``is_doubtful`` says that the second file may not mean what the first does."""
    record, cells = scenario.testing or HeldOutRecord(), tested.table
    if (fewer := min(cells.cases, cells.controls)) < FEWEST:
        side = "with" if fewer == cells.cases else "without"
        reason = f"The test has {counted(fewer, 'patient')} {side} the outcome, and needs at least {FEWEST}."
        if left_out := tested.patients - cells.total:
            reason += f" It leaves out {left_out:,} who lack a value."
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
    return verdict


def _by_figures(before: Table, after: Table, scenario: Scenario, tries: int) -> Verdict:
    was, now = before.youden or 0, after.youden or 0
    reason = f"Youden’s J is {decimal(now)} in {counted(after.total, 'other patient')}, and was {decimal(was)}."
    # Each rule that is tried is one more chance of luck, so they share the 5% between them.
    z, z_shared = (float(special.ndtri(1 - 0.025 / share)) for share in (1, tries))
    low = now - math.hypot(*(_reach(*rate, z_shared)[0] for rate in _rates(after).values()))
    high = now + math.hypot(*(_reach(*rate, z)[1] for rate in _rates(after).values()))
    if low <= 0:
        if now <= 0 or high < was:
            return Verdict("bad", "It does not hold in other patients.", f"{reason} Guessing could do as well.")
        return Verdict("mixed", "These other patients cannot tell it from guessing.", reason)
    aim = scenario.search.aim if scenario.search else None
    if aim and aim.floored and aim.minimum is not None:
        hits, people = _rates(after)[aim.floored]
        reached = f"{percent(hits / people)} ({hits:,} of {people:,})"
        reason = f"Its {aim.floored} is {reached}, for a minimum of {percent(aim.minimum)}."
        if hits / people >= aim.minimum:
            return Verdict("good", "It keeps its minimum in other patients.", reason)
        is_clear = wilson(hits, people, z)[1] < aim.minimum
        return Verdict(
            "bad" if is_clear else "mixed",
            f"It {'misses' if is_clear else 'may miss'} its minimum in other patients.",
            reason,
        )
    if now < _KEPT_SHARE * was:
        return Verdict("mixed", "It works in other patients, but less well.", reason)
    for (name, old), new in zip(_rates(before).items(), _rates(after).values(), strict=True):
        fall = old[0] / old[1] - new[0] / new[1]
        if fall > max(_NOTABLE_FALL, math.hypot(_reach(*old, z)[0], _reach(*new, z)[1])):
            shift = f"Its {name} is {percent(new[0] / new[1])}, and was {percent(old[0] / old[1])}."
            return Verdict("mixed", f"It works in other patients, with a lower {name}.", f"{shift} {reason}")
    return Verdict("good", "It holds in other patients.", reason)
