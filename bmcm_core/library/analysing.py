"""The method itself, and what other rules, orders and cutoffs would give."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.library.parameters import Variables, asked, documented, with_censoring_noted
from bmcm_core.limits import whole_number
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.matrices import Matrices, build_matrices, first_patients
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.columns import given_names
from bmcm_core.question.options import Option, with_option
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Decide, Fixed, IntervalMethod, Scenario
from bmcm_core.question.settings import IfMissing
from bmcm_core.question.words import folded
from bmcm_core.reporting.analysis import Analysis
from bmcm_core.what_if.comparison import compare, rule_of
from bmcm_core.what_if.orders import all_orders
from bmcm_core.what_if.sweep import sweep


@documented()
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
    findings = run_scenario(*asked(**locals()))
    return Analysis(**vars(replace(findings, leading=findings.portable_rule)))


@documented(patients="int, default=25\nHow many of the first patients to write out.")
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


@documented(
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
    settings = {"prevalence": prevalence, "where": where, "count": count, "patient": patient, "site": site}
    patients, scenario = asked(frame, outcome, [], if_missing=if_missing, **settings)
    kept: tuple[Option, ...] = ()
    for name, rule in options.items():
        kept = with_option(kept, Option.read(name, rule, scenario, frame))
    rules = {name: rule_of(frame, option.scenario) for name, option in zip(options, kept, strict=True)}
    return compare(patients, scenario, rules).to_frame()


@documented()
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
    frame, scenario = asked(**locals())
    orders = all_orders((cohort := Cohort.of(frame, scenario)).counts, scenario)
    orders.table.attrs["note"] = with_censoring_noted(orders.note, cohort)
    return orders.table


@documented(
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
    patients = {"count": count, "where": where, "if_missing": if_missing}
    frame, scenario = asked(frame, outcome, variables, operators=operators, alpha=alpha, decide=decide, **patients)
    own = [place for place in scenario.thresholds if place not in scenario.leaf_places(0)]
    is_whole = isinstance(variables, Rule | str) and isinstance(vary, int) and vary == 0
    vary = (
        given_names(frame).get(folded(vary), vary)
        if isinstance(vary, str) and vary not in (*frame, "outcome")
        else vary
    )
    place = own[0] if own and is_whole else _threshold(scenario, vary)
    table = sweep(frame, scenario, place).at_values
    table.attrs["column"] = str(scenario.thresholds[place].column)
    return table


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
