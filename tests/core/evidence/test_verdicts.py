import pytest

from bmcm_core import analyze, bootstrap
from bmcm_core.evidence.verdicts import chance_verdict, single_verdict, stability_verdict
from tests.plain import PAPER


@pytest.mark.parametrize(
    ("change", "tone", "words"),
    [
        ({}, "good", "Both operators hold up"),
        ({"variables": ["age > 45", "map > 90", "bmi > 25"]}, "mixed", "Chance can explain the operator in slot 2"),
        ({"outcome": "y > 100"}, "bad", "speak against the operator in slot"),
        ({"tuned": True}, "mixed", "Tuned"),
        ({"variables": ["bmi < 25"]}, "bad", "wrong way"),
        ({"variables": ["sex == 1"]}, "bad", "Chance can explain this result"),
        ({"outcome": "y > 999"}, "bad", "nothing to test"),
    ],
)
def test_the_verdict_on_chance(diabetes, change, tone, words):
    verdict = chance_verdict(analyze(diabetes, **PAPER | change))
    assert verdict.tone == tone
    assert words in verdict.headline


def test_the_verdicts_on_stability_and_single_tests(diabetes):
    assert single_verdict(analyze(diabetes, **PAPER)).headline == "bmi > 25 alone separates better."
    for outcome, operators, words in (
        ("y > 210", None, "would probably agree"),
        ("y > 140", None, "no rule either"),
        ("y > 210", ["or", "or"], "seldom choose"),
    ):
        question = PAPER | {"outcome": outcome}
        findings = analyze(diabetes, **question, operators=operators)
        assert words in stability_verdict(findings, bootstrap(diabetes, **question)).headline


def test_a_tuned_rule_gets_no_good_verdict_and_keeps_its_cross_validation(diabetes):
    question = {"outcome": "y > 210", "variables": ["bmi > 27", "map > 80", "ltg > 4.3"]}
    stability = bootstrap(diabetes, **question)

    def tones(findings):
        return {
            chance_verdict(findings).tone,
            single_verdict(findings).tone,
            stability_verdict(findings, stability).tone,
        }

    tuned = analyze(diabetes, **question, tuned=True, cross_validated=-0.03)
    assert "good" in tones(analyze(diabetes, **question))
    assert tones(tuned) == {"bad", "mixed"}
    assert "was −0.03 when the search was cross-validated" in tuned.warnings[0]


def test_a_variable_that_points_the_wrong_way_is_named(diabetes):
    assert "Consider hdl <= 50." in analyze(diabetes, "y > 210", ["bmi > 25", "hdl > 50"]).warnings[0]


def test_no_trend_under_few_draws_points_to_exact_counting(diabetes):
    question = PAPER | {"outcome": "y > 140"}
    assert "cover only 25% of the pairs" in analyze(diabetes, **question, iterations=1).warnings[0]
    assert "cover only" not in analyze(diabetes, **question).warnings[0]
