"""Held-out Youden's J of the suggested rule, beside a regression and a tree on the same columns and folds.

For a rule, a missing value is not met. The others get the median for it, and a column that marks it.
With balanced classes, their threshold of a half is the one for J.
BMCM_TUNING adds the studies on which the search's constants were set.
"""

import os

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from bmcm_core import screen_columns
from bmcm_core.question.evaluation import answers
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.ladder import Request, plan
from bmcm_core.search.suggestions import find_rules
from tests.benchmarks import public_data

_REGRESSION = LogisticRegression(class_weight="balanced", solver="newton-cholesky")
MODELS = {
    "regression": _REGRESSION,
    "tuned regression": GridSearchCV(_REGRESSION, {"C": np.logspace(-3, 1, 5)}, scoring="roc_auc", cv=3),
    "depth-3 tree": DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0),
}


def over_columns(frame):
    return frame, Scenario.parse("case", [], if_missing="not_met"), Request(columns=list(frame.columns))


def on_variables(frame):
    """Each variable's direction comes from the training patients."""
    means = frame.groupby("case").mean()
    variables = [f"`{name}` {'>' if column[True] > column[False] else '<'} 0" for name, column in means.items()]
    return frame, Scenario.parse("case", variables).resolved(frame), Request()


def youden(flagged, case):
    return flagged[case].mean() - flagged[~case].mean()


def short_rule(question):
    ready = plan(*question)
    found = ready.ladder(np.ones(len(ready.rows), bool))
    return found.rules[found.preferred]


def rules(question):
    """The default; each rung, or the simpler rule that stands in for it."""
    found = find_rules(*question)
    offered = {offer.rung: offer.rule for offer in found.ladder}
    named = {"default": found.default.rule}
    for rung in plan(*question).search.rungs:
        simpler = max(own for own in offered if own <= rung and own.conditions <= rung.conditions)
        named[f"{'count ' * rung.is_counted}{rung.conditions}"] = offered[simpler]
    return named, found.default.rung


def usable(frame):
    columns = sorted(screen_columns(frame, "case")["column"], key=frame.columns.get_loc)
    return frame[columns].assign(case=frame.case.to_numpy(bool))


def held_out(frame, ask, repeats):
    frame = usable(frame)
    case = frame.case.to_numpy()
    numbers, scores = pd.get_dummies(frame.drop(columns="case")).to_numpy(float), []
    for train, test in RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=7).split(frame, case):
        named, rung = rules(ask(frame.iloc[train]))
        row = {"conditions": rung.conditions, "counted": rung.is_counted}
        row |= {name: youden(answers(rule.condition, frame.iloc[test]).yes, case[test]) for name, rule in named.items()}
        for name, model in MODELS.items():
            fitted = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler(), model)
            flagged = fitted.fit(numbers[train], case[train]).predict(numbers[test])
            row[name] = youden(flagged, case[test])
        scores.append(row)
    return pd.DataFrame(scores).mean()


def compare(title, studies, ask, repeats=2):
    table = pd.DataFrame({name: held_out(frame, ask, repeats) for name, frame in studies}).T
    print(f"{title}\n{pd.concat([table, table.mean().to_frame('mean').T]).round(3).to_string()}")
    for name in MODELS:
        lead = table["default"] - table[name]
        print(f"  default − {name}: {lead.mean():+.3f}, with a standard error of {lead.sem():.3f}", flush=True)


def main():
    compare("All columns, studies kept apart", public_data.whole_checking_studies(), over_columns)
    compare("Four given variables, sets kept apart", public_data.checking_sets(), on_variables)
    if os.environ.get("BMCM_TUNING"):
        compare("All columns, studies used for tuning", public_data.whole_tuning_studies(), over_columns)
        compare("Four given variables, sets used for tuning", public_data.tuning_sets(), on_variables)
