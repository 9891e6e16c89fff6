import numpy as np
import pandas as pd
import pytest

from bmcm_core.evidence.participants import characteristics
from bmcm_core.question.scenario import Scenario

RNG = np.random.default_rng(4)
STUDY = pd.DataFrame(
    {
        "crp": np.where(RNG.random(90) < 0.2, np.nan, RNG.gamma(2, 20, 90).round(1)),
        "smoker": RNG.choice(["yes", "no", None], 90),
        "surgeon": ["Dr A"] * 50 + ["Dr B"] * 35 + ["Dr C"] * 3 + ["Dr D", None],
        "grade": RNG.integers(1, 4, 90),
        "seen": pd.Timestamp("2021-01-01") + pd.to_timedelta(np.arange(90), "D"),
        "note": [f"note {row}" for row in range(90)],
        "y": RNG.choice([1, 0, np.nan], 90, p=[0.4, 0.5, 0.1]),
    }
)
GROUPS = [STUDY[STUDY.y == 1], STUDY[STUDY.y == 0]]


def described(frame, columns, **settings):
    found = characteristics(frame, Scenario.parse("y", [], **settings), columns)
    return found.sizes, {each.column: each for each in found.columns}


def test_it_agrees_with_pandas():
    sizes, found = described(STUDY, ["crp", "smoker", "grade", "seen", "note", "absent", "crp / grade"])
    assert (sizes, list(found)) == ([*map(len, GROUPS)], ["crp", "smoker", "grade", "seen", "crp / grade"])
    for side, group in enumerate(GROUPS):
        for name in ("crp", "crp / grade"):
            assert found[name].quartiles[side] == pytest.approx(group.eval(name).quantile([0.25, 0.5, 0.75]).tolist())
        for name in ("crp", "smoker"):
            assert (found[name].known[side], found[name].missing[side]) == (
                group[name].count(),
                group[name].isna().sum(),
            )
        assert [counts[side] for counts in found["smoker"].levels.values()] == [(group.smoker == "yes").sum()]
        assert [counts[side] for counts in found["grade"].levels.values()] == group.groupby("grade").size().tolist()
        assert found["seen"].quartiles[side][1] == (group.seen.median() - pd.Timestamp(0)) / pd.Timedelta(days=1)
    assert [name for name, each in found.items() if each.is_dates] == ["seen"]


def test_a_table_of_counts_describes_its_patients():
    counted = STUDY.assign(n=RNG.integers(0, 4, 90))
    each_on_a_row = counted.loc[counted.index.repeat(counted.n)]
    columns = ["crp", "smoker", "grade"]
    assert described(counted, columns, count="n") == described(each_on_a_row, columns)


def test_nothing_singles_a_patient_out():
    study = STUDY.assign(y=[1] * 4 + [0] * 86)
    _, found = described(study, ["seen", "surgeon"])
    assert [each is None for each in found["seen"].quartiles] == [True, False]
    levels = {leaf and leaf.levels[0]: counts for leaf, counts in found["surgeon"].levels.items()}
    assert levels == {"Dr A": [4, 46], "Dr B": [0, 35], None: [0, 4]}
