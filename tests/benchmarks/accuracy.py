"""Held-out Youden's J of the suggested rule, beside a regression and a tree on the same columns and folds.

A patient whom the rule cannot decide counts as a wrong answer. The others answer for everyone: they get the median
for a missing value, and a column that marks it. With balanced classes, their threshold of a half is the one for J.
"""

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import leaves
from bmcm_core.question.evaluation import answers
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.plans import on_variables, over_columns
from bmcm_core.search.usable import known_patients, usable_columns
from tests.benchmarks import public_data

_REGRESSION = LogisticRegression(class_weight="balanced", solver="newton-cholesky")
MODELS = {
    "regression": _REGRESSION,
    "tuned regression": GridSearchCV(_REGRESSION, {"C": np.logspace(-3, 1, 5)}, scoring="roc_auc", cv=3),
    "depth-3 tree": DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0),
}


def question(frame, variables=()):
    scenario = Scenario.parse("case", variables).resolved(frame)
    return frame, scenario, known_patients(frame, scenario), Aim(), np.random.default_rng(0)


def rule_over_columns(frame):
    return over_columns(*question(frame), names=frame.columns).rule()


def rule_on_variables(frame):
    """Each variable's direction comes from the training patients."""
    means = frame.groupby("case").mean()
    variables = [f"`{name}` {'>' if column[True] > column[False] else '<'} 0" for name, column in means.items()]
    return on_variables(*question(frame, variables)).rule()


def youden(yes, no, case):
    return yes[case].mean() + no[~case].mean() - 1


def held_out(frame, search, repeats):
    case = frame.case.to_numpy(bool)
    frame = frame[usable_columns(*question(frame)[:2])].assign(case=case)
    numbers, scores = pd.get_dummies(frame.drop(columns="case")).to_numpy(float), []
    for train, test in RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=7).split(frame, case):
        rule = search(frame.iloc[train])
        yes, no = answers(rule.condition, frame.iloc[test])
        row = {"conditions": len([*leaves(rule.condition)]), "undecided": np.mean(~yes & ~no)}
        row["rule"] = youden(yes, no, case[test])
        for name, model in MODELS.items():
            fitted = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler(), model)
            flagged = fitted.fit(numbers[train], case[train]).predict(numbers[test])
            row[name] = youden(flagged, ~flagged, case[test])
        scores.append(row)
    return pd.DataFrame(scores).mean()


def compare(title, studies, search, repeats=5):
    table = pd.DataFrame({name: held_out(frame, search, repeats) for name, frame in studies}).T
    lead = table.rule - table.regression
    table.loc["mean"] = table.mean()
    print(f"{title}\n{table.round(3).to_string()}")
    print(f"  Rule − regression: {lead.mean():+.3f}, with a standard error of {lead.sem():.3f} over the studies")


def main():
    compare("All columns, studies that set the constants", public_data.whole_tuning_studies(), rule_over_columns)
    compare("All columns, studies kept apart", public_data.whole_checking_studies(), rule_over_columns)
    compare("Four given variables, sets that set the constants", public_data.tuning_sets(), rule_on_variables)
    compare("Four given variables, sets kept apart", public_data.checking_sets(), rule_on_variables)
