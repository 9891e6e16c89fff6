"""The third verdict: whether the rule holds in other patients. docs/validation.md gives its rules."""

import math
from collections.abc import Mapping
from typing import Literal

from scipy import special

from bmcm_core.errors import listed, quoted
from bmcm_core.evidence.claims import Claim, fixed_of, limit_of
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.verdicts import LEVEL, Verdict, patients_text
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.measures import Z_95
from bmcm_core.method.paired import wilson_reach
from bmcm_core.method.sites import FEWEST_SITES
from bmcm_core.method.table import Table
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.design import NO_MIXED_SITE, unknown_outcomes_text

# These bounds are BMCM's own, not a published standard. Stricter ones make a sound rule amber more often, and laxer
# ones let a weakened rule pass; docs/figures.md counts both errors. With fewer patients than this, one of them moves a
# rate by over 10 points.
FEWEST = 10
# A smaller fall in a rate is clear in any large study, but would seldom change a decision.
NOTABLE_FALL = 0.1
# A tuned rule always loses some of its J, but its whole interval must keep this share.
_KEPT_SHARE = 1 / 2
# With no earlier figure to keep, a J that is merely above 0 would turn green in any large study.
_LEAST_USEFUL = 0.1
# A table that leaves out more than this share for missing values says too little about the rule in use.
_MANY_LEFT_OUT = 0.2

_ON_YOUR_WORD = "By your account, the rule was fixed before they were seen."
Test = Literal["held_out", "external", "sites"]
_PLACES: dict[Test, str] = {
    "held_out": "in other patients",
    "external": "in these new patients",
    "sites": "at other sites",
}


def rates(table: Table) -> dict[str, tuple[int, int]]:
    return {"sensitivity": (table.tp, table.cases), "specificity": (table.tn, table.controls)}


def untested_verdict(scenario: Scenario, claim: Claim, cross_validated: Side | None = None) -> Verdict:
    headline, reason = "Not tested yet.", "These figures come from the patients that the rule was made on."
    if cross_validated:
        headline = "Cross-validated, not tested elsewhere."
        found, whose = cross_validated.metrics, patients_text(cross_validated.table, cross_validated.sampling)
        reason = (
            f"In patients like these, expect a sensitivity of {found['sensitivity'].value_text} and a specificity of "
            f"{found['specificity'].value_text}. That rests on {whose}; other hospitals may differ."
        )
        if (cross_validated.youden.low or 0) <= 0:
            reason = f"Even in these {whose}, the search did not clearly beat guessing."
    elif scenario.search and scenario.search.candidates:
        reason = (
            "The recorded search does not give this rule now. If it ran in an earlier release, search again. If these "
            "patients are new to it, test it on them as held-out patients."
        )
    elif scenario.fixed == "rule" != fixed_of(scenario):
        reason = f"The rule cannot count as fixed beforehand. {limit_of(scenario).reason}"
    elif scenario.fixed == "rule":
        reason = "The method chose operators on these patients. Set them by hand if they too were fixed beforehand."
    if claim.tries:
        reason += f" The held-out patients have already tested {counted(claim.tries, 'rule')}."
    return Verdict("mixed", headline, reason)


def held_out_verdict(first: Side, tested: Side, scenario: Scenario, claim: Claim) -> Verdict:
    """``first`` has what was expected of the rule: for a found rule, its cross-validated figures."""
    verdict = _too_few(tested, "other patients") or _by_figures(first, tested, scenario, "held_out", claim.tries or 1)
    if claim.is_fair:
        word = f" {_ON_YOUR_WORD}" if claim.seen else ""
        return _if_it_answers(verdict._replace(reason=verdict.reason + word), tested)
    headlines = {
        "good": "It holds, but in patients who were already seen.",
        "mixed": "No fair test: these patients were already seen.",
    }
    tone: Literal["mixed", "bad"] = "bad" if verdict.tone == "bad" else "mixed"
    return Verdict(tone, headlines.get(verdict.tone, verdict.headline), f"{verdict.reason} {claim.seen}")


def standalone_verdict(tested: Side, scenario: Scenario, test: Test) -> Verdict:
    """For a test that has no earlier figure to keep."""
    verdict = _too_few(tested, "patients") or _by_figures(None, tested, scenario, test)
    if test == "sites" and not tested.across_sites:
        verdict = verdict.but("too few sites show how sites differ", f"That takes {FEWEST_SITES} or more.")
    return _if_it_answers(verdict, tested)


def failing_sites(tested: Side, sites: Mapping[str, Side]) -> dict[str, float]:
    """Those whose J is clearly under half the mean. Each is one more chance to stray, so they share the level."""
    z, mean = -float(special.ndtri(LEVEL / max(len(sites), 1))), tested.effective.youden or 0
    return {
        name: youden
        for name, site in sites.items()
        if (youden := site.effective.youden) is not None
        and youden + _reach(site.effective, z, 1)["youden"] < _KEPT_SHARE * mean
    }


def failing_text(failing: Mapping[str, float]) -> str:
    return f"Its J is only {listed((f'{decimal(youden)} at {quoted(name)}' for name, youden in failing.items()), 3)}."


def _too_few(tested: Side, who: str) -> Verdict | None:
    cases, controls = tested.classes
    if (fewer := min(cases, controls)) < FEWEST:
        side = "with" if fewer == cases else "without"
        reason = f"The test has {counted(fewer, 'patient')} {side} the outcome, and needs at least {FEWEST}."
        if left_out := tested.patients - tested.table.total:
            reason = f"{left_out:,} of the {tested.patients:,} lack a value, and are left out. {reason}"
        return Verdict("mixed", f"Too few {who} to tell.", reason)
    if not tested.sampling.is_estimable(tested.table):
        return Verdict("mixed", "Cannot be tested.", unknown_outcomes_text(tested.sampling, tested.table))
    return Verdict("mixed", "Cannot be tested.", NO_MIXED_SITE) if tested.effective.youden is None else None


def _if_it_answers(verdict: Verdict, tested: Side) -> Verdict:
    everyone = tested.everyone.worst.total
    if (left_out := everyone - tested.table.total) > _MANY_LEFT_OUT * everyone:
        return verdict.but("many patients are left out", f"{left_out:,} of {everyone:,} lack a value.")
    return verdict


def _reach(table: Table, z: float, end: int) -> dict[str, float]:
    """How far each interval runs below its value, or for ``end`` 1 above it."""
    found = {name: wilson_reach(*rate, z)[end] for name, rate in rates(table).items()}
    return found | {"youden": math.hypot(*found.values())}


def _figures(first: Side | None, tested: Side, test: Test) -> str:
    youden, sampling, spread = tested.youden, tested.sampling, tested.across_sites
    start = "Corrected, " if sampling.unverified and sampling.is_corrected(tested.table) else ""
    if sampling.within_sites:
        start, youden = ("On average over sites, ", spread.mean) if spread else ("Within sites, ", youden)
    start += f"Youden’s J is {youden.value_text}"
    new_site = f" At a new site, expect {spread.prediction.interval_text}." if spread else ""
    if first:
        whose = patients_text(tested.table, sampling, "other patient")
        return f"{start} in {whose}, and was {first.youden.value_text}.{new_site}"
    how = _ON_YOUR_WORD if test == "external" else "Each site was left out of the search in turn."
    return f"{start} ({youden.interval_text}) in {patients_text(tested.table, sampling)}.{new_site} {how}"


def _by_figures(first: Side | None, tested: Side, scenario: Scenario, test: Test, tries: int = 1) -> Verdict:
    before = first.effective if first and first.effective.youden is not None else None
    after, place, reason = tested.effective, _PLACES[test], _figures(first, tested, test)
    # Each rule that is tried is one more chance of luck, so they share the 2.5% below the interval between them.
    z = -float(special.ndtri(LEVEL / 2 / tries))
    now, below, above = after.youden or 0, _reach(after, z, 0), _reach(after, Z_95, 1)
    hoped, margin = (before.youden or 0, _reach(before, Z_95, 0)["youden"]) if before else (_LEAST_USEFUL, 0)
    if spread := tested.across_sites:
        now = spread.youden
        below["youden"], above["youden"] = (now - spread.low) * z / Z_95, spread.high - now
    if now <= below["youden"]:
        if tries > 1:
            reason += f" With {tries:,} rules tried, it would have to exceed {decimal(below['youden'])}."
        if now <= 0 or hoped - now > math.hypot(above["youden"], margin):
            return Verdict("bad", f"It does not hold {place}.", f"{reason} Guessing could do as well.")
        if spread:
            return Verdict("mixed", "These sites are too few, or too unlike, to tell.", reason)
        who = "other patients" if test == "held_out" else "patients"
        return Verdict("mixed", f"These {who} cannot tell it from guessing.", reason)

    aim = scenario.judged_by
    if aim.floored and aim.minimum is not None:
        kept = getattr(after, aim.floored)
        counts = "within sites" if tested.sampling.within_sites else tested.metrics[aim.floored].people_text
        promise = f"Its {aim.floored} is {percent(kept)} ({counts}), for a minimum of {percent(aim.minimum)}. "
        reason = promise + (_shift(aim.by, before, after) if before else reason)
        if kept + above[aim.floored] < aim.minimum:
            return Verdict("bad", f"It misses its minimum {place}.", reason)
        if (lowest := kept - below[aim.floored]) < aim.minimum - NOTABLE_FALL or kept < aim.minimum:
            reason += f" Its {aim.floored} could be as low as {percent(lowest)}."
            return Verdict("mixed", f"It may miss its minimum {place}.", reason)

    if before is None:
        if now - below["youden"] < _LEAST_USEFUL:
            return Verdict("mixed", f"It beats guessing {place}, but perhaps not by much.", reason)
    elif fallen := [name for name in rates(before) if name != aim.floored and _has_fallen(name, before, after)]:
        shift = "" if aim.floored else _shift(fallen[0], before, after) + " "
        return Verdict("mixed", f"It works in other patients, with a lower {fallen[0]}.", shift + reason)
    elif (getattr(after, aim.by) if aim.floored else now) - below[aim.by] < _KEPT_SHARE * getattr(before, aim.by):
        return Verdict("mixed", "It works in other patients, but perhaps only half as well.", reason)
    if spread and (spread.prediction_low or 0) <= 0:
        place += ", on average"
    return Verdict("good", f"It {'keeps its minimum' if aim.floored else 'holds'} {place}.", reason)


def _has_fallen(rate: str, before: Table, after: Table) -> bool:
    """Clearly, and by enough to matter."""
    margin = math.hypot(_reach(before, Z_95, 0)[rate], _reach(after, Z_95, 1)[rate])
    return bool(getattr(before, rate) - getattr(after, rate) > max(NOTABLE_FALL, margin))


def _shift(rate: str, before: Table, after: Table) -> str:
    return f"Its {rate} is {percent(getattr(after, rate))}, and was {percent(getattr(before, rate))}."
