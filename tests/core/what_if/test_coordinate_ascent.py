import itertools

import numpy as np
import pandas as pd
import pytest

from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.illustrations import coordinate_ascent
from tests import plain


def youden(frame, conditions, operators):
    flags = [plain.expression(bits, operators) for bits in zip(*map(frame.eval, conditions), strict=True)]
    cells = plain.table(flags, frame.y > 0)
    return cells["tp"] / (cells["tp"] + cells["fn"]) - cells["fp"] / (cells["fp"] + cells["tn"])


@pytest.mark.parametrize("seed", range(3))
def test_no_single_cutoff_or_direction_does_better_than_the_end_of_the_ascent(seed):
    frame = pd.DataFrame(np.random.default_rng(seed).integers(0, 6, (40, 4)), columns=[*"abcy"])
    top = coordinate_ascent(frame, Scenario.parse("y > 0", ["a > 2", "b > 2", "c > 2"], ["and", None]))
    assert (str(top.outcome), top.operators[0]) == ("y > 0", "and")
    conditions = [*map(str, top.variables)]
    reached = youden(frame, conditions, top.operators)
    for (place, column), sign, cutoff in itertools.product(enumerate("abc"), (">", "<="), range(6)):
        changed = [*conditions[:place], f"{column} {sign} {cutoff}", *conditions[place + 1 :]]
        assert youden(frame, changed, top.operators) <= reached + 1e-12


def test_it_finds_a_rule_with_another_operator_and_direction():
    frame = pd.DataFrame(itertools.product(range(10), repeat=2), columns=["a", "b"]).eval("y = a > 7 or b <= 1")
    top = coordinate_ascent(frame, Scenario.parse("y", ["a > 4", "b > 4"]))
    assert ([*map(str, top.variables)], top.operators) == (["a > 7", "b <= 1"], ("or",))
