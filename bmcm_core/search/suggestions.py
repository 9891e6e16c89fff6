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
from bmcm_core.question.conditions import Condition, columns_of, negate
from bmcm_core.question.levels import code_of
from bmcm_core.question.provenance import Record, columns_key
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario, revised
from bmcm_core.question.selection import number_of_patients
from bmcm_core.question.settings import Aim, Rung, SearchRecord
from bmcm_core.question.values import coded_levels, is_listed_in_order, numbers
from bmcm_core.screening.columns import auc_of
from bmcm_core.search.beam import patients_needed
from bmcm_core.search.cross_validation import CrossValidated, Rates, cross_validated_rules, rates
from bmcm_core.search.ladder import Plan, Request, plan

_PICKED_EARLIER = (
    "These variables were picked on the same patients, and the cross-validation cannot repeat that choice. Its "
    "figures are too good, and are not saved with the rule. Search all columns for a fair estimate."
)


class Offer(NamedTuple):
    """``rates`` are cross-validated. ``scenario`` has the rule, with its operators set by hand."""

    rung: Rung
    rule: Rule
    rates: Rates
    scenario: Scenario
    unseen: CrossValidated

    @property
    def live(self) -> Scenario:
        """The scenario with its operators left to the method. That maximises J, so for other aims they stay set."""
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
        """What the search adds to the record: every rule on offer was tuned on these patients."""
        keys = tuple(columns_key(offer.rule.variables) for offer in self.ladder)
        search = self.default.scenario.search
        return Record(searched=keys) if search and search.columns else Record(tuned=keys)

    def to_confirm(self, offer: Offer, codebook: Codebook) -> list[str]:
        """The columns that the search chose for this rule, of which no one has said when they were known."""
        if not (offer.scenario.search and offer.scenario.search.columns):
            return []
        return [column for column in columns_of(offer.rule.condition) if codebook.entry(column).known_later is None]


def find_rules(frame: pd.DataFrame, scenario: Scenario, request: Request, progress: Progress = silent) -> Offers:
    """Searches the scenario's variables, or the table's columns if it has none."""
    ready = plan(frame, scenario, request, part(progress, 0, 4))
    rules, preferred = _rules_in_everyone(ready)
    results, default = cross_validated_rules(ready, frame, scenario, rules, preferred, _after_planning(progress))
    patients, folds = number_of_patients(frame, scenario.count), results[default].folds.size

    def offer(rung: Rung) -> Offer:
        rule, unseen = rules[rung], results[rung]
        estimate = rates(unseen.cohort, unseen.flagged)
        recorded = _recorded(ready, rule, None if rung == default else rung, folds, patients, estimate)
        return Offer(rung, rule, estimate, recorded, unseen)

    ladder = {rung: offer(rung) for rung in sorted(results)}
    chosen = ladder[default]
    findings = run_scenario(frame, replace(chosen.live, iterations=None))
    whole = Cohort.of(frame, chosen.scenario)
    apparent = rates(whole, whole.answers(findings.leading.condition).yes)
    first_variable = len(scenario.leaf_places(0))
    given = enumerate(scenario.leaves[first_variable:], first_variable)
    wrong = {place: leaf for place, leaf in given if auc_of(ready.known.counted, leaf) < 0.5}
    notes = [_PICKED_EARLIER] if _hides_a_choice(scenario) else []
    for leaf in wrong.values():
        notes.append(f"{quoted(leaf)} points the wrong way: these patients favour {quoted(negate(leaf))}.")
    notes += _on_guessing(apparent, chosen.rates)
    notes += _on_the_minimum(request.aim, ready.search.everyone.sizes, default.conditions, apparent, chosen.rates)
    notes += chosen.unseen.notes
    notes += _on_lost_marks(request.codebook, frame)
    notes += _on_patients(ready, findings.used)
    progress(1)
    regression = rates(chosen.unseen.cohort, chosen.unseen.regression)
    return Offers(
        request, [*ladder.values()], chosen, findings, apparent, regression, folds, notes, [*wrong], ready.left_out
    )


def _after_planning(progress: Progress) -> Progress:
    """Planning is the first quarter of the work."""
    return lambda share: progress((1 + 3 * share) / 4)


def _rules_in_everyone(ready: Plan) -> tuple[dict[Rung, Rule], Rung]:
    """The search on all its patients: the rule of each rung, and the short one that it prefers."""
    found = ready.search.run(np.ones(len(ready.rows), bool))
    return {rung: ready.settled(rule, ready.known) for rung, rule in found.rules.items()}, found.preferred


def _hides_a_choice(asked: Scenario) -> bool:
    """Whether the variables were picked on these patients, which a search that starts from them cannot repeat."""
    return bool(asked.variables) and asked.tuned and asked.fixed == "nothing"


def _recorded(ready: Plan, rule: Rule, rung: Rung | None, folds: int, patients: int, estimate: Rates) -> Scenario:
    """The scenario with this rule, and with a record from which the search can be repeated."""
    asked, search, youden = ready.scenario, ready.search, None
    record = SearchRecord(search.aim.by, search.aim.minimum, seed=asked.seed, site=asked.site, patients=patients)
    if not _hides_a_choice(asked):
        names = [*map(str, asked.variables)] or list(dict.fromkeys(column.name for column in search.columns))
        figures = (estimate.values["sensitivity"], estimate.values["specificity"], *estimate.intervals["youden"])
        sensitivity, specificity, low, high = (round(figure, 4) for figure in figures)
        record = replace(record, folds=folds, sensitivity=sensitivity, specificity=specificity, low=low, high=high)
        columns, youden = 0 if asked.variables else len(names), round(estimate.values["youden"], 3)
        record = replace(record, columns=columns, candidates=tuple(names), longest=search.longest, rung=rung)
        record = replace(record, labelled=_labelled_codes(search.everyone.frame, names))
    new = replace(revised(asked, asked.with_rule(rule)), tuned=True, tuned_on=asked.tuned_on or asked.selection)
    fixed = "nothing" if new.fixed == "nothing" or not asked.variables else "variables"
    return replace(new, cross_validated=youden, search=record, fixed=fixed)  # type: ignore[arg-type]


def _labelled_codes(frame: pd.DataFrame, names: Sequence[str]) -> tuple[str, ...]:
    """The columns of codes that labels have turned into categories, which are searched another way than numbers."""
    labelled = []
    for name in names:
        if name in frame and isinstance(frame[name].dtype, pd.CategoricalDtype):
            codes = (code_of(level).number for level in coded_levels(frame[name])[1])
            if not is_listed_in_order(frame[name]) and None not in codes:
                labelled.append(name)
    return tuple(labelled)


def can_repeat(scenario: Scenario) -> bool:
    return scenario.search is not None and bool(scenario.search.candidates)


def repeat_search(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> CrossValidated | None:
    """Cross-validates the recorded search again; None if it no longer gives the scenario's rule in these patients.

    The scenario must pass ``can_repeat``, and have all its operators set. The folds follow its present design.
    """
    record, rule = scenario.search, Rule(scenario.variables, tuple(filter(None, scenario.operators)))
    assert record is not None
    labelled = () if record.labelled is None else _labelled_codes(frame, record.candidates)
    unlabelled = {name: numbers(frame[name]) for name in labelled if name not in (record.labelled or ())}
    as_searched = frame.assign(**unlabelled)
    asked = replace(scenario, patient=None, site=record.site, seed=record.seed)
    with suppress(InputError):
        given: tuple[Condition, ...] = ()
        if not record.columns:
            given = Scenario.parse(str(asked.outcome), record.candidates).resolved(as_searched).variables
        request = Request(record.aim, None if given else record.candidates, record.longest)
        ready = plan(as_searched, asked.with_variables(given), request, part(progress, 0, 4))
        rules, preferred = _rules_in_everyone(ready)
        if rungs := [rung for rung, found in rules.items() if found.text == rule.text]:
            results, _ = cross_validated_rules(ready, frame, scenario, rules, preferred, _after_planning(progress))
            return results[record.rung if record.rung in rungs else rungs[0]]
    return None


def on_timing(columns: Sequence[str]) -> list[str]:
    """Asks the user, because no automatic check catches every column that was measured too late."""
    if not columns:
        return []
    mark = as_codebook(columns[0], known_later=True)
    return [
        f"The rule uses {listed(map(quoted, columns))}. Were these known when the decision is made? Mark any that "
        f"was not in the codebook, as in {mark}, and search again."
    ]


def _on_lost_marks(codebook: Codebook, frame: pd.DataFrame) -> list[str]:
    lost = [quoted(name) for name, entry in codebook.entries.items() if entry.known_later and name not in frame]
    return [f"The codebook marks {listed(lost)} as known later, but the table has no such column."] if lost else []


def _on_patients(ready: Plan, patients: int) -> list[str]:
    searched = sum(ready.search.everyone.sizes)
    if searched >= patients:
        return []
    share = f"{searched:,} of the {counted(patients, 'patient')}"
    if ready.is_sampled:
        return [f"The search and its cross-validation used a seeded sample of {share}."]
    return [f"The search and its cross-validation used the {share} who have a value in every searched column."]


def _on_the_minimum(aim: Aim, sizes: tuple[int, int], conditions: int, apparent: Rates, held_out: Rates) -> list[str]:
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


def _on_guessing(apparent: Rates, held_out: Rates) -> list[str]:
    if (youden := apparent.values["youden"]) <= 0:
        return [f"The best rule found is no better than guessing: its Youden’s J is {decimal(youden)}."]
    if held_out.intervals["youden"][0] > 0:
        return []
    return ["On patients it had not seen, the search did not clearly beat guessing."]
