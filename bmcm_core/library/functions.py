"""The public functions that run the method, compare rules, find one, and judge it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.data.codebook.entries import NO_CODEBOOK
from bmcm_core.data.remarks import with_marks, with_repeats_noted
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.claims import for_validation
from bmcm_core.evidence.resampling import RESAMPLES, SHUFFLES, SlotPermutationTest, Stability, resample, shuffle
from bmcm_core.evidence.validation import Validation, validate
from bmcm_core.library.files import CodebookSource, read_codebook
from bmcm_core.library.parameters import Variables, asked, public, scenario_of, settings_among
from bmcm_core.library.suggestion import Suggestion
from bmcm_core.limits import whole_number
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.matrices import Matrices, build_matrices, first_patients
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.columns import given_names, require_table
from bmcm_core.question.options import Option, with_option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Decide, Fixed, IntervalMethod, Scenario
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import Aim, IfMissing
from bmcm_core.question.vocabulary import folded
from bmcm_core.reporting.analysis import Analysis
from bmcm_core.screening.columns import screen
from bmcm_core.search.ladder import Request
from bmcm_core.search.ranking import TOP, all_rules
from bmcm_core.search.suggestions import find_rules
from bmcm_core.what_if.comparison import compare, rule_of
from bmcm_core.what_if.orders import all_orders
from bmcm_core.what_if.sweep import sweep


@public()
def analyze(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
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
    split_outcome: str | None = None,
    record: dict[str, Any] | None = None,
    if_missing: IfMissing = "leave_out",
) -> Analysis:
    """Find which of AND and OR between the variables explains the outcome, by the Boolean Monte Carlo method.

    The method tables the patients whose variables all agree, counts the operators that explain the others, and gives
    the resulting rule with its 2×2 table.

    Returns
    -------
    Analysis
        The three steps. Its ``rule`` is None if a slot has no trend.

    Raises
    ------
    InputError
        If a condition or a setting cannot be used. The message names the cause.

    References
    ----------
    Usuzaki, Shimoyama, Chiba, Mori and Mugikura. A method obtaining trends of boolean operators and constructing 2 by 2
    contingency table in multivariate case: Boolean Monte Carlo method.

    Examples
    --------
    >>> from bmcm_core import analyze, load_example
    >>> frame = load_example("diabetes")
    >>> result = analyze(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"])
    >>> print(result.rule)
    age > 45 AND bmi > 25 AND map > 90
    >>> result.rule.table
    Table(tp=65, fp=65, fn=46, tn=266)
    """
    findings = run_scenario(*asked(frame, outcome, variables, **settings_among(locals())))
    return Analysis(**vars(replace(findings, leading=findings.portable_rule)))


@public(patients="int, default=25\nHow many of the first patients to write out.")
def paper_matrices(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    patients: int = 25,
    count: str | None = None,
    where: str | None = None,
    if_missing: IfMissing = "leave_out",
) -> Matrices:
    """Write out the matrices of the Boolean Monte Carlo method for the first patients, for teaching.

    Returns
    -------
    Matrices
        A, A⁻, B, A⁻⊗B and the faithful matrix, of at most 10,000 rows.

    References
    ----------
    Usuzaki, Shimoyama, Chiba, Mori and Mugikura. A method obtaining trends of boolean operators and constructing 2 by 2
    contingency table in multivariate case: Boolean Monte Carlo method.

    Examples
    --------
    >>> from bmcm_core import load_example, paper_matrices
    >>> frame = load_example("diabetes")
    >>> matrices = paper_matrices(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"])
    >>> len(matrices.a_minus), len(matrices.product), len(matrices.faithful)
    (14, 56, 24)
    """
    frame, scenario = asked(frame, outcome, variables, count=count, where=where, if_missing=if_missing)
    return build_matrices(first_patients(frame, scenario, patients))


@public(
    options="dict\nUp to five rules by their names, of which the first is the baseline. A rule is text, or the "
    "``rule`` of an earlier result.",
    site="str, optional\nThe column that names each row's hospital or centre. The figures pool the sites.",
)
def compare_rules(
    frame: pd.DataFrame,
    outcome: str,
    options: Mapping[str, str | Rule],
    *,
    prevalence: float | None = None,
    where: str | None = None,
    count: str | None = None,
    if_missing: IfMissing = "leave_out",
    patient: str | None = None,
    site: str | None = None,
) -> pd.DataFrame:
    """Compare named rules on the same patients: what each finds, misses and costs per 1,000.

    Returns
    -------
    DataFrame
        A row for each option, by its name. It has the 2×2 table; ``found``, ``missed``, ``false_alarms`` and
        ``cleared`` per 1,000; ``more_found`` and ``more_false_alarms`` than the baseline, with their 95% intervals; the
        ``exchange`` of false alarms for each extra case, or NaN where there is no trade; and the ``tests`` needed per
        1,000, by column.

    References
    ----------
    Newcombe. Improved confidence intervals for the difference between binomial proportions based on paired data.
    Statistics in Medicine, 1998.

    Examples
    --------
    >>> from bmcm_core import compare_rules, load_example
    >>> options = {"Today": "bmi > 30", "Lower": "bmi > 27"}
    >>> compared = compare_rules(load_example("diabetes"), "y > 210", options, prevalence=0.05)
    >>> [round(compared[name]["Lower"]) for name in ("more_found", "more_false_alarms", "exchange")]
    [14, 118, 8]
    """
    if not isinstance(options, Mapping) or not options:
        raise InputError("Give the options as names with their rules, such as {'Today': 'bmi > 30'}.")
    patients, scenario = asked(frame, outcome, [], **settings_among(locals()))
    kept: tuple[Option, ...] = ()
    for name, rule in options.items():
        kept = with_option(kept, Option.read(name, rule, scenario, frame))
    rules = {name: rule_of(frame, option.scenario) for name, option in zip(options, kept, strict=True)}
    return compare(patients, scenario, rules).to_frame()


@public()
def compare_orders(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    seed: int = 0,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    if_missing: IfMissing = "leave_out",
) -> pd.DataFrame:
    """Run the Boolean Monte Carlo method under every order of the variables.

    An order and its reverse give the same rule, so only one is run. Beyond 7 variables the orders are sampled.

    Returns
    -------
    DataFrame
        A row for each order, with its rule, its 2×2 table and the tests of each slot. ``attrs["note"]`` says if the
        orders were sampled.

    References
    ----------
    Usuzaki, Shimoyama, Chiba, Mori and Mugikura. A method obtaining trends of boolean operators and constructing 2 by 2
    contingency table in multivariate case: Boolean Monte Carlo method.

    Examples
    --------
    >>> from bmcm_core import compare_orders, load_example
    >>> frame = load_example("diabetes")
    >>> orders = compare_orders(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"])
    >>> orders["and_1"].tolist()
    [308, 305, 308]
    """
    frame, scenario = asked(frame, outcome, variables, **settings_among(locals()))
    cohort = Cohort.of(frame, scenario)
    orders = all_orders(cohort.counts, scenario)
    return _with_note(orders.table, orders.note, cohort)


def _with_note(table: pd.DataFrame, note: str, cohort: Cohort) -> pd.DataFrame:
    """A table of many rules takes its rates from plain counts, so its note warns of censoring too."""
    if cohort.is_censored:
        note = f"{note} The rates leave out the censored patients, which biases them.".strip()
    table.attrs["note"] = note
    return table


@public(
    vary='int or str, default=0\nWhich cutoff to vary: a place in `variables`, a column, or "outcome". For a whole '
    "rule, 0 is its first cutoff."
)
def sweep_cutoff(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    vary: int | str = 0,
    operators: Sequence[str | None] | None = None,
    alpha: float = 0.05,
    count: str | None = None,
    where: str | None = None,
    decide: Decide = "published",
    if_missing: IfMissing = "leave_out",
) -> pd.DataFrame:
    """Run the Boolean Monte Carlo method at every value of one cutoff, as a sensitivity analysis.

    Returns
    -------
    DataFrame
        A row for each cutoff, with the operators and the 2×2 table there. Where a slot has no trend, ``provisional`` is
        set, and the table is that of the leading operators. ``attrs["column"]`` names what was varied. With censoring
        the rates are Kaplan–Meier estimates, and in a large study they are NaN at some cutoffs.

    References
    ----------
    Usuzaki, Shimoyama, Chiba, Mori and Mugikura. A method obtaining trends of boolean operators and constructing 2 by 2
    contingency table in multivariate case: Boolean Monte Carlo method.

    Examples
    --------
    >>> from bmcm_core import load_example, sweep_cutoff
    >>> frame = load_example("diabetes")
    >>> swept = sweep_cutoff(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"], vary="bmi")
    >>> swept.query("cutoff == 30")[["tp", "fp"]].values.tolist()
    [[31, 14]]
    """
    frame, scenario = asked(frame, outcome, variables, **settings_among(locals()))
    if isinstance(vary, str) and vary not in (*frame, "outcome"):
        vary = given_names(frame).get(folded(vary), vary)
    in_rule = [place for place in scenario.thresholds if place not in scenario.leaf_places(0)]
    is_first_of_rule = isinstance(variables, Rule | str) and isinstance(vary, int) and vary == 0
    place = in_rule[0] if in_rule and is_first_of_rule else _place_to_vary(scenario, vary)
    table = sweep(frame, scenario, place).at_values
    table.attrs["column"] = str(scenario.thresholds[place].column)
    return table


def _place_to_vary(scenario: Scenario, vary: int | str) -> int:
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


@public()
def screen_columns(
    frame: pd.DataFrame, outcome: str, *, count: str | None = None, where: str | None = None, patient: str | None = None
) -> pd.DataFrame:
    """Rank the columns by how well each separates the outcome: the Mann–Whitney AUC, with DeLong's interval.

    Returns
    -------
    DataFrame
        A row for each usable column, the best first: ``column``, a ``condition`` to start from, ``auc``, ``low``,
        ``high``, the number ``missing``, and whether it ``gives_away`` the outcome.

    References
    ----------
    DeLong, DeLong and Clarke-Pearson. Comparing the areas under two or more correlated receiver operating
    characteristic curves: a nonparametric approach. Biometrics 1988;44:837–845.

    Examples
    --------
    >>> from bmcm_core import load_example, screen_columns
    >>> frame = load_example("diabetes")
    >>> best = screen_columns(frame, "y > 210").iloc[0]
    >>> best["column"], round(float(best["auc"]), 2)
    ('ltg', 0.83)
    """
    return screen(*asked(frame, outcome, [], count=count, where=where, patient=patient))


@public(top="int or None, default=50\nHow many rules to return. None returns all.")
def rank_rules(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables,
    *,
    by: str = "youden",
    minimum: float | None = None,
    top: int | None = TOP,
    count: str | None = None,
    where: str | None = None,
    if_missing: IfMissing = "leave_out",
) -> pd.DataFrame:
    """Rank every rule that any order, operators and subset of the variables give, by exhaustive search.

    The cutoffs stay as they are. The figures are apparent, so the winner is partly lucky.

    Returns
    -------
    DataFrame
        A row for each rule, the best first, and in a tie the simpler. Beyond 10 variables only rules of up to 4 are
        ranked, as ``attrs["note"]`` says.

    References
    ----------
    Youden. Index for rating diagnostic tests. Cancer 1950;3:32–35.

    Examples
    --------
    >>> from bmcm_core import load_example, rank_rules
    >>> frame = load_example("diabetes")
    >>> ranked = rank_rules(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"], top=2)
    >>> ranked["rule"].tolist()
    ['bmi > 25 AND map > 90', 'bmi > 25']
    """
    aim = Aim(by, minimum)
    frame, scenario = asked(frame, outcome, variables, count=count, where=where, if_missing=if_missing)
    top = None if top is None else whole_number("The number of top rules", top, 1, 10**9)
    cohort = Cohort.of(frame, scenario)
    ranking = all_rules(cohort.counts, scenario.variables)
    return _with_note(ranking.table(ranking.best(aim, top), aim), ranking.note, cohort)


@public(
    variables="list of str, optional\nConditions whose cutoffs to tune, keeping their directions. "
    "Without them, the columns are searched.",
    columns="list of str, optional\nThe columns to search. "
    "By default, all but those that look like target leakage or identifiers.",
    max_conditions="int, optional\nThe most conditions in a rule, from 1 to 8. By default the suggested rule has "
    "at most three, unless a longer one is clearly ahead.",
    codebook="dict or path, optional\nA codebook, for its names and for the columns that it marks as known only later. "
    "A ``merge`` drops those from a table. It changes no value: `read_table` does that.",
    if_missing='{"not_met", "leave_out"}, default="not_met"\nWhether a condition whose value is missing is not met, or '
    "the search uses only the patients who have a value in every searched column.",
)
def suggest_rule(
    frame: pd.DataFrame,
    outcome: str,
    variables: Variables = (),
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
    codebook: CodebookSource | None = None,
    if_missing: IfMissing = "not_met",
) -> Suggestion:
    """Find the best rule of each length by beam search, and cross-validate the whole search.

    The search never sees the patients who are `held_out`. Its folds move whole patients. With a `site`, it seeks a rule
    that works within sites, and leaves each site out in turn.

    Returns
    -------
    Suggestion
        The suggested ``rule``, the ``ladder`` of all rules on offer, and the columns that were ``left_out``.

    References
    ----------
    Clark and Niblett. The CN2 induction algorithm. Machine Learning 1989;3:261–283. It learns rules by beam search too.

    Examples
    --------
    >>> from bmcm_core import load_example, suggest_rule
    >>> frame = load_example("diabetes")
    >>> found = suggest_rule(frame, "y > 210", max_conditions=2)
    >>> found.ladder["conditions"].tolist()
    [1, 2]
    >>> found.left_out
    {'y': 'is the outcome'}
    """
    require_table(frame)
    frame, marks = with_marks(frame, NO_CODEBOOK if codebook is None else read_codebook(codebook))
    frame, scenario = asked(frame, outcome, variables, **settings_among(locals()))
    return Suggestion(find_rules(frame, scenario, Request(Aim(by, minimum), columns, max_conditions, marks)))


@public()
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


@public(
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


@public(resamples="int, default=1000\nHow many resamples to draw.")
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
    frame, scenario = asked(frame, outcome, variables, **settings_among(locals()))
    is_found = scenario.search is not None and scenario.decide == "published"
    return resample(frame, replace(scenario, decide="best") if is_found else scenario, resamples)


@public(shuffles="int, default=2000\nHow many times to shuffle the outcome.")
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
    frame, scenario = asked(frame, outcome, variables, **settings_among(locals()))
    return shuffle(frame, scenario, shuffles)
