"""The third verdict: does the rule hold in other patients, and in each subgroup? docs/validation.md gives its rules."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bmcm_core.data.profiles import profile_column
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.assessment import variables_were_picked
from bmcm_core.evidence.claims import Claim, fixed_of, is_prespecified, limit_of
from bmcm_core.evidence.held_out_checks import about_second_file, mismatches
from bmcm_core.evidence.verdicts import (
    LABELS,
    LEVEL,
    EvidenceSource,
    Performance,
    Verdict,
    patients_text,
    too_late_text,
)
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.counts import Table
from bmcm_core.method.measures import Z_95
from bmcm_core.method.paired import wilson_reach
from bmcm_core.method.sampling import FEWEST_SITES
from bmcm_core.method.steps import Findings
from bmcm_core.question.columns import find_column, sites_of
from bmcm_core.question.conditions import negate
from bmcm_core.question.evaluation import MOST_LEVELS, Answers
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.values import coded_levels
from bmcm_core.question.vocabulary import one_spelling
from bmcm_core.reporting.cautions import NO_MIXED_SITE, SMALL_CLASS, design_notes, unknown_outcomes_text
from bmcm_core.search.cross_validation import CrossValidated

# These bounds are BMCM's own, not a published standard. Stricter ones make a sound rule amber more often, and laxer
# ones let a weakened rule pass; docs/figures.md counts both errors. With fewer patients than this, one of them moves a
# rate by over 10 points.
MIN_CLASS_SIZE = 10
# A smaller fall in a rate is clear in any large study, but would seldom change a decision.
NOTABLE_FALL = 0.1
# A tuned rule always loses some of its J, but its whole interval must keep this share.
_KEPT_SHARE = 1 / 2
# With no earlier figure to keep, a J that is merely above 0 would turn green in any large study.
_LEAST_USEFUL = 0.1
# A table that leaves out more than this share for missing values says too little about the rule in use.
_MANY_LEFT_OUT = 0.2
# With a smaller share of unknown outcomes, even the worst case moves the figures less than a change of hospital may.
_MANY_UNKNOWN = 0.1

NO_LEVEL = "(missing)"
_ON_YOUR_WORD = "By your account, the rule was fixed before they were seen."
_PICKED = "The variables may have been picked on these patients, and no fold repeats that choice."
_TOPS = "This rule beat the suggested one and was chosen afterwards, so its figures are somewhat too good."
OTHER_RULES = "Each patient was judged by a rule that was found without them. That rule may differ from this one."
_PLACES: dict[EvidenceSource, str] = {
    "held_out": "in other patients",
    "external": "in these new patients",
    "sites": "at other sites",
}


def _fractions(table: Table) -> dict[str, tuple[int, int]]:
    """The numerator and the denominator of each rate."""
    return {"sensitivity": (table.tp, table.cases), "specificity": (table.tn, table.controls)}


def untested_verdict(scenario: Scenario, claim: Claim, cross_validated: Performance | None = None) -> Verdict:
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


def held_out_verdict(first: Performance, tested: Performance, scenario: Scenario, claim: Claim) -> Verdict:
    """``first`` has what was expected of the rule: for a found rule, its cross-validated figures."""
    verdict = _too_few(tested, "other patients") or _by_figures(first, tested, scenario, "held_out", claim.tries or 1)
    if claim.is_fair:
        if claim.seen:
            verdict = verdict._replace(reason=f"{verdict.reason} {_ON_YOUR_WORD}")
        return _unless_many_left_out(verdict, tested)
    reason = f"{verdict.reason} {claim.seen}"
    if verdict.tone == "good":
        return Verdict("mixed", "It holds, but in patients who were already seen.", reason)
    if verdict.tone == "mixed":
        return Verdict("mixed", "No fair test: these patients were already seen.", reason)
    return Verdict("bad", verdict.headline, reason)


def standalone_verdict(tested: Performance, scenario: Scenario, test: EvidenceSource) -> Verdict:
    """The verdict where there is no earlier figure to compare with: an external validation, or sites left out."""
    verdict = _too_few(tested, "patients") or _by_figures(None, tested, scenario, test)
    if test == "sites" and not tested.across_sites:
        verdict = verdict.but("too few sites show how sites differ", f"That takes {FEWEST_SITES} or more.")
    return _unless_many_left_out(verdict, tested)


def failing_sites(tested: Performance, sites: Mapping[str, Performance]) -> dict[str, float]:
    """The J of each site at which it is clearly under half the mean, with Bonferroni's correction for the sites."""
    z, mean = -float(special.ndtri(LEVEL / max(len(sites), 1))), tested.effective.youden or 0
    return {
        name: youden
        for name, site in sites.items()
        if (youden := site.effective.youden) is not None
        and youden + _reach(site.effective, z, 1)["youden"] < _KEPT_SHARE * mean
    }


def failing_text(failing: Mapping[str, float]) -> str:
    return f"Its J is only {listed((f'{decimal(youden)} at {quoted(name)}' for name, youden in failing.items()), 3)}."


def _too_few(tested: Performance, who: str) -> Verdict | None:
    cases, controls = tested.classes
    if (fewer := min(cases, controls)) < MIN_CLASS_SIZE:
        side = "with" if fewer == cases else "without"
        reason = f"The test has {counted(fewer, 'patient')} {side} the outcome, and needs at least {MIN_CLASS_SIZE}."
        if left_out := tested.patients - tested.table.total:
            reason = f"{left_out:,} of the {tested.patients:,} lack a value, and are left out. {reason}"
        return Verdict("mixed", f"Too few {who} to tell.", reason)
    if not tested.sampling.is_estimable(tested.table):
        return Verdict("mixed", "Cannot be tested.", unknown_outcomes_text(tested.sampling, tested.table))
    return Verdict("mixed", "Cannot be tested.", NO_MIXED_SITE) if tested.effective.youden is None else None


def _unless_many_left_out(verdict: Verdict, tested: Performance) -> Verdict:
    everyone = tested.everyone.worst.total
    if (left_out := everyone - tested.table.total) > _MANY_LEFT_OUT * everyone:
        return verdict.but("many patients are left out", f"{left_out:,} of {everyone:,} lack a value.")
    return verdict


def _reach(table: Table, z: float, end: int) -> dict[str, float]:
    """How far each interval runs below its value, or for ``end`` 1 above it."""
    found = {name: wilson_reach(*rate, z)[end] for name, rate in _fractions(table).items()}
    return found | {"youden": math.hypot(*found.values())}


def _youden_text(first: Performance | None, tested: Performance, test: EvidenceSource) -> str:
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


def _by_figures(
    first: Performance | None, tested: Performance, scenario: Scenario, test: EvidenceSource, tries: int = 1
) -> Verdict:
    before = first.effective if first and first.effective.youden is not None else None
    after, place, reason = tested.effective, _PLACES[test], _youden_text(first, tested, test)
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
        reason = promise + (_change_text(aim.by, before, after) if before else reason)
        if kept + above[aim.floored] < aim.minimum:
            return Verdict("bad", f"It misses its minimum {place}.", reason)
        if (lowest := kept - below[aim.floored]) < aim.minimum - NOTABLE_FALL or kept < aim.minimum:
            reason += f" Its {aim.floored} could be as low as {percent(lowest)}."
            return Verdict("mixed", f"It may miss its minimum {place}.", reason)

    if before is None:
        if now - below["youden"] < _LEAST_USEFUL:
            return Verdict("mixed", f"It beats guessing {place}, but perhaps not by much.", reason)
    elif fallen := [name for name in _fractions(before) if name != aim.floored and _has_fallen(name, before, after)]:
        shift = "" if aim.floored else _change_text(fallen[0], before, after) + " "
        return Verdict("mixed", f"It works in other patients, with a lower {fallen[0]}.", shift + reason)
    elif (getattr(after, aim.by) if aim.floored else now) - below[aim.by] < _KEPT_SHARE * getattr(before, aim.by):
        return Verdict("mixed", "It works in other patients, but perhaps only half as well.", reason)
    if spread and (spread.prediction_low or 0) <= 0:
        place += ", on average"
    return Verdict("good", f"It {'keeps its minimum' if aim.floored else 'holds'} {place}.", reason)


def _has_fallen(rate: str, before: Table, after: Table) -> bool:
    """Whether the rate fell by more than chance explains, and by enough to matter."""
    margin = math.hypot(_reach(before, Z_95, 0)[rate], _reach(after, Z_95, 1)[rate])
    return bool(getattr(before, rate) - getattr(after, rate) > max(NOTABLE_FALL, margin))


def _change_text(rate: str, before: Table, after: Table) -> str:
    return f"Its {rate} is {percent(getattr(after, rate))}, and was {percent(getattr(before, rate))}."


Flaw = Literal["too_late", "mismatch", "seen", "picked", "unverified", "repeats", "sites", "unknown", "few", "enriched"]
_CAVEATS: dict[EvidenceSource, str] = {
    "external": "It is an external validation only if the rule really was fixed before anyone saw these patients.",
    "held_out": "This is a single test. The rule may do worse in other settings.",
    "sites": "The figures are those of the search that made the rule; the rule itself has met no new patients.",
    "cross_validated": "All the patients come from one study. The rule may do worse elsewhere.",
    "apparent": "These figures come from the patients that the rule was made on, so they are probably too good.",
}


@dataclass(frozen=True, repr=False)
class Evidence:
    """``side`` has the figures to believe: its ``table``, its ``metrics`` with their intervals, and its ``youden``."""

    source: EvidenceSource
    side: Performance
    flaws: dict[Flaw, str] = field(hash=False)

    @property
    def kind(self) -> EvidenceSource:
        """Patients who were already seen flatter a rule as its own do."""
        return "apparent" if self.source == "seen" else self.source

    @property
    def caveat(self) -> str:
        """The gravest flaw, or else the usual limit of this kind of evidence."""
        return next(iter(self.flaws.values()), _CAVEATS[self.kind])

    @property
    def label(self) -> str:
        return LABELS[self.source]

    @property
    def whose(self) -> str:
        """``300 patients``, or ``900 rows of 300 patients``: those of the table."""
        return patients_text(self.side.table, replace(self.side.sampling, within_sites=None))

    def __repr__(self) -> str:
        return f"<Evidence {self.kind}: {self.side.table}>"

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "caveat": self.caveat, **self.side.to_dict()}


def _unknown_outcomes(findings: Findings) -> str | None:
    unknown, everyone = findings.unknown_outcome, findings.used + findings.missing
    if unknown < _MANY_UNKNOWN * everyone:
        return None
    start = "Follow-up ended too soon to know the outcome" if findings.scenario.timed else "The outcome is unknown"
    alike = "those with the same answer who stayed" if findings.sampling.censored else "the others"
    return f"{start} in {unknown:,} of {everyone:,} patients. The figures assume that they resemble {alike}."


def best_evidence(
    source: EvidenceSource, side: Performance, findings: Findings, of_the_test: Mapping[Flaw, str]
) -> Evidence:
    """The flaws come in the order of their gravity."""
    notes, first = design_notes(side.sampling, side.table), design_notes(findings.sampling, findings.leading.table)
    flaws: dict[Flaw, str | None] = {"too_late": too_late_text(findings) if findings.known_later else None}
    flaws |= of_the_test
    flaws["unverified"] = notes.get("unverified") or first.get("unverified")
    if repeats := findings.unnamed_patient:
        flaws["repeats"] = (
            f"Rows with the same {quoted(repeats)} count as different patients: the intervals are too narrow."
        )
    flaws |= {"sites": notes.get("sites"), "unknown": _unknown_outcomes(findings)}
    if source not in ("apparent", "seen") and (fewer := min(side.classes)) < SMALL_CLASS:
        which = "with" if fewer == side.classes[0] else "without"
        flaws["few"] = f"The figures rest on only {counted(fewer, 'patient')} {which} the outcome."
    if findings.is_enriched:
        flaws["enriched"] = (
            f"The outcome is far more common here ({percent(findings.leading.table.cases / findings.used)}) than where "
            "the rule will be used. Such patients, as in a case–control study, tend to flatter it (spectrum bias)."
        )
    return Evidence(source, side, {kind: text for kind, text in flaws.items() if text})


class Trial(NamedTuple):
    """The patients on whom the rule is judged, and its verdict there.

    ``doubts`` say that a second file may not match. ``cross_validated`` is set if the answers are out of fold.
    """

    source: EvidenceSource
    cohort: Cohort
    said: Answers
    side: Performance
    verdict: Verdict
    flaws: Mapping[Flaw, str]
    doubts: Sequence[str] = ()
    cross_validated: CrossValidated | None = None


def without_held_out_patients(first: Cohort, rule: Rule, claim: Claim, found: CrossValidated | None) -> Trial:
    scenario = first.scenario
    if found is None:
        said = first.answers(rule.condition)
        side = Performance.of(first, said)
        if is_prespecified(scenario):
            return Trial("external", first, said, side, standalone_verdict(side, scenario, "external"), {})
        return Trial("apparent", first, said, side, untested_verdict(scenario, claim), {})
    side = Performance.of(found.cohort, found.said)
    picked, flaws = variables_were_picked(scenario), dict[Flaw, str]()
    if picked or found.tops_the_default:
        flaws["picked"] = _PICKED if picked else _TOPS
    if found.folds.are_sites:
        verdict = standalone_verdict(side, scenario, "sites")
        if picked:
            verdict = verdict.but("its variables were picked by hand", _PICKED)
    else:
        verdict = untested_verdict(scenario, claim, side)
    return Trial(found.source, found.cohort, found.said, side, verdict, flaws, cross_validated=found)


def on_held_out_patients(
    patients: pd.DataFrame, held_out: pd.DataFrame, findings: Findings, expected: Performance, claim: Claim
) -> Trial:
    scenario = findings.scenario
    doubts = mismatches(patients, held_out, scenario) if scenario.held_out == SECOND_FILE else []
    with about_second_file(scenario.held_out == SECOND_FILE):
        cohort = Cohort.of(held_out, scenario)
    said = cohort.answers(findings.leading.condition)
    side = Performance.of(cohort, said)
    _require_testable(side, isinstance(scenario.held_out, float))
    verdict = held_out_verdict(expected, side, scenario, claim)
    if doubts:
        verdict = Verdict(
            "mixed", "The second file may not match the first.", f"Check it before anything else. {verdict.reason}"
        )
    if not scenario.patient and any(note.option == "keep" for note in cohort.notes):
        verdict = verdict.but("patients may be counted twice", "Some have several rows. Name the patient column.")
    flaws: dict[Flaw, str] = {"mismatch": doubts[0]} if doubts else {}
    if not claim.is_fair:
        flaws["seen"] = f"{claim.seen} The figures are therefore too good."
    return Trial(claim.source, cohort, said, side, verdict, flaws, doubts)


def _require_testable(side: Performance, is_share: bool) -> None:
    advice = "Set a larger share aside." if is_share else "Set other patients aside."
    if not side.patients:
        raise InputError(f"No patient is set aside, so there is no one to test the rule on. {advice}")
    for cells, among in ((side.everyone.worst, ""), (side.everyone.decided, " for whom the rule has an answer")):
        if not (cells.cases and cells.controls):
            who = "Every" if cells.cases else "No"
            raise InputError(f"{who} held-out patient{among} has the outcome, so the rule cannot be tested. {advice}")


def subgroups(test: Trial, column: str) -> dict[str, Performance]:
    """A column of measurements is halved at a round value near its median."""
    values = find_column(test.cohort.frame, column)
    profile = profile_column(values)
    if profile.kind == "text":
        raise InputError(f"Column {quoted(column)} has more than {MOST_LEVELS} levels: too many for subgroups.")
    if profile.levels or profile.kind == "empty":
        codes, names = coded_levels(values)
        usual = one_spelling(names)
        codes = np.array([*(names.index(usual[name]) for name in names), -1])[codes]
        order = [names.index(level) for level in profile.levels if level in names]
    else:
        upper = profile.starting_conditions[0]
        above = test.cohort.answers(upper)
        codes, names, order = 2 * above.yes + above.no - 1, [str(negate(upper)), str(upper)], [0, 1]
    return _by_group(test, codes, [*names, NO_LEVEL], [*order, -1])


def by_site(test: Trial) -> dict[str, Performance]:
    if (sites := sites_of(test.cohort.frame, test.cohort.scenario.site)) is None:
        return {}
    return _by_group(test, sites.numbers, sites.names, range(len(sites.names)))


def _by_group(test: Trial, codes: NDArray[Any], names: list[str], order: Sequence[int]) -> dict[str, Performance]:
    groups, found = test.cohort.split(codes, test.side.sampling.unverified is not None), {}
    for code in filter(groups.__contains__, order):
        rows, group = groups[code]
        found[names[code]] = Performance.of(group, Answers(test.said.yes[rows], test.said.no[rows]))
    return {name: side for name, side in found.items() if side.everyone.worst.total}


def unmeasured_sites(test: Trial) -> list[str]:
    """A warning for each of the rule's columns that some site never measured."""
    scenario, said = test.cohort.scenario, []
    if (sites := sites_of(test.cohort.frame, scenario.site)) is None:
        return []
    effect = "they are left out" if scenario.if_missing == "leave_out" else "it counts as not met there"
    for column, lacks in test.cohort.lacking(scenario.variables).items():
        if names := [quoted(sites.names[site]) for site in np.setdiff1d(sites.numbers, sites.numbers[~lacks])]:
            said.append(f"No patients at {listed(names)} have a value of {quoted(column)}, so {effect}.")
    return said


def one_class_sites(sites: Mapping[str, Performance]) -> list[str]:
    """Warnings of the sites that lack patients with the outcome, or without."""
    said = []
    for side, lacking, rate in (("with", "cases", "sensitivity"), ("without", "controls", "specificity")):
        names = [quoted(name) for name, site in sites.items() if site.table.total and not getattr(site.table, lacking)]
        if names:
            said.append(
                f"At {listed(names)} no patient {side} the outcome is counted, so the {rate} there is unknown. "
                f"{'Those sites have' if len(names) > 1 else 'That site has'} no weight in the mean of the sites."
            )
    return said


class Shortfall(NamedTuple):
    group: str
    rate: str
    text: str


def shortfalls(groups: Mapping[str, Performance], overall: Performance) -> list[Shortfall]:
    """The rates of groups that are clearly below the overall one: one-sided binomial tests, corrected by Bonferroni."""
    whole = _fractions(overall.sampling.effective(overall.table))
    usual = {rate: hits / people for rate, (hits, people) in whole.items() if people}
    found = []
    for group, side in groups.items():
        for rate, (hits, people) in _fractions(side.effective).items():
            is_lower = people and hits / people < usual.get(rate, 0) - NOTABLE_FALL
            if is_lower and special.betainc(people - hits, hits + 1, 1 - usual[rate]) <= LEVEL / (2 * len(groups)):
                found.append(Shortfall(group, rate, f"{percent(hits / people)} ({side.metrics[rate].people_text})"))
    return found


def shortfall_text(found: list[Shortfall]) -> str:
    return listed((f"{rate} is only {text} for {quoted(group)}" for group, rate, text in found), 3)
