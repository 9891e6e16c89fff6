"""Held-out Youden's J of the suggested rule, beside a regression and a tree on the same columns and folds.

A patient whom the rule cannot decide counts as a wrong answer. The others answer for everyone: they get the median
for a missing value, and a column that marks it. With balanced classes, their threshold of a half is the one for J.
"""

from unittest.mock import patch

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
from bmcm_core.search import ladder
from bmcm_core.search.offers import find_rules
from bmcm_core.search.plans import Request, plan
from tests.benchmarks import public_data

_REGRESSION = LogisticRegression(class_weight="balanced", solver="newton-cholesky")
MODELS = {
    "regression": _REGRESSION,
    "tuned regression": GridSearchCV(_REGRESSION, {"C": np.logspace(-3, 1, 5)}, scoring="roc_auc", cv=3),
    "depth-3 tree": DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0),
}
WITHOUT = {"unsmoothed": {"_BANDWIDTH": 1e-9}, "undistilled": {"_MOST_DISTILLED": 0}}
WITHOUT["neither"] = WITHOUT["unsmoothed"] | WITHOUT["undistilled"]


def over_columns(frame):
    return frame, Scenario.parse("case", []), Request(columns=list(frame.columns))


def on_variables(frame):
    """Each variable's direction comes from the training patients."""
    means = frame.groupby("case").mean()
    variables = [f"`{name}` {'>' if column[True] > column[False] else '<'} 0" for name, column in means.items()]
    return frame, Scenario.parse("case", variables).resolved(frame), Request()


def youden(yes, no, case):
    return yes[case].mean() + no[~case].mean() - 1


def short_rule(question):
    ready = plan(*question)
    found = ready.ladder(np.ones(len(ready.rows), bool))
    return found.rules[found.preferred]


def rules(question):
    """The default; each rung, or the simpler rule that stands in for it; and the short rule without each device."""
    found = find_rules(*question)
    offered = {offer.rung: offer.rule for offer in found.ladder}
    named = {"default": found.default.rule}
    for rung in plan(*question).search.rungs:
        simpler = max(own for own in offered if own <= rung and own.conditions <= rung.conditions)
        named[f"{'count ' * rung.is_counted}{rung.conditions}"] = offered[simpler]
    named["short"] = short_rule(question)
    for name, constants in WITHOUT.items():
        with patch.multiple(ladder, **constants):
            named[name] = short_rule(question)
    return named, found.default.rung


def held_out(frame, ask, repeats):
    case = frame.case.to_numpy(bool)
    frame = frame[sorted(screen_columns(frame, "case")["column"], key=frame.columns.get_loc)].assign(case=case)
    numbers, scores = pd.get_dummies(frame.drop(columns="case")).to_numpy(float), []
    for train, test in RepeatedStratifiedKFold(n_splits=5, n_repeats=repeats, random_state=7).split(frame, case):
        named, rung = rules(ask(frame.iloc[train]))
        row = {"conditions": rung.conditions, "counted": rung.is_counted}
        row |= {name: youden(*answers(rule.condition, frame.iloc[test]), case[test]) for name, rule in named.items()}
        for name, model in MODELS.items():
            fitted = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler(), model)
            flagged = fitted.fit(numbers[train], case[train]).predict(numbers[test])
            row[name] = youden(flagged, ~flagged, case[test])
        scores.append(row)
    return pd.DataFrame(scores).mean()


def compare(title, studies, ask, repeats=3):
    table = pd.DataFrame({name: held_out(frame, ask, repeats) for name, frame in studies}).T
    print(f"{title}\n{pd.concat([table, table.mean().to_frame('mean').T]).round(3).to_string()}")
    for first, second in [("default", name) for name in MODELS] + [("short", name) for name in WITHOUT]:
        lead = table[first] - table[second]
        print(f"  {first} − {second}: {lead.mean():+.3f}, with a standard error of {lead.sem():.3f}", flush=True)


def main():
    compare("All columns, studies kept apart", public_data.whole_checking_studies(), over_columns)
    compare("Four given variables, sets kept apart", public_data.checking_sets(), on_variables)
    compare("All columns, studies used for tuning", public_data.whole_tuning_studies(), over_columns)
    compare("Four given variables, sets used for tuning", public_data.tuning_sets(), on_variables)
