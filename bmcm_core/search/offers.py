"""The search from end to end: a ladder of rules, each with its results in patients that it had not seen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.findings import Findings
from bmcm_core.method.steps import run_scenario
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.provenance import Record, columns_key
from bmcm_core.question.records import Rung, SearchRecord
from bmcm_core.question.revising import revised
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import number_of_patients
from bmcm_core.screening.auc import auc_of
from bmcm_core.search import notes
from bmcm_core.search.cross_validation import CrossValidated, Rates, cross_validated_rules, rates
from bmcm_core.search.plans import Plan, Request, labelled_codes, plan


class Offer(NamedTuple):
    """``rates`` are cross-validated. ``scenario`` has the rule, with its operators set by hand."""

    rung: Rung
    rule: Rule
    rates: Rates
    scenario: Scenario
    unseen: CrossValidated

    @property
    def live(self) -> Scenario:
        """With live operators. They would not serve an aim other than Youden's J, and then stay set."""
        if self.scenario.search and self.scenario.search.by != "youden":
            return self.scenario
        return replace(self.scenario.with_variables(self.rule.variables), decide="best")


@dataclass(frozen=True, eq=False)
class Offers:
    """``findings`` and ``apparent`` are those of the ``default``, on all patients.

    ``reversed`` holds the places, in the ``leaves`` of the scenario asked about, of those that point the wrong way.
    """

    request: Request
    ladder: list[Offer]
    default: Offer
    findings: Findings
    apparent: Rates
    regression_rates: Rates
    folds: int
    notes: list[str]
    reversed: list[int]
    left_out: dict[str, str]

    @property
    def record(self) -> Record:
        """Every rule on offer has been tuned on these patients."""
        keys = tuple(columns_key(offer.rule.variables) for offer in self.ladder)
        search = self.default.scenario.search
        return Record(searched=keys) if search and search.columns else Record(tuned=keys)

    def to_confirm(self, offer: Offer, codebook: Codebook) -> list[str]:
        """The columns that the search chose for this rule, of which no one has said when they were known."""
        chosen = columns_of(offer.rule.condition) if (search := offer.scenario.search) and search.columns else []
        return [column for column in chosen if codebook.entry(column).known_later is None]


def find_rules(frame: pd.DataFrame, scenario: Scenario, request: Request, progress: Progress = silent) -> Offers:
    """A scenario with variables has those searched, and one without them its columns."""
    ready = plan(frame, scenario, request, part(progress, 0, 4))
    everyone = ready.search.everyone
    rules, preferred = rules_of(ready)
    results, default = cross_validated_rules(
        ready, frame, scenario, rules, preferred, lambda share: progress((1 + 3 * share) / 4)
    )
    patients, folds = number_of_patients(frame, scenario.count), results[default].folds

    def offer(rung: Rung) -> Offer:
        rule, unseen = rules[rung], results[rung]
        estimate = rates(unseen.cohort, unseen.flagged)
        recorded = _recorded(ready, rule, None if rung == default else rung, folds.size, patients, estimate)
        return Offer(rung, rule, estimate, recorded, unseen)

    ladder = {rung: offer(rung) for rung in sorted(results)}
    chosen, unseen = ladder[default], results[default]
    findings = run_scenario(frame, replace(chosen.live, iterations=None))
    whole = Cohort.of(frame, chosen.scenario)
    apparent = rates(whole, whole.answers(findings.leading.condition).yes)
    given = dict(list(enumerate(scenario.leaves))[len(scenario.leaf_places(0)) :])
    wrong = {place: leaf for place, leaf in given.items() if auc_of(ready.known.counted, leaf) < 0.5}
    said = [
        *notes.on_earlier_tuning(_hides_a_choice(scenario)),
        *notes.on_directions(list(wrong.values())),
        *notes.on_guessing(apparent, chosen.rates),
        *notes.on_the_minimum(request.aim, everyone.sizes, default.conditions, apparent, chosen.rates),
        *chosen.unseen.notes,
        *notes.on_lost_marks(request.codebook, frame),
        *notes.on_patients(sum(everyone.sizes), findings.used, bool((ready.stands_for > 1).any())),
    ]
    progress(1)
    regression = rates(unseen.cohort, unseen.regression)
    return Offers(
        request, [*ladder.values()], chosen, findings, apparent, regression, folds.size, said, [*wrong], ready.left_out
    )


def rules_of(ready: Plan) -> tuple[dict[Rung, Rule], Rung]:
    """The search on all its patients: the rule of each rung, and the short one that it prefers."""
    found = ready.search.run(np.ones(len(ready.rows), bool))
    return {rung: ready.settled(rule, ready.known) for rung, rule in found.rules.items()}, found.preferred


def _hides_a_choice(asked: Scenario) -> bool:
    """Whether the variables were picked on these patients, which a search that starts from them cannot repeat."""
    return bool(asked.variables) and asked.tuned and asked.fixed == "nothing"


def _recorded(ready: Plan, rule: Rule, rung: Rung | None, folds: int, patients: int, estimate: Rates) -> Scenario:
    asked, search = ready.scenario, ready.search
    record, youden = (
        SearchRecord(search.aim.by, search.aim.minimum, seed=asked.seed, site=asked.site, patients=patients),
        None,
    )
    if not _hides_a_choice(asked):
        names = [*map(str, asked.variables)] or list(dict.fromkeys(column.name for column in search.columns))
        figures = (estimate.values["sensitivity"], estimate.values["specificity"], *estimate.intervals["youden"])
        sensitivity, specificity, low, high = (round(figure, 4) for figure in figures)
        record = replace(record, folds=folds, sensitivity=sensitivity, specificity=specificity, low=low, high=high)
        columns, youden = 0 if asked.variables else len(names), round(estimate.values["youden"], 3)
        record = replace(record, columns=columns, candidates=tuple(names), longest=search.longest, rung=rung)
        record = replace(record, labelled=tuple(labelled_codes(search.everyone.frame, names)))
    new = replace(revised(asked, asked.with_rule(rule)), tuned=True, tuned_on=asked.tuned_on or asked.selection)
    fixed = "nothing" if new.fixed == "nothing" or not asked.variables else "variables"
    return replace(new, cross_validated=youden, search=record, fixed=fixed)  # type: ignore[arg-type]
