"""The ranking and the search use the order of levels, single answers and formulas, and keep dates out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bmcm_core import analyze, read_table, screen_columns, suggest_rule
from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.question.scenario import Scenario
from bmcm_core.screening.leakage import left_out
from tests.core.question.test_everywhere import BY_HAND, WRITTEN

NOISE = np.random.default_rng(0).random(len(WRITTEN)) < 0.15


@pytest.mark.parametrize(("column", "twin"), [("stage", "stage"), ("admitted", "day"), ("symptoms", "fever")])
def test_the_ranking_has_the_auc_of_the_column_worked_out_by_hand(column, twin):
    cases, controls = (BY_HAND[twin][BY_HAND.died == side].astype(float) for side in (True, False))
    auc = stats.mannwhitneyu(cases, controls).statistic / len(cases) / len(controls)
    ranked = screen_columns(WRITTEN, "died").set_index("column")
    assert ranked.auc[column] == pytest.approx(max(auc, 1 - auc))


@pytest.mark.parametrize(
    ("truth", "rule"),
    [
        (BY_HAND.stage >= 3, "stage >= III"),
        (BY_HAND.band < 60, "band < 60"),
        (BY_HAND.fever, "symptoms has fever"),
        (~BY_HAND.fever, "not symptoms has fever"),
    ],
)
def test_the_search_finds_the_planted_condition_and_its_text_gives_its_table(truth, rule):
    frame = WRITTEN.assign(died=truth ^ NOISE)
    found = suggest_rule(frame, "died", max_conditions=1)
    assert found.rule.text == rule
    assert analyze(frame, **found.scenario.to_dict()).rule.table == found.rule.table


@pytest.mark.parametrize(("start", "tuned"), [("stage >= II", "stage >= III"), ("stage > I", "stage > II")])
def test_a_typed_cutoff_is_tuned_along_the_levels(start, tuned):
    assert suggest_rule(WRITTEN.assign(died=(BY_HAND.stage >= 3) ^ NOISE), "died", [start]).rule.text == tuned


@pytest.mark.parametrize(("is_ordered", "is_cutoff"), [(True, True), (False, False)])
def test_a_categorical_says_whether_its_levels_have_an_order(is_ordered, is_cutoff):
    levels = pd.Categorical.from_codes(BY_HAND.stage - 1, ["none", "mild", "moderate", "severe"], ordered=is_ordered)
    frame = pd.DataFrame({"died": (BY_HAND.stage == 3) ^ NOISE, "pain": levels})
    assert (">=" in suggest_rule(frame, "died", max_conditions=1).rule.text) == is_cutoff


@pytest.mark.slow
def test_a_date_is_searched_only_if_it_is_chosen():
    frame = WRITTEN.assign(died=(BY_HAND.day >= 365) ^ NOISE)
    assert suggest_rule(frame, "died").left_out["admitted"] == "is a date"
    found = suggest_rule(frame, "died", columns=["admitted"], max_conditions=1).rule.variables[0]
    assert abs(pd.Timestamp(found.cutoff_text) - pd.Timestamp("2022-01-01")).days < 20


def test_the_time_of_an_event_is_no_candidate():
    found = suggest_rule(WRITTEN.assign(x=BY_HAND.stay), "died within 5 of x")
    assert {"died", "x"} <= found.left_out.keys()


def test_a_formula_is_as_suspect_as_the_columns_in_it(tmp_path):
    formulas = {"a": "discharged - admitted", "b": "a * 2", "c": "year(admitted) + pulse", "d": "pulse / sbp"}
    codebook = {name: {"formula": formula} for name, formula in formulas.items()}
    WRITTEN.drop(columns="died").assign(y=NOISE).to_csv(tmp_path / "study.csv", index=False)
    frame = read_table(tmp_path / "study.csv", codebook=codebook)

    def reasons(outcome):
        return left_out(frame, Scenario.parse(outcome, []).resolved(frame), Codebook.parse(codebook))

    assert reasons("y").keys() == {"y", "admitted", "discharged", "a", "b"}
    assert {"pulse", "sbp", "c"} <= reasons("d > 1").keys()
    assert "d" in reasons("sbp < 100")
