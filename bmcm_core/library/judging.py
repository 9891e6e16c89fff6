"""Judging how far a rule can be trusted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.data.remarks import with_repeats_noted
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.claims import for_validation
from bmcm_core.evidence.resamples import RESAMPLES, Stability, resample
from bmcm_core.evidence.shuffles import SHUFFLES, SlotPermutationTest, shuffle
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.running import validate
from bmcm_core.library.parameters import Variables, asked, documented, scenario_of
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.scenario import Decide, Fixed
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import IfMissing


@documented()
def assess_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    operators: Sequence[str | None] | None = None,
    fixed: Fixed = "nothing",
    **settings: Any,
) -> Assessment:
    """Judge whether a rule is better than luck, and better than one test.

    A rule from `suggest_rule` is judged by the cross-validation of its search. Any other is judged by a max-statistic
    permutation test, which allows for whatever was not `fixed` beforehand.

    Returns
    -------
    Assessment
        The two ``verdicts``, with their statistics.

    References
    ----------
    Westfall and Young. Resampling-Based Multiple Testing. Wiley, 1993.

    Examples
    --------
    >>> from bmcm_core import assess_rule, load_example
    >>> frame = load_example("diabetes")
    >>> verdicts = assess_rule(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).verdicts
    >>> verdicts["luck"].tone, verdicts["single"].tone
    ('good', 'mixed')
    """
    frame, scenario = asked(frame, outcome, variables, operators=operators, fixed=fixed, **settings)
    return assess(frame, run_scenario(frame, scenario))


@documented(
    held_out="str, float or DataFrame, optional\nWhom to test on: a condition, a random share, or a second table.",
    by="str, optional\nA column of subgroups, in each of which the rule is judged too.",
)
def validate_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    operators: Sequence[str | None] | None = None,
    held_out: str | float | pd.DataFrame | None = None,
    by: str | None = None,
    **settings: Any,
) -> Validation:
    """Test a rule as well as the study allows, and compare it with one test and with a logistic regression.

    With `held_out`, the rule is made on the other patients, frozen, and tested on these. Without it, a rule from
    `suggest_rule` is cross-validated, and with a ``site`` each site is left out in turn. With ``fixed="rule"`` and all
    operators set, this is an external validation. Any other rule's figures are apparent.

    Returns
    -------
    Validation
        The third verdict, and the ``evidence`` that it rests on.

    References
    ----------
    Collins and others. Evaluation of clinical prediction models (part 1): from development to external validation.
    BMJ 2024;384:e074819.

    Vickers and Elkin. Decision curve analysis: a novel method for evaluating prediction models. Medical Decision Making
    2006;26:565–574.

    Examples
    --------
    >>> from bmcm_core import load_example, validate_rule
    >>> frame = load_example("diabetes")
    >>> result = validate_rule(frame, "y > 210", ["bmi > 25", "map > 90"], operators=["and"], fixed="rule")
    >>> result.evidence.kind, result.judged.table
    ('external', Table(tp=83, fp=91, fn=28, tn=240))
    """
    second = held_out if isinstance(held_out, pd.DataFrame) else None
    if not isinstance(by, str | None):
        raise InputError(f"Subgroups are given by the name of a column, not by {quoted(by)}.")
    split = held_out if second is None else SECOND_FILE
    scenario = scenario_of(frame, outcome, variables, operators=operators, held_out=split, **settings)
    frame, second = with_repeats_noted(frame), None if second is None else with_repeats_noted(second)
    return validate(frame, for_validation(frame, scenario, (), second), second=second, by=by)


@documented(resamples="int, default=1000\nHow many resamples to draw.")
def bootstrap(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    resamples: int = RESAMPLES,
    seed: int = 0,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    patient: str | None = None,
    site: str | None = None,
    if_missing: IfMissing = "leave_out",
) -> Stability:
    """Count how often the method chooses each rule in bootstrap resamples of whole patients.

    For a rule from `suggest_rule`, the highest Youden's J takes the place of the published test, as in the search.

    Returns
    -------
    Stability
        The rules that were chosen, and how they do in the patients whom their resample left out.

    References
    ----------
    Efron. Bootstrap methods: another look at the jackknife. Annals of Statistics 1979;7:1–26.

    Examples
    --------
    >>> from bmcm_core import bootstrap, load_example
    >>> frame = load_example("diabetes")
    >>> bootstrap(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).rules["share"].tolist()
    [1.0]
    """
    design = {"patient": patient, "site": site, "if_missing": if_missing}
    frame, scenario = asked(
        frame, outcome, variables, seed=seed, alpha=alpha, count=count, where=where, decide=decide, **design
    )
    is_found = scenario.search is not None and scenario.decide == "published"
    return resample(frame, replace(scenario, decide="best") if is_found else scenario, resamples)


@documented(shuffles="int, default=2000\nHow many times to shuffle the outcome.")
def shuffle_outcome(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    shuffles: int = SHUFFLES,
    seed: int = 0,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    patient: str | None = None,
    site: str | None = None,
    if_missing: IfMissing = "leave_out",
) -> SlotPermutationTest:
    """Test each slot's share of AND by permutation, and count how often the method finds a rule in shuffled outcomes.

    Returns
    -------
    SlotPermutationTest
        Each slot's share, with its spread over the shuffles and its p.

    References
    ----------
    Phipson and Smyth. Permutation p-values should never be zero. Statistical Applications in Genetics and Molecular
    Biology 2010;9:39.

    Examples
    --------
    >>> from bmcm_core import load_example, shuffle_outcome
    >>> frame = load_example("diabetes")
    >>> shuffle_outcome(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"], shuffles=200).with_rule
    200
    """
    design = {"patient": patient, "site": site, "if_missing": if_missing}
    frame, scenario = asked(
        frame, outcome, variables, seed=seed, alpha=alpha, count=count, where=where, decide=decide, **design
    )
    return shuffle(frame, scenario, shuffles)
