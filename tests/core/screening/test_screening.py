import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, load_example
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.scenario import Scenario
from bmcm_core.screening.columns import favoured, screen


def asking(outcome, **settings):
    return Scenario.parse(outcome, [], **settings)


def test_the_diabetes_columns_have_their_reference_values(diabetes):
    table = screen(diabetes, asking("y > 210")).set_index("column")
    expected = {"ltg": 0.8292, "bmi": 0.8269, "map": 0.7672, "tch": 0.7470, "hdl": 0.7093}
    assert table.auc[list(expected)].to_dict() == pytest.approx(expected, abs=5e-5)
    assert list(table.index[:4]) == list(expected)[:4]
    assert table.condition["hdl"].startswith("hdl <= ")
    assert "y" not in table.index


def test_the_interval_is_delongs_by_every_pair(diabetes):
    diabetes.loc[:40, "hdl"] = np.nan
    row = screen(diabetes, asking("y > 210")).set_index("column").loc["hdl"]
    used = diabetes.dropna()
    wins = (np.sign(used.hdl[used.y <= 210].to_numpy() - used.hdl[used.y > 210].to_numpy()[:, None]) + 1) / 2
    error = np.sqrt(sum(wins.mean(axis=axis).var(ddof=1) / wins.shape[1 - axis] for axis in (0, 1)))
    assert [row.low, row.auc, row.high] == pytest.approx(wins.mean() + 1.959964 * error * np.array([-1, 0, 1]))
    assert row.missing == 41


def test_counts_stand_for_patients(diabetes):
    counted = diabetes.assign(n=np.arange(442) % 3, bmi=diabetes.bmi.mask(diabetes.age > 70))
    patients = counted.loc[counted.index.repeat(counted.n)].drop(columns="n")
    tables = screen(counted, asking("y > 210", count="n")), screen(patients, asking("y > 210"))
    pd.testing.assert_frame_equal(*(table.drop(columns="condition") for table in tables))


def test_a_category_is_screened_by_its_best_level_and_a_flag_in_its_direction():
    frame = pd.DataFrame({"y": [1] * 20 + [0] * 20, "pain": [*"ab" * 10, *"c" * 14, *"ab" * 3]})
    frame["well"] = ["no"] * 15 + ["yes"] * 20 + ["no"] * 5
    table = screen(frame, asking("y"))
    assert table.condition.tolist() == ["pain != c", "not well"]
    assert table.auc.tolist() == pytest.approx([0.85, 0.75])


def test_only_measurements_and_findings_are_usable():
    rng = np.random.default_rng(0)
    kept = {
        "troponin": rng.lognormal(size=200),
        "viral_load": rng.choice(10**7, 200, replace=False),
        "brain_volume": np.sort(1_200_000 + rng.choice(400_000, 200, replace=False)),
        "lipid": rng.integers(100, 300, 200),
        "cardiac_index": rng.integers(15, 45, 200),
        "ID": rng.integers(0, 2, 200),
        "stage": rng.choice(["I", "II", "III"], 200),
    }
    left_out = {
        "x": np.arange(200),
        "shuffled": 10 * rng.permutation(300)[:200],
        "record_id": rng.integers(0, 10**4, 200),
        "PatientID": np.arange(200) // 4,
        "chart": 100_000 + rng.choice(900_000, 200, replace=False),
        "remark": [f"seen {day}" for day in range(200)],
        "constant": 1.5,
        "empty": np.nan,
        "unreadable": np.array([*rng.random(199), "haemolysed"], object),
        "cause": np.where(np.arange(200) % 2, rng.random(200), np.nan),
    }
    assert {*screen(pd.DataFrame({"y": np.arange(200) % 2, **left_out, **kept}), asking("y"))["column"]} == kept.keys()


def test_copies_of_the_outcome_are_marked_and_strong_measurements_are_not():
    frame, rng = load_example("breast_cancer"), np.random.default_rng(0)
    sick = frame.malignant == 1
    copies = {
        "treated": sick ^ (rng.random(569) < 0.03),
        "diagnosis": np.where(sick, rng.choice([*"abc"], 569), rng.choice([*"def"], 569)),
        "code": np.where(sick, 2, rng.choice([1, 3], 569)),
        "bill": 10 * sick + rng.normal(size=569),
        "margin": np.where(sick | (rng.random(569) < 0.02), rng.random(569), np.nan),
    }
    table = screen(frame.assign(**copies), asking("malignant"))
    assert set(table.column[table.gives_away]) == set(copies)
    assert table.auc[~table.gives_away].max() > 0.97


def test_the_favoured_direction_is_the_screenings(diabetes):
    scenario = asking("y > 210")
    for text in screen(diabetes, scenario).condition:
        assert str(favoured(diabetes, scenario, parse_condition(text))) == text
    turned = [favoured(diabetes, scenario, parse_condition(text)) for text in ("hdl > 90", "bmi < 20")]
    assert list(map(str, turned)) == ["hdl <= 90", "bmi >= 20"]
    assert str(favoured(diabetes, asking("y > 999"), parse_condition("hdl > 50"))) == "hdl > 50"


def test_one_class_and_no_usable_column_say_what_to_do(diabetes):
    with pytest.raises(InputError, match="No patient has"):
        screen(diabetes, asking("y > 999"))
    with pytest.raises(InputError, match="Use a file with a column of measurements"):
        screen(diabetes[["y"]].assign(id=range(442)), asking("y > 210"))
