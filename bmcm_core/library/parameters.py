"""The parameters that the library's functions share: what each means, and how they become a scenario."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from bmcm_core.data.remarks import with_repeats_noted
from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import shown
from bmcm_core.method.steps import JudgedRule, run_scenario
from bmcm_core.question.conditions import Condition
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.phrases import in_signs, settings_in_signs
from bmcm_core.question.provenance import patients_by_row
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import SETTINGS, Scenario, revised
from bmcm_core.question.selection import Selection, selected
from bmcm_core.reporting.grids import Result

Variables = Sequence[str | Condition] | Rule
_Function = TypeVar("_Function", bound=Callable[..., Any])

_RECORD = "dict, optional\nPart of a saved scenario, which you need not write yourself: "
_SHARED = {
    "frame": "DataFrame\nThe study, with a row for each patient.",
    "outcome": 'str\nThe condition to predict, such as ``"y > 210"``.',
    "variables": 'list of str, Rule or str\nThe conditions, in order, such as ``["age > 45", "smoker"]``. Or the '
    "``rule`` of an earlier result, which brings its operators, its study design and the record of its search. Or a "
    "rule's whole text, which brings only its operators.",
    "iterations": "int, optional\nThe Monte Carlo iterations. By default, every operator row is counted exactly.",
    "seed": "int, default=0\nThe seed of all that is random.",
    "alpha": "float, default=0.05\nThe significance level of the tests. Intervals are always 95%.",
    "operators": 'list of {"and", "or", None}, optional\nAn entry for each slot. None leaves a slot to the method.',
    "interval": '{"wilson", "exact"}, default="wilson"\nThe interval of a rate: Wilson\'s, or Clopper and Pearson\'s.',
    "count": "str, optional\nIn a table of counts, the column that says how many patients each row stands for.",
    "tuned": "bool, default=False\nWhether the variables or cutoffs were picked for doing well in these patients.",
    "cross_validated": "float, optional\nWith `tuned`, the search's cross-validated Youden's J, for the warning.",
    "where": "str, optional\nA condition. Only the patients who meet it are analysed.",
    "decide": '{"published", "adjusted", "best"}, default="published"\nWhat picks the operators: the paper\'s χ² test, '
    "the chance-adjusted test, or the highest Youden's J.",
    "fixed": '{"nothing", "variables", "cutoffs", "rule"}, default="nothing"\nWhat was prespecified before anyone saw '
    "these patients.",
    "held_out": "str or float, optional\nPatients to set aside for a later test: a condition, or a random share.",
    "split_seed": "int, optional\nThe seed that draws the share `held_out`. By default it is `seed`.",
    "patient": "str, optional\nA column. Rows that share its value are one patient.",
    "site": "str, optional\nThe column that names each row's hospital or centre.",
    "prevalence": "float, optional\nThe prevalence where the rule will be used. By default, the study's own.",
    "if_missing": '{"leave_out", "not_met"}, default="leave_out"\nWhether a patient who lacks a value in use is left '
    "out, or counts as not meeting that condition.",
    "comparator": 'str, optional\nA published rule for `validate_rule` to compare with, written as ``"name: rule"``.',
    "search": f"{_RECORD}the search that picked the rule.",
    "testing": f"{_RECORD}the tests that were made on the held-out patients.",
    "tuned_on": f"{_RECORD}the patients whom the tuning saw.",
    "split_outcome": "str, optional\nThe outcome that the share `held_out` was drawn by. By default it is `outcome`.",
    "record": f"{_RECORD}which patients were seen, and which rules were tested on them.",
    "candidates": f"{_RECORD}the columns that were ticked or unticked for the search.",
    "by": '{"youden", "accuracy", "specificity", "sensitivity"}, default="youden"\nWhat a rule should maximise. The '
    "last two need `minimum`.",
    "minimum": 'float, optional\nThe least sensitivity when `by` is "specificity", and the reverse.',
    "**settings": "dict\nAny further keyword of `analyze`.",
}


def public(**own: str) -> Callable[[_Function], _Function]:
    """Writes the Parameters section of a function's docstring, and lets its keywords override a rule's settings.

    ``own`` adds to the shared explanations or replaces them. Each has the type on its first line, and then the meaning.
    """

    def document(function: _Function) -> _Function:
        lines = ["Parameters", "----------"]
        for parameter in inspect.signature(function).parameters.values():
            name = f"**{parameter.name}" if parameter.kind is parameter.VAR_KEYWORD else parameter.name
            kind, _, meaning = (_SHARED | own)[name].partition("\n")
            lines += [f"{name} : {kind}", textwrap.indent(textwrap.fill(meaning, 100), "    ")]
        before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("Returns\n")
        function.__doc__ = before + "\n".join([*lines, "", heading]) + after
        return cast(_Function, _with_explicit_keywords(function))

    return document


def _with_explicit_keywords(function: Callable[..., Any]) -> Callable[..., Any]:
    """A rule brings its old settings, and a keyword overrides them even if it is given as its default."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        defaults = {name: getattr(Scenario, name) for name, value in keywords.items() if _is_default(name, value)}
        if "tuned" in defaults:
            defaults["cross_validated"] = None

        def overridden(value: Any) -> Any:
            if isinstance(value, JudgedRule) and value.origin and defaults:
                return replace(value, origin=revised(value.origin, replace(value.origin, **defaults)))
            return value

        return function(*map(overridden, arguments), **{name: overridden(each) for name, each in keywords.items()})

    return call


def _is_default(name: str, value: Any) -> bool:
    """The type is checked first, because a DataFrame would be compared cell by cell."""
    return name in SETTINGS and isinstance(value, str | Real | None) and value == getattr(Scenario, name)


def settings_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's ``locals()`` that a scenario takes, so that no keyword is listed twice or forgotten."""
    return {name: value for name, value in arguments.items() if name in SETTINGS or name == "operators"}


def scenario_of(frame: pd.DataFrame, outcome: str, variables: Variables, **settings: Any) -> Scenario:
    """A rule from an earlier result brings its settings and its record.

    With ``fixed="rule"`` it brings only the record, and only if it was judged on some of these patients.
    """
    if isinstance(outcome, pd.Series | np.ndarray):
        raise InputError(
            "The outcome must be a condition such as “y > 210”. Add these values to the frame as a column."
        )
    if isinstance(variables, Result):
        raise InputError(f"Pass the {type(variables).__name__}’s rule, as in result.rule, and not the whole result.")
    if isinstance(variables, str):
        variables = Rule.of(parse_condition(in_signs(variables, frame)))
    scenario = Scenario.parse(**settings_in_signs({"outcome": outcome, "variables": variables, **settings}, frame))
    if isinstance(variables, JudgedRule) and variables.origin and scenario.fixed == "rule":
        if _was_judged_on(frame, variables, variables.origin, scenario.resolved(frame).selection):
            scenario = replace(scenario, record=variables.origin.record)
    elif isinstance(variables, JudgedRule) and variables.origin:
        origin = variables.origin.with_rule(variables)
        given = {"outcome": scenario.outcome, "operators": scenario.operators, **scenario.chosen()}
        scenario = revised(origin, Scenario.parse(**origin.to_dict() | given).resolved(frame))
    return scenario.resolved(frame)


def _was_judged_on(frame: pd.DataFrame, rule: JudgedRule, origin: Scenario, selection: Selection) -> bool:
    """Whether the rule's table counts any patient of ``selection``. Other data hardly ever gives the same table."""
    try:
        found = run_scenario(selected(frame, origin.selection), replace(origin.with_rule(rule), iterations=None))
    except InputError:
        return False
    before, now = (patients_by_row(frame, each) for each in (origin.selection, selection))
    return rule.table == found.leading.table and bool((before * now).any())


def asked(frame: pd.DataFrame, outcome: str, variables: Variables, **settings: Any) -> tuple[pd.DataFrame, Scenario]:
    """The selected patients, and the scenario with the record that they have now been seen."""
    scenario = scenario_of(frame, outcome, variables, **settings)
    frame = with_repeats_noted(frame)
    return selected(frame, scenario.selection), shown(frame, scenario)
