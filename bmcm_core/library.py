"""The functions of the library. Each takes ``frame``, ``outcome`` and ``variables`` as ``analyze`` does."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bmcm_core.data.remarks import known_later, with_repeats_noted
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.resamples import RESAMPLES, Stability, resample
from bmcm_core.evidence.shuffles import SHUFFLES, SlotPermutationTest, shuffle
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.running import validate
from bmcm_core.limits import whole_number
from bmcm_core.method.matrices import Matrices, build_matrices, first_patients
from bmcm_core.method.patterns import count_patterns
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.aims import Aim
from bmcm_core.question.cohort import SECOND_FILE, cohort
from bmcm_core.question.columns import folded
from bmcm_core.question.scenario import Decide, Fixed, IntervalMethod, Scenario
from bmcm_core.reporting.analysis import Analysis
from bmcm_core.search.offers import find_rules
from bmcm_core.search.plans import Request
from bmcm_core.search.ranking import TOP, all_rules
from bmcm_core.search.screening import screen
from bmcm_core.search.suggestion import Suggestion
from bmcm_core.what_if.orders import all_orders
from bmcm_core.what_if.sweep import sweep


def _asked(
    frame: pd.DataFrame, outcome: str, variables: Sequence[str], **settings: Any
) -> tuple[pd.DataFrame, Scenario]:
    """The patients that the question is about, and the question."""
    scenario = Scenario.parse(outcome, variables, **settings).resolved(frame)
    return cohort(with_repeats_noted(frame), scenario.selection), scenario


def analyze(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    iterations: int | None = None,
    seed: int = 0,
    alpha: float = 0.05,
    operators: Sequence[str | None] | None = None,
    interval: IntervalMethod = "wilson",
    count: str | None = None,
    tuned: bool = False,
    cross_validated: float | None = None,
    where: str | None = None,
    decide: Decide = "published",
    fixed: Fixed = "nothing",
    held_out: str | float | None = None,
    search: dict[str, Any] | None = None,
    testing: dict[str, Any] | None = None,
    patient: str | None = None,
    site: str | None = None,
    prevalence: float | None = None,
    split_seed: int | None = None,
    tuned_on: dict[str, Any] | None = None,
    comparator: str | None = None,
    candidates: dict[str, Any] | None = None,
) -> Analysis:
    """Find which of AND and OR between the variables explains the outcome, and table the resulting rule.

    ``iterations=None`` counts exactly. ``operators`` sets slots by hand, with None for those left to the
    method. ``count`` names a column that says how many patients each row stands for. ``tuned`` says that
    the cutoffs or the rule were picked for doing well on these patients, and adds a warning, which quotes
    the search's ``cross_validated`` Youden's J if that is given.

    ``where`` keeps only the patients who meet a condition, and ``held_out`` sets some of those aside. ``decide``
    names the test that picks the operators. A share is drawn by ``split_seed``, or without one by ``seed``.
    ``fixed``, ``search``, ``tuned_on`` and ``testing`` record what was done, as a saved scenario does.

    Rows that share a value of the column ``patient`` are one patient, and ``site`` names the column of hospitals.
    ``prevalence`` is that of the population where the rule will be used, for a study that sampled cases apart from
    controls. ``comparator`` is a published rule for ``validate_rule`` to show beside this one: ``"name: rule"``.

    On the diabetes example, the outcome ``y > 210`` with the variables ``age > 45``, ``bmi > 25`` and
    ``map > 90`` gives AND in both slots. That rule finds 65 of the 111 patients with the outcome.
    """
    return Analysis(**vars(run_scenario(*_asked(**locals()))))


def compare_orders(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    seed: int = 0,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
) -> pd.DataFrame:
    """A row for each order that is distinct up to reversal; past 7 variables a sample, as ``attrs["note"]`` says.

    The paper's three variables have three such orders, and each gives AND in both slots.
    """
    frame, scenario = _asked(frame, outcome, variables, seed=seed, alpha=alpha, count=count, where=where, decide=decide)
    orders = all_orders(count_patterns(frame, scenario), scenario)
    orders.table.attrs["note"] = orders.note
    return orders.table


def rank_rules(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    by: str = "youden",
    minimum: float | None = None,
    top: int | None = TOP,
    count: str | None = None,
    where: str | None = None,
) -> pd.DataFrame:
    """Every rule of any order, operators and subset, best first; in a tie the simpler.

    ``by`` is "youden", "accuracy", "specificity" with a ``minimum`` sensitivity, or "sensitivity" with a
    ``minimum`` specificity. Past 10 variables only rules of up to 4 are ranked, as ``attrs["note"]`` says.
    """
    aim = Aim(by, minimum)
    frame, scenario = _asked(frame, outcome, variables, count=count, where=where)
    top = None if top is None else whole_number("The number of top rules", top, 1, 10**9)
    ranking = all_rules(count_patterns(frame, scenario), scenario.variables)
    table = ranking.table(ranking.best(aim, top), aim)
    table.attrs["note"] = ranking.note
    return table


def sweep_cutoff(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    vary: int | str = 0,
    operators: Sequence[str | None] | None = None,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
) -> pd.DataFrame:
    """The method's answer with each distinct value of one column as its cutoff.

    ``vary`` is a place in ``variables``, "outcome", or the name of a column that has one cutoff. Where a slot
    has no trend, ``provisional`` is set and the table is that of the leading operators.
    """
    frame, scenario = _asked(
        frame, outcome, variables, operators=operators, alpha=alpha, count=count, where=where, decide=decide
    )
    return sweep(frame, scenario, _threshold(scenario, vary)).at_values


def _threshold(scenario: Scenario, vary: int | str) -> int:
    thresholds = scenario.thresholds
    if isinstance(vary, str) and vary != "outcome":
        places = [place for place, leaf in thresholds.items() if folded(leaf.column) == folded(vary)]
        name, advice = quoted(vary), "Give the variable’s place instead."
    else:
        index = 0 if isinstance(vary, str) else 1 + whole_number("vary", vary, 0, max(len(scenario.variables) - 1, 0))
        places = [place for place in scenario.leaf_places(index) if place in thresholds]
        name, advice = quoted(", ".join(map(str, scenario.conditions[index : index + 1]))), "Name one column instead."
    if len(places) != 1:
        raise InputError(f"{name} has {len(places)} cutoffs. {advice}" if places else f"{name} has no cutoff to vary.")
    return places[0]


def screen_columns(
    frame: pd.DataFrame, outcome: str, *, count: str | None = None, where: str | None = None, patient: str | None = None
) -> pd.DataFrame:
    """A row for each usable column, best first: its AUC alone with DeLong's interval, and a condition to start from.

    For the outcome ``y > 210`` of the diabetes example, ``ltg`` leads with an AUC of 0.83.
    """
    return screen(*_asked(frame, outcome, [], count=count, where=where, patient=patient))


def suggest_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str] = (),
    *,
    by: str = "youden",
    minimum: float | None = None,
    seed: int = 0,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    columns: Sequence[str] | None = None,
    max_conditions: int | None = None,
    tuned: bool = False,
    held_out: str | float | None = None,
    patient: str | None = None,
    site: str | None = None,
    prevalence: float | None = None,
) -> Suggestion:
    """Find the best rule of each length by beam search, and cross-validate the search. The aims are ``rank_rules``'s.

    With ``variables`` it tunes their cutoffs and keeps their directions; ``tuned`` says that they were picked on these
    patients. Without them it searches the ``columns``: by default, all that are safe to use. The rule that it suggests
    has at most three conditions joined by AND and OR, or ``max_conditions``, unless another is clearly ahead.

    The search never sees those who are ``held_out``. Its folds move whole patients; with a ``site``, it seeks a rule
    that works within sites, and each site is left out in turn. These keywords are those of ``analyze``.
    """
    study = {"held_out": held_out, "patient": patient, "site": site, "prevalence": prevalence}
    frame, scenario = _asked(
        frame, outcome, variables, seed=seed, count=count, where=where, decide=decide, tuned=tuned, **study
    )
    return Suggestion(
        find_rules(frame, scenario, Request(Aim(by, minimum), columns, max_conditions, known_later(frame)))
    )


def bootstrap(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    resamples: int = RESAMPLES,
    seed: int = 0,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    patient: str | None = None,
    site: str | None = None,
) -> Stability:
    """How often the method chooses each rule in resamples of whole patients, and its out-of-bag accuracy."""
    design = {"patient": patient, "site": site}
    frame, scenario = _asked(
        frame, outcome, variables, seed=seed, alpha=alpha, count=count, where=where, decide=decide, **design
    )
    return resample(frame, scenario, resamples)


def shuffle_outcome(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    shuffles: int = SHUFFLES,
    seed: int = 0,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    patient: str | None = None,
    site: str | None = None,
) -> SlotPermutationTest:
    """Each slot's AND share against shuffled outcomes, and how often the deciding test finds a rule in those."""
    design = {"patient": patient, "site": site}
    frame, scenario = _asked(
        frame, outcome, variables, seed=seed, alpha=alpha, count=count, where=where, decide=decide, **design
    )
    return shuffle(frame, scenario, shuffles)


def paper_matrices(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    patients: int = 25,
    count: str | None = None,
    where: str | None = None,
) -> Matrices:
    """A, A⁻, B, A⁻⊗B and the faithful matrix for the first patients.

    The paper's first 25 patients leave 14 rows in A⁻, which make 56 pairs, of which 24 are faithful.
    """
    return build_matrices(first_patients(*_asked(frame, outcome, variables, count=count, where=where), patients))


def assess_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    operators: Sequence[str | None] | None = None,
    fixed: Fixed = "nothing",
    **settings: Any,
) -> Assessment:
    """Whether the rule is better than luck, and better than one test. The other keywords are those of ``analyze``.

    ``fixed`` says what was settled before anyone saw these patients: "nothing", "variables", "cutoffs" or "rule".
    The paper's rule clears the luck line under each, and has no clear gain over ``bmi > 25`` alone. Given the
    ``scenario.to_dict()`` of ``suggest_rule``, it repeats that search and judges the rule by its cross-validation.
    """
    frame, scenario = _asked(frame, outcome, variables, operators=operators, fixed=fixed, **settings)
    return assess(frame, run_scenario(frame, scenario))


def validate_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Sequence[str],
    *,
    operators: Sequence[str | None] | None = None,
    held_out: str | float | pd.DataFrame | None = None,
    by: str | None = None,
    **settings: Any,
) -> Validation:
    """Test the rule as well as the study allows. The result's ``evidence`` says how that was.

    With ``held_out`` (a condition, a share or a second table), the rule is made on the other patients, frozen, and
    tested on these. A rule from ``suggest_rule`` is otherwise cross-validated, with a ``site`` by leaving each out.
    With ``fixed="rule"`` and all operators set, this is an external validation. Any other rule's figures are apparent.

    ``by`` names a column of subgroups. The other keywords are those of ``analyze``.
    """
    second = held_out if isinstance(held_out, pd.DataFrame) else None
    if not isinstance(by, str | None):
        raise InputError(f"Subgroups are given by the name of a column, not by {quoted(by)}.")
    split = held_out if second is None else SECOND_FILE
    scenario = Scenario.parse(outcome, variables, operators, held_out=split, **settings).resolved(frame)
    return validate(
        with_repeats_noted(frame), scenario, second=None if second is None else with_repeats_noted(second), by=by
    )
