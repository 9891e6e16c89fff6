"""The options in the best evidence that they share: whose figures are flattered, and whether one is clearly best."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.claims import Claim, first_source, is_prespecified
from bmcm_core.evidence.sides import EvidenceSource
from bmcm_core.method.paired import Paired
from bmcm_core.question.options import Option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import held_out_patients, selected
from bmcm_core.what_if.comparison import Comparison, Model, compare, compare_in, rules_beside
from bmcm_core.what_if.stops import FEWEST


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
    """Only if every option took part in the test. Showing another there would be a test that nobody counts."""
    if all(map(claim.has_tested, rules.values())):
        with suppress(InputError):
            return compare(held_out_patients(frame, scenario.selection, second), scenario, rules)
    return None


def _twins(names: Sequence[str], comparisons: Sequence[Comparison]) -> dict[str, str]:
    """The earlier of the ``names`` have the first claim to be shown."""
    twins: dict[str, str] = {}
    for place, name in enumerate(names):
        for other in names[:place]:
            if other not in twins and any(singles_out(each.between(name, other)) for each in comparisons):
                twins.setdefault(name, other)
    return twins


def singles_out(pair: Paired) -> bool:
    """Two tables give away those whom the rules answer differently. In a tiny class they are a group of their own."""
    rows = pair.counted or pair
    differing = [(side.only_first + side.only_second, sum(side)) for side in (rows.cases, rows.controls)]
    groups = [sum(moved for moved, _ in differing), *(moved for moved, size in differing if size < FEWEST)]
    return any(0 < group < FEWEST for group in groups)
