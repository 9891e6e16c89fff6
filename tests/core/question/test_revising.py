from dataclasses import replace

import pytest

from bmcm_core.question.scenario import Scenario, revised
from bmcm_core.question.settings import SearchRecord
from tests.plain import PAPER

SUGGESTED = Scenario.parse(
    **PAPER,
    tuned=True,
    cross_validated=0.4,
    search={"by": "specificity", "minimum": 0.9, "folds": 10, "sensitivity": 0.91},
)


def edited(old, **change):
    return revised(old, Scenario.parse(**old.to_dict() | change))


@pytest.mark.parametrize(
    ("change", "claim"),
    [
        ({"iterations": 5}, "rule"),
        ({"operators": ["or", None]}, "cutoffs"),
        ({"decide": "adjusted"}, "cutoffs"),
        ({"variables": ["bmi > 25", "age > 45", "map > 90"]}, "cutoffs"),
        ({"variables": ["age > 46", "bmi > 25", "map > 90"]}, "variables"),
        ({"variables": ["age <= 45", "bmi > 25", "map > 90"]}, "variables"),
        ({"variables": ["age > 45", "bmi > 25"], "operators": None}, "nothing"),
        ({"outcome": "y > 200"}, "nothing"),
        ({"where": "sex == 1"}, "nothing"),
    ],
)
def test_an_edit_lowers_the_claim_and_never_raises_it(change, claim):
    assert edited(Scenario.parse(**PAPER, fixed="rule"), **change).fixed == claim
    assert edited(Scenario.parse(**PAPER), **change).fixed == "nothing"


def test_cross_validated_figures_go_with_their_rule():
    assert revised(SUGGESTED, replace(SUGGESTED, alpha=0.01)) == replace(SUGGESTED, alpha=0.01)
    moved = revised(SUGGESTED, SUGGESTED.with_cutoffs({1: 50}))
    assert (moved.tuned, moved.cross_validated, moved.search) == (
        True,
        None,
        SearchRecord("specificity", 0.9, is_edited=True),
    )
    other = edited(SUGGESTED, outcome="sex == 1")
    assert (other.tuned, other.cross_validated, other.search) == (False, None, None)
