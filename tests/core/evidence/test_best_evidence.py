"""Which test judges a rule: its search's cross-validation, an external validation, or held-out patients."""

import json

import numpy as np
import pandas as pd
import pytest

from bmcm_core import assess_rule, suggest_rule, validate_rule
from bmcm_core.data.simulated import Simulation
from bmcm_core.saved.formats import read_file, read_link, write_file, write_link
from bmcm_core.saved.work import Work
from tests import designs as study
from tests import plain
from tests.plain import PAPER

COHORT = study.cohort(np.random.default_rng(0), 1.5, 500)
SITES = study.hospitals(np.random.default_rng(0), 1.5, 500)


@pytest.fixture(scope="module")
def found():
    return suggest_rule(COHORT, "y")


def test_a_found_rule_has_one_cross_validated_figure_everywhere(found):
    asked = found.scenario.to_dict() | {"seed": 7}
    assessment, validation = assess_rule(COHORT, **asked), validate_rule(COHORT, **asked)
    youden = validation.evidence.side.youden
    assert (youden.value, youden.low, youden.high) == (found.cross_validated["youden"], *found.intervals["youden"])
    assert f"J is {youden.value_text} ({youden.interval_text})" in assessment.verdicts["luck"].reason
    assert validation.verdict[:2] == ("mixed", "Cross-validated, not tested elsewhere.")
    single = found.ladder.youden[0]
    assert assessment.single.paired.youden.value == pytest.approx(youden.value - single)
    assert validation.alternatives.single.table.youden == pytest.approx(single)
    json.dumps([assessment.to_dict(), validation.to_dict()], allow_nan=False)


def test_an_edited_rule_returns_to_the_luck_line(found):
    assessment = assess_rule(COHORT, **found.scenario.with_cutoffs({1: 0.123}).to_dict())
    assert (assessment.cross_validated, assessment.luck.shuffles) == (None, 199)
    assert assessment.verdicts["luck"].reason.startswith("The recorded search does not give this rule")


@pytest.mark.slow
def test_variables_that_were_picked_from_noise_are_not_cleared_by_cross_validation():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(120, 1500))).add_prefix("x").assign(y=np.arange(120) < 50)
    best = frame.drop(columns="y").corrwith(frame.y).nlargest(5).index
    picked = suggest_rule(frame, "y", [f"{name} > 0" for name in best])
    verdicts = assess_rule(frame, **picked.scenario.to_dict()).verdicts
    assert picked.intervals["youden"][0] > 0
    assert verdicts["luck"].headline == "Better than luck, but only if its variables were fixed beforehand."
    assert verdicts["single"].tone != "good"


@pytest.mark.parametrize("is_named_first", [True, False])
@pytest.mark.slow
def test_each_site_is_left_out_in_turn(is_named_first):
    asked = suggest_rule(SITES, "y", site="place" if is_named_first else None).scenario.to_dict() | {"site": "place"}
    validation = validate_rule(SITES, **asked)
    assert (validation.evidence.kind, validation.verdict[:2]) == ("sites", ("good", "It holds at other sites."))
    tables = [site.table for site in validation.sites.values()]
    assert [table.total for table in tables] == SITES.place.value_counts().sort_index().tolist()
    weights = [table.cases * table.controls / table.total for table in tables]
    assert validation.judged.youden.value == pytest.approx(
        np.average([each.youden for each in tables], weights=weights)
    )


def test_a_site_where_the_rule_fails_and_a_site_with_no_cases():
    frame = SITES.assign(x0=SITES.x0.mask(SITES.place == "H2", -SITES.x0))
    verdict = validate_rule(frame, **study.PUBLISHED, site="place").verdict
    assert (verdict.headline, "at “H2”" in verdict.reason) == (
        "These sites are too few, or too unlike, to tell.",
        True,
    )
    empty = SITES[(SITES.place != "H0") | (SITES.y == 0)]
    with_it, without = (
        validate_rule(rows, **study.PUBLISHED, site="place") for rows in (empty, empty[empty.place != "H0"])
    )
    assert any(text.startswith("At “H0” no patient with the outcome is counted") for text in with_it.warnings)
    assert with_it.judged.youden.value == pytest.approx(without.judged.youden.value)
    assert with_it.sites["H0"].table.controls == (empty.place == "H0").sum()


def test_slots_that_the_method_filled_make_no_external_validation(diabetes):
    assert validate_rule(diabetes, **PAPER, fixed="rule").evidence.kind == "apparent"
    validation = validate_rule(diabetes, **PAPER, operators=["and", "and"], fixed="rule")
    assert (validation.evidence.kind, validation.evidence.whose, validation.verdict.tone) == (
        "external",
        "442 patients",
        "good",
    )


def test_a_weak_rule_is_not_green_for_being_in_a_large_study():
    table = pd.DataFrame({"y": [1, 1, 0, 0], "a": [1, 0, 1, 0], "n": [53_000, 47_000, 50_000, 50_000]})
    verdict = validate_rule(table, "y", ["a"], count="n", fixed="rule").verdict
    assert verdict[:2] == ("mixed", "It beats guessing in these new patients, but perhaps not by much.")


@pytest.mark.slow
def test_whom_the_search_saw_is_remembered(found):
    def kind(frame, suggestion, **changes):
        return validate_rule(frame, **suggestion.scenario.to_dict() | changes).evidence.kind

    first, others = COHORT[COHORT.x7 < 0.5], COHORT[COHORT.x7 >= 0.5]
    assert [kind(COHORT, found, held_out=who) for who in (0.3, "x7 >= 0.5")] == ["apparent"] * 2
    assert kind(first, found, held_out=others) == "apparent"
    on_the_first = suggest_rule(first, "y")
    assert [kind(first, on_the_first, held_out=others), kind(COHORT, on_the_first, held_out="x7 >= 0.5")] == [
        "held_out"
    ] * 2
    split = suggest_rule(COHORT, "y", held_out=0.3)
    assert [kind(COHORT, split, **change) for change in ({}, {"seed": 1}, {"split_seed": 1})] == [
        "held_out",
        "held_out",
        "apparent",
    ]
    work = Work(Simulation("planted"), split.scenario)
    assert read_file(write_file(work).encode()).scenario == read_link(write_link(work)).scenario == split.scenario
    assert validate_rule(COHORT, "y", ["x0 > 0.7"], tuned=True, held_out=0.3).verdict.tone == "mixed"


def test_a_second_file_that_repeats_the_first_is_not_green():
    first, others = COHORT[:300], COHORT[300:]
    asked = {"outcome": "y", "variables": ["x0 > 0.7"]}
    assert validate_rule(first, **asked, held_out=others).verdict.tone == "good"
    repeating = validate_rule(first, **asked, held_out=COHORT[250:])
    assert (repeating.verdict.tone, repeating.evidence.kind) == ("mixed", "apparent")
    assert repeating.verdict.reason.endswith("have rows among the first patients too.")
    numbered = [rows.assign(who=np.arange(len(rows)) + 1) for rows in (first, others)]
    assert validate_rule(numbered[0], **asked, held_out=numbered[1], patient="who").verdict.tone == "good"
    named = [rows.assign(who="P" + rows.who.astype(str)) for rows in numbered]
    assert validate_rule(named[0], **asked, held_out=named[1], patient="who").verdict.tone == "mixed"


def test_a_comparator_has_its_own_patients_and_changes_nothing_else(diabetes):
    diabetes.loc[::4, "ltg"] = np.nan
    alone, beside = (
        validate_rule(diabetes, **PAPER, held_out="sex == 2", comparator=named).to_dict()
        for named in (None, "Lipids: ltg > 4.8")
    )
    shared = diabetes[diabetes.sex == 2].dropna()
    case, own, other = shared.y > 210, shared.eval("age > 45 and bmi > 25 and map > 90"), shared.ltg > 4.8
    assert (beside["comparator"]["name"], beside["comparator"]["table"]) == ("Lipids", plain.table(other, case))
    lead = 1 * own - other
    assert beside["comparator"]["difference"]["youden"]["value"] == pytest.approx(
        lead[case].mean() - lead[~case].mean()
    )
    for row in beside["net_benefit"]:
        del row["comparator"]
    assert beside | {"scenario": None, "comparator": None} == alone | {"scenario": None}


def test_a_comparator_that_the_second_file_cannot_answer_stops_nothing(diabetes):
    first, second = diabetes[diabetes.sex == 1], diabetes[diabetes.sex == 2].drop(columns="ltg")
    validation = validate_rule(first, **PAPER, held_out=second, comparator="Lipids: ltg > 4.8")
    assert validation.warnings[0].startswith("“Lipids” is not shown. There is no column “ltg”.")


def test_net_benefit_at_a_prevalence(diabetes):
    own, given = (validate_rule(diabetes, **PAPER, prevalence=prevalence) for prevalence in (None, 0.05))
    assert given.alternatives.worthwhile == pytest.approx((0.02642, 0.13566), abs=5e-6)
    assert given.alternatives.net_benefit.set_index("threshold").rule[0.05] == pytest.approx(0.019461, abs=5e-7)
    assert given.model.fit.intercept - own.model.fit.intercept == pytest.approx(np.log(0.05 / 0.95 * 331 / 111))
    assert given.alternatives.regression.table == own.alternatives.regression.table
    assert "between 2.6% and 14%" in repr(given)


def test_one_test_is_a_condition_and_never_a_group(diabetes):
    single = assess_rule(diabetes, "y > 210", ["(bmi > 27 and ltg > 4.6)", "age > 70"], operators=["or"]).single
    alone = {text: plain.table(diabetes.eval(text), diabetes.y > 210) for text in ("bmi > 27", "ltg > 4.6")}
    assert vars(single.table) == alone[single.text]


def test_the_luck_verdict_says_which_figure_to_believe(diabetes):
    assessment = assess_rule(diabetes, "y > 210", ["age > 45", "ldl > 80"], operators=["and"])
    assert (assessment.verdicts["luck"].tone, assessment.findings.leading.p < 0.05) == ("bad", True)
    assert "Believe this, not the 2×2 table’s own p-value" in assessment.verdicts["luck"].reason
