"""Whatever a program passes to a public function, it gets a result or an InputError."""

import contextlib
import doctest
import inspect
import io
import json
import math
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import bmcm_core
from bmcm_core.question.scenario import SETTINGS, Scenario
from tests.driving import ROOT
from tests.plain import PAPER

FUNCTIONS = [item for name in bmcm_core.__all__ if inspect.isfunction(item := getattr(bmcm_core, name))]
ODD = [None, True, -1, np.float32(0.5), Fraction(1, 2), 10**400, math.nan, "", b"x", [[1]], {}, np.array([1, 2]), 1j]
NEEDS = {"minimum": {"by": "sensitivity"}, "cross_validated": {"tuned": True}}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_odd_values_give_a_result_or_an_input_error(diabetes, function):
    names = inspect.signature(function).parameters
    usual = {"frame": diabetes, **PAPER, "name": "diabetes", "source": b"a,b\n1,2\n"}
    usual["options"] = {"Today": "bmi > 30", "Lower": "bmi > 27"}
    usual = {name: value for name, value in usual.items() if name in names}
    assert str(function(**usual))
    for name in names:
        for value in ODD:
            with contextlib.suppress(bmcm_core.InputError):
                result = function(**usual | NEEDS.get(name, {}) | {name: value})
                assert str(result)
                if function in (
                    bmcm_core.analyze,
                    bmcm_core.suggest_rule,
                    bmcm_core.assess_rule,
                    bmcm_core.validate_rule,
                ):
                    json.dumps(result.to_dict(), allow_nan=False)


def test_analyze_takes_every_setting_with_its_default():
    parameters = inspect.signature(bmcm_core.analyze).parameters
    assert {name: parameters[name].default for name in SETTINGS} == {name: getattr(Scenario, name) for name in SETTINGS}


RESULTS = [function for function in FUNCTIONS if "variables" in inspect.signature(function).parameters]


def documented(diabetes):
    results = [function(diabetes, **PAPER) for function in RESULTS]
    rule = results[0].rule
    kinds = [type(result) for result in (*results, rule) if not isinstance(result, pd.DataFrame)]
    return [*(getattr(bmcm_core, name) for name in bmcm_core.__all__), *kinds, type(rule).predict]


def test_all_that_is_public_has_an_example_that_runs_and_explains_each_parameter(diabetes):
    for item in documented(diabetes):
        text = inspect.getdoc(item)
        example = doctest.DocTestParser().get_doctest(text, {"pd": pd}, item.__name__, None, 0)
        failed, attempted = doctest.DocTestRunner().run(example)
        assert (item.__name__, failed, attempted > 0) == (item.__name__, 0, True)
        if inspect.isfunction(item) or item is bmcm_core.RuleClassifier:
            section = re.search(r"Parameters\n-+\n(.*?)\n\n\w+\n---", text, re.DOTALL)[1]
            names = [name for name in inspect.signature(item).parameters if name != "self"]
            assert re.findall(r"^\**(\w+) : .+\n    \S", section, re.MULTILINE) == names


@pytest.mark.parametrize("function", RESULTS, ids=lambda function: function.__name__)
def test_a_result_prints_in_a_windows_code_page_and_is_a_table_in_a_notebook(diabetes, function):
    frame = diabetes.rename(columns={"bmi": "<b>$bmi$"})
    result = function(frame, "y > 210", ["age > 45", "`<b>$bmi$` > 25"])
    for encoding in ("cp1252", "cp437", "ascii"):
        with contextlib.redirect_stdout(console := io.TextIOWrapper(io.BytesIO(), encoding)):
            print(result)
        console.seek(0)
        assert "?" not in console.read()
    shown = result._repr_html_()
    assert ("<table" in shown, "<b>" in shown) == (True, False)


@pytest.mark.parametrize("function", RESULTS, ids=lambda function: function.__name__)
def test_every_function_takes_a_rule_that_another_returned(diabetes, function):
    rule = bmcm_core.analyze(diabetes, **PAPER, operators=["or", "and"]).rule
    as_text = {"operators": ["or", "and"]} if "operators" in inspect.signature(function).parameters else {}
    assert str(function(diabetes, "y > 210", rule)) == str(function(diabetes, **PAPER, **as_text))


def test_a_found_rule_brings_the_record_of_its_search(diabetes):
    found = bmcm_core.suggest_rule(diabetes, "y > 210", max_conditions=2, seed=4)
    by_rule = bmcm_core.validate_rule(diabetes, "y > 210", found.rule)
    assert by_rule.evidence.kind == "cross_validated"
    assert by_rule.to_dict() == bmcm_core.validate_rule(diabetes, **found.scenario.to_dict()).to_dict()
    assert bmcm_core.validate_rule(diabetes, "y > 210", found.rule, held_out=0.4).verdict.tone != "good"
    assert bmcm_core.analyze(diabetes, "y > 100", found.rule).scenario.cross_validated is None
    assert bmcm_core.validate_rule(diabetes, "y > 210", by_rule.rule).evidence.kind == "cross_validated"
    assert "held-out" in bmcm_core.validate_rule(diabetes[::2], "y > 210", found.rule).verdict.reason
    assert bmcm_core.bootstrap(diabetes, "y > 210", found.rule, resamples=50).no_rule == 0
    for text in found.ladder.rule:
        assert bmcm_core.analyze(diabetes, "y > 210", [text]).rule.table.total == len(diabetes)
        assert bmcm_core.analyze(diabetes, "y > 210", text).rule.text == text


def test_a_whole_rule_is_swept_at_its_first_cutoff(diabetes):
    rule = "sex == 2 and (bmi > 30 or ltg > 5)"
    swept = bmcm_core.sweep_cutoff(diabetes, "y > 210", rule)
    assert swept.attrs["column"] == "bmi"
    assert swept.query("cutoff == 30").tp.item() == len(diabetes.query(f"y > 210 and {rule}"))


def test_a_notebook_shows_the_subgroups_and_a_short_rule(diabetes):
    result = bmcm_core.validate_rule(diabetes, **PAPER, by="sex")
    men = result.groups["2"].table
    assert f"({men.tp} of {men.cases})" in result._repr_html_()
    assert repr(result.rule) == "<Rule age > 45 AND bmi > 25 AND map > 90: Table(tp=65, fp=65, fn=46, tn=266)>"


def test_the_version_is_the_packages():
    assert f'version = "{bmcm_core.__version__}"' in (ROOT / "pyproject.toml").read_text(encoding="utf-8")
