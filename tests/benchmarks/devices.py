"""What each of BMCM's own devices gains: the same studies with it, and without."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.model_selection import RepeatedStratifiedKFold

from bmcm_core.evidence import max_statistic
from bmcm_core.method.paired import Right
from bmcm_core.question.evaluation import answers
from bmcm_core.search import ladder
from tests import simulating as study
from tests.benchmarks import public_data
from tests.benchmarks.accuracy import over_columns, short_rule, usable, youden
from tests.benchmarks.verdicts import any_green, beats_one_test, show


def short_rules():
    def held_out(frame):
        case = frame.case.to_numpy(bool)
        folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=7).split(frame, case)
        rules = ((short_rule(over_columns(frame.iloc[train])), test) for train, test in folds)
        return np.mean([youden(answers(rule.condition, frame.iloc[test]).yes, case[test]) for rule, test in rules])

    return pd.Series({name: held_out(usable(frame)) for name, frame in public_data.whole_checking_studies()})


def useless_addition(title):
    show(title, partial(study.useless_additions, kind="most"), beats_one_test, (2, 5), 60)


def long_rule_on_noise(title):
    show(title, study.dragging, any_green, (12,), 40)


def main():
    distilled = short_rules()
    with patch.object(ladder, "_MOST_DISTILLED", 0):
        gain = distilled - short_rules()
    print(f"  The short rule's J is {distilled.mean():.3f}. Distillation adds {gain.mean():+.3f} ± {gain.sem():.3f}")
    useless_addition("A useless addition beats one test")
    with patch.object(Right, "reach", lambda *_: (0, 0)):
        useless_addition("The same, without the second interval")
    long_rule_on_noise("Green on noise, 12 variables")
    with patch.object(max_statistic, "_SHORTFALL", 0):
        long_rule_on_noise("The same, without the allowance")
