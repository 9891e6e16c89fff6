"""Held-out Youden's J of the suggested rule, beside a tree and a regression on the same folds."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from bmcm_core.question.aims import Aim
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.suggestion import tune
from tests.benchmarks.public_data import checking_sets, tuning_sets


def rule(frame, outcome):
    """Each variable's direction comes from the training patients."""
    signs = {name: ">" if column[outcome].mean() > column[~outcome].mean() else "<" for name, column in frame.items()}
    scenario = Scenario.parse("y", [f"`{name}` {sign} 0" for name, sign in signs.items()])
    return tune(frame, outcome, scenario, Aim(), outcome.mean())


def tree(frame, outcome):
    return DecisionTreeClassifier(max_depth=3, class_weight="balanced", random_state=0).fit(frame, outcome)


def regression(frame, outcome):
    return make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced")).fit(frame, outcome)


def held_out(fit, frame, outcome):
    scores = []
    for train, test in RepeatedStratifiedKFold(n_splits=5, n_repeats=10, random_state=7).split(frame, outcome):
        flagged = np.asarray(fit(frame.iloc[train], outcome[train]).predict(frame.iloc[test]), bool)
        scores.append(flagged[outcome[test]].mean() - flagged[~outcome[test]].mean())
    return np.mean(scores)


def main():
    for title, sets in (
        ("Sets that the search's constants were chosen on", tuning_sets),
        ("Other sets", checking_sets),
    ):
        scores = {
            name: {fit.__name__: held_out(fit, *data) for fit in (rule, tree, regression)} for name, *data in sets()
        }
        table = pd.DataFrame(scores).T
        table.loc["mean"] = table.mean()
        print(f"{title}\n{table.round(3).to_string()}")
