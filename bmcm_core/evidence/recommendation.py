"""What the evidence supports: whether one option is clearly best, and the next step. It makes no test of its own."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.evidence.alternatives import Alternative, against, is_behind
from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.claims import Claim, first_source, is_prespecified
from bmcm_core.evidence.validation import USUAL_WIDTH, Validation, needed
from bmcm_core.evidence.verdicts import EvidenceSource, Verdict, too_late_text
from bmcm_core.method.paired import Paired
from bmcm_core.question.options import Option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, held_out_patients, selected
from bmcm_core.what_if.comparison import Comparison, Model, compare, compare_in, rules_beside
from bmcm_core.what_if.stops import MIN_CELL_SIZE


@dataclass(frozen=True, eq=False)
class Choice:
    """``rules`` has the baseline first, and ``own`` names the report's rule among them.

    ``apparent`` has them in the patients who are not held out. The ``comparison`` is in those of the ``source``, on
    whom some were ``tuned``. An option in ``twins`` differs from the one named there in so few patients that its
    figures would single them out.
    """

    rules: dict[str, Rule]
    own: str
    apparent: Comparison
    comparison: Comparison
    source: EvidenceSource
    tuned: list[str]
    twins: dict[str, str]

    @property
    def shown(self) -> Comparison:
        return self.comparison.of([name for name in self.rules if name not in self.twins])

    @property
    def winner(self) -> str | None:
        """The option that is clearly at least as good as each other one on both counts, and was not tuned."""
        for name in self.rules.keys() - {*self.tuned, *self.twins}:
            rivals = (other for other, rule in self.rules.items() if rule.text != self.rules[name].text)
            if all(is_clearly_as_good(self.comparison.between(name, other)) for other in rivals):
                return next(first for first, rule in self.rules.items() if rule.text == self.rules[name].text)
        return None


def is_clearly_as_good(pair: Paired) -> bool:
    """Neither 95% interval leaves room for a loss. Both must pass, so they need no correction for being two."""
    return all(each.low is not None and each.low >= 0 for each in (pair.sensitivity, pair.specificity))


def choice_of(
    frame: pd.DataFrame,
    scenario: Scenario,
    claim: Claim,
    assessment: Assessment,
    options: Sequence[Option],
    second: pd.DataFrame | None,
) -> Choice | None:
    """None unless there are two different rules. ``frame`` holds all patients."""
    options = [each.on_the_split_of(scenario) for each in options]
    rules = rules_beside(frame, options, assessment.findings.leading)
    if len({rule.text for rule in rules.values()}) < 2:
        return None
    alike = [name for name, rule in rules.items() if rule.text == assessment.findings.leading.text]
    searched = {rules[each.name].text for each in options if each.scenario.tuned}
    tuned = {each.name for each in options if each.is_adjusted or rules[each.name].text in searched}
    is_kept = alike[0] in (each.name for each in options)
    if scenario.tuned or not (is_kept or is_prespecified(scenario)):
        tuned.update(alike)

    best = first = compare(selected(frame, scenario.selection), scenario, rules)
    source = first_source(scenario)
    if tested := _in_held_out_patients(frame, scenario, claim, rules, second):
        best, source = tested, claim.source
        tuned = tuned if claim.seen else set()
    elif found := assessment.cross_validated:
        unseen = dict.fromkeys(alike, Model(rules[alike[0]], found.flagged))
        best = compare_in(found.cohort.using(rule.condition for rule in rules.values()), rules | unseen)
        source = found.source
    twins = _twins([alike[0], *(name for name in rules if name != alike[0])], (first, best))
    return Choice(rules, alike[0], first, best, source, [name for name in rules if name in tuned], twins)


def _in_held_out_patients(
    frame: pd.DataFrame,
    scenario: Scenario,
    claim: Claim,
    rules: Mapping[str, Rule],
    second: pd.DataFrame | None,
) -> Comparison | None:
    """None unless every option took part in the held-out test. Showing another would be an uncounted test."""
    if all(map(claim.has_tested, rules.values())):
        with suppress(InputError):
            return compare(held_out_patients(frame, scenario.selection, second), scenario, rules)
    return None


def _twins(names: Sequence[str], comparisons: Sequence[Comparison]) -> dict[str, str]:
    """Maps each option that must be hidden to the earlier one from which it differs in too few patients."""
    twins: dict[str, str] = {}
    for place, name in enumerate(names):
        for other in names[:place]:
            if other not in twins and any(singles_out(each.between(name, other)) for each in comparisons):
                twins.setdefault(name, other)
    return twins


def singles_out(pair: Paired) -> bool:
    """Whether the rules differ in so few patients, in all or in a tiny class, that their tables could identify them."""
    rows = pair.counted or pair
    differing = [(side.only_first + side.only_second, sum(side)) for side in (rows.cases, rows.controls)]
    groups = [sum(moved for moved, _ in differing), *(moved for moved, size in differing if size < MIN_CELL_SIZE)]
    return any(0 < group < MIN_CELL_SIZE for group in groups)


_ANOTHER_ATTEMPT = "A new attempt needs more patients, or other measurements."
_A_TRADE = "The choice depends on how bad a missed case is, beside a false alarm."


def next_step(assessment: Assessment, validation: Validation | None, single: Verdict) -> Verdict:
    """``single`` is the comparison with one test. The gravest finding decides."""
    if validation is None:
        return Verdict("bad", "Choose another outcome.", "A rule needs patients with the outcome and without it.")
    kind, tested, findings = validation.evidence.kind, validation.verdict, assessment.findings
    is_new, size = kind in ("external", "held_out", "sites"), _study_size_text(validation)
    comparator = validation.alternatives.incumbent if validation.alternatives else None
    if findings.known_later:
        return Verdict("bad", "Do not use this rule.", too_late_text(findings))
    if validation.doubts:
        return Verdict("mixed", "Check the second file, and test again.", "Its columns may not match the first file’s.")
    if tested.tone == "bad":
        return Verdict("bad", "Do not use this rule.", f"It failed its test. {_ANOTHER_ATTEMPT}")
    if not is_new and assessment.verdicts["luck"].tone == "bad":
        return Verdict("bad", "Do not use this rule.", f"These patients do not show that it works. {_ANOTHER_ATTEMPT}")
    if validation.judged.sampling.unverified:
        return _not_ready("verify every outcome", f"Do so in a new study, whatever the rule says. {size}")
    if comparator and (step := _if_behind(comparator, validation)):
        return step
    if single.tone == "bad":
        return Verdict("bad", "Revise the rule before any further study.", single.headline)
    if not is_new:
        if findings.rule is None:
            return _not_ready("settle the rule first", "An operator has no trend. Choose it, and then test the rule.")
        if findings.scenario.held_out is not None and validation.held_out is None:
            return _not_ready("test it in the held-out patients", "Settle the rule first, and test it once.")
        return _not_ready("test it, unchanged, in new patients", size)
    if tested.tone != "good":
        return _not_ready("test it again in new patients", f"This test left doubt. {size}")
    if findings.is_enriched:
        return _not_ready("test it in consecutive patients", f"It held here, but cases were over-represented. {size}")
    if kind == "external" or findings.scenario.held_out == SECOND_FILE:
        how = "It held in patients from another source. Compare care with the rule and without it before you adopt it."
        return Verdict("good", "Study whether using it helps patients.", how)
    return Verdict("good", "Validate it, unchanged, in a separate study.", f"It has held within this one. {size}")


def _if_behind(rival: Alternative, validation: Validation) -> Verdict | None:
    """The next step if the rule trails its rival. If each wins on one count, the reader must weigh them, not J."""
    findings, (own, other) = validation.findings, rival.difference.tables
    is_worse = against(rival, rival.name, findings, validation.evidence).tone == "bad"
    by_youden = not findings.scenario.judged_by.floored
    if not (is_worse or (by_youden and is_behind(rival.difference, "youden"))):
        return None
    if by_youden and (own.tp > other.tp or own.fp < other.fp):
        gain = "finds more cases" if own.tp > other.tp else "gives fewer false alarms"
        reason = f"{rival.name} has the higher Youden’s J, but this rule {gain}. {_A_TRADE}"
        return Verdict("mixed", f"Weigh this rule against {rival.name}.", reason)
    if is_worse:
        reason = f"{rival.name} does better in the same patients."
        return Verdict("bad", f"Do not replace {rival.name} with this rule.", reason)
    return Verdict("mixed", f"Do not replace {rival.name} yet.", "It did better here, though that could be chance.")


def _not_ready(step: str, how: str) -> Verdict:
    return Verdict("mixed", f"Not ready for use: {step}.", how)


def _study_size_text(validation: Validation) -> str:
    cases, patients = needed(validation.expected, USUAL_WIDTH, validation.prevalence)
    return (
        f"A study of about {patients:,} patients, {cases:,} of them with the outcome, would give "
        f"its sensitivity to within {100 * USUAL_WIDTH / 2:.0f} points."
    )
