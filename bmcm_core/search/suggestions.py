"""The search from end to end: a ladder of rules, each with its cross-validated results and notes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.errors import InputError, as_codebook, listed, quoted
from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.steps import Findings, run_scenario
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.conditions import Leaf, columns_of, negate
from bmcm_core.question.provenance import Record, columns_key
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario, revised
from bmcm_core.question.selection import number_of_patients
from bmcm_core.question.settings import Aim, Rung, SearchRecord
from bmcm_core.question.values import numbers
from bmcm_core.screening.columns import auc_of
from bmcm_core.search.beam import patients_needed
from bmcm_core.search.cross_validation import CrossValidated, Rates, cross_validated_rules, rates
from bmcm_core.search.ladder import Plan, Request, labelled_codes, plan, plan_again


def on_earlier_tuning(is_tuned: bool) -> list[str]:
    text = (
        "These variables were picked on the same patients, and the cross-validation cannot repeat that choice. Its "
        "figures are too good, and are not saved with the rule. Search all columns for a fair estimate."
    )
    return [text] * is_tuned


def on_directions(wrong: Sequence[Leaf]) -> list[str]:
    return [f"{quoted(leaf)} points the wrong way: these patients favour {quoted(negate(leaf))}." for leaf in wrong]


def on_timing(columns: Sequence[str]) -> list[str]:
    """No guess catches every column that was measured too late."""
    if not columns:
        return []
    mark = as_codebook(columns[0], known_later=True)
    return [
        f"The rule uses {listed(map(quoted, columns))}. Were these known when the decision is made? Mark any that "
        f"was not in the codebook, as in {mark}, and search again."
    ]


def on_lost_marks(codebook: Codebook, frame: pd.DataFrame) -> list[str]:
    lost = [quoted(name) for name, entry in codebook.entries.items() if entry.known_later and name not in frame]
    return [f"The codebook marks {listed(lost)} as known later, but the table has no such column."] if lost else []


def on_patients(searched: int, patients: int, is_sampled: bool) -> list[str]:
    if searched >= patients:
        return []
    share = f"{searched:,} of the {counted(patients, 'patient')}"
    who = f"a seeded sample of {share}" if is_sampled else f"the {share} who have a value in every searched column"
    return [f"The search and its cross-validation used {who}."]


def on_the_minimum(aim: Aim, sizes: tuple[int, int], conditions: int, apparent: Rates, held_out: Rates) -> list[str]:
    if not (aim.floored and aim.minimum):
        return []
    if apparent.values[aim.floored] < aim.minimum:
        return [f"The best rule found does not reach the minimum {aim.floored}."]
    if aim.minimum == 1:
        return [f"No number of patients can assure a {aim.floored} of 100% in new ones."]
    people, side = (sizes[0], "with") if aim.floored == "sensitivity" else (sizes[1], "without")
    if people < (needed := patients_needed(aim.minimum, conditions)):
        return [
            f"There are too few patients {side} the outcome to keep a margin: for a {aim.floored} of "
            f"{percent(aim.minimum)} in new patients, a rule of {counted(conditions, 'condition')} needs at least "
            f"{needed:,}, and there are {people:,}."
        ]
    if held_out.values[aim.floored] < aim.minimum:
        return [f"On patients it had not seen, the search fell short of the minimum {aim.floored}."]
    return []


def on_guessing(apparent: Rates, held_out: Rates) -> list[str]:
    if (youden := apparent.values["youden"]) <= 0:
        return [f"The best rule found is no better than guessing: its Youden’s J is {decimal(youden)}."]
    if held_out.intervals["youden"][0] > 0:
        return []
    return ["On patients it had not seen, the search did not clearly beat guessing."]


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
        *on_earlier_tuning(_hides_a_choice(scenario)),
        *on_directions(list(wrong.values())),
        *on_guessing(apparent, chosen.rates),
        *on_the_minimum(request.aim, everyone.sizes, default.conditions, apparent, chosen.rates),
        *chosen.unseen.notes,
        *on_lost_marks(request.codebook, frame),
        *on_patients(sum(everyone.sizes), findings.used, bool((ready.stands_for > 1).any())),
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


def can_repeat(scenario: Scenario) -> bool:
    return scenario.search is not None and bool(scenario.search.candidates)


def repeat_search(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> CrossValidated | None:
    """None unless that search gives the scenario's rule, whose operators are all set, in these patients.

    The search is the one that was run. Its folds follow the design as it is known now.
    """
    record, rule = scenario.search, Rule(scenario.variables, tuple(filter(None, scenario.operators)))
    assert record is not None
    asked = replace(scenario, patient=None, site=record.site, seed=record.seed)
    labelled = [] if record.labelled is None else labelled_codes(frame, record.candidates)
    as_searched = {name: numbers(frame[name]) for name in labelled if name not in (record.labelled or ())}
    with suppress(InputError):
        if ready := plan_again(frame.assign(**as_searched), asked, part(progress, 0, 4)):
            rules, preferred = rules_of(ready)
            if rungs := [rung for rung, found in rules.items() if found.text == rule.text]:
                results, _ = cross_validated_rules(
                    ready, frame, scenario, rules, preferred, lambda share: progress((1 + 3 * share) / 4)
                )
                return results[record.rung if record.rung in rungs else rungs[0]]
    return None
