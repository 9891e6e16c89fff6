import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from bmcm_core import RuleClassifier, suggest_rule
from tests.ward import ward


@parametrize_with_checks([RuleClassifier(max_conditions=2)])
@pytest.mark.slow
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_finds_the_librarys_rule_in_text_and_gaps_and_keeps_the_labels():
    frame = ward(300).drop(columns="id")
    X, y = frame.drop(columns="septic"), frame.septic.map({0: "no", 1: "yes"})
    model = RuleClassifier().fit(X, y)
    assert model.rule_ == suggest_rule(frame, "septic", columns=list(X), max_conditions=3).rule
    flags = model.rule_.predict(X)
    assert (model.predict(X)[flags.notna()] == np.where(flags.dropna(), "yes", "no")).all()


def test_it_takes_no_seed_as_scikit_learn_does():
    X = pd.DataFrame({"a": [0, 0, 1, 1] * 20, "b": [0, 1] * 40})
    assert RuleClassifier(random_state=None).fit(X, X.a & X.b).rule_.text == "a AND b"


@pytest.mark.slow
def test_it_works_in_a_pipeline_under_cross_validation(diabetes):
    pipeline = make_pipeline(SimpleImputer(), RuleClassifier(max_conditions=2))
    scores = cross_val_score(pipeline, diabetes.drop(columns="y"), diabetes.y > 210, cv=3, scoring="balanced_accuracy")
    assert scores.mean() > 0.68


@pytest.mark.parametrize("flag_undecided", [False, True])
def test_a_missing_value_matters_only_where_it_would_decide(flag_undecided):
    X = pd.DataFrame({"a": [0, 0, 1, 1] * 20, "b": [0, 1] * 40})
    model = RuleClassifier(flag_undecided=flag_undecided).fit(X, X.a | X.b)
    assert model.predict(pd.DataFrame({"a": [1, 0, 0], "b": [np.nan, 0, np.nan]})).tolist() == [1, 0, flag_undecided]


@pytest.mark.slow
def test_nothing_else_needs_scikit_learn():
    script = """
import sys
sys.modules["sklearn"] = None
from bmcm_core import *
import bmcm_core, dashboard.cli.commands, dashboard.cli.serve
try:
    bmcm_core.RuleClassifier
except ImportError as error:
    print(error)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "pip install scikit-learn" in printed
