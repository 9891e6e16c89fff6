import inspect
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bmcm_core
from bmcm_core import InputError, analyze
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import both_sides
from tests.plain import PAPER

FUNCTIONS = [
    item
    for name in bmcm_core.__all__
    if inspect.isfunction(item := getattr(bmcm_core, name)) and "outcome" in inspect.signature(item).parameters
]


def told(result):
    """Without what it says of the eligibility itself."""
    if isinstance(result, pd.DataFrame):
        return result.to_csv()
    written = result.to_dict() if hasattr(result, "to_dict") else {"matrix": result.faithful.to_csv()}
    if "warnings" in written:
        written["warnings"] = [text for text in written["warnings"] if not text.startswith("Eligibility")]
    if "levels" in written:
        written["levels"] = [each for each in written["levels"] if each["condition"] != "sex != 1"]
    return {key: value for key, value in written.items() if key not in ("scenario", "patients")}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_where_equals_filtering_first(diabetes, function):
    diabetes.loc[:9, "sex"] = np.nan
    keywords = {"screen_columns": {"outcome": "y > 210"}, "validate_rule": PAPER | {"held_out": 0.4}}
    keywords["compare_rules"] = {"outcome": "y > 210", "options": {"Today": "bmi > 30", "Lower": "bmi > 27"}}
    keywords = keywords.get(function.__name__, PAPER)
    assert told(function(diabetes, **keywords, where="sex != 1")) == told(
        function(diabetes.query("sex == 2"), **keywords)
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"where": "age > 200"}, "No patient has “age > 200”. Loosen"),
        ({"where": "site == A"}, "no column “site”"),
        ({"held_out": "age > 0"}, "Every patient is set aside"),
        ({"held_out": 30}, "between 0 and 1"),
    ],
)
def test_a_filter_that_leaves_no_one_says_what_to_do(diabetes, keywords, message):
    with pytest.raises(InputError, match=message):
        analyze(diabetes, **PAPER, **keywords)


def sides(frame, **settings):
    selection = Scenario.parse(**PAPER, held_out=0.3, **settings).selection
    return list(both_sides(frame, selection))


def test_a_share_is_stratified_seeded_and_a_partition(diabetes):
    kept, aside = sides(diabetes)
    assert ((aside.y > 210).sum(), (aside.y <= 210).sum()) == (round(0.3 * 111), round(0.3 * 331))
    assert sorted([*kept.index, *aside.index]) == list(range(442))
    assert aside.index.equals(sides(diabetes)[1].index)
    assert not aside.index.equals(sides(diabetes, seed=1)[1].index)


def test_a_share_splits_the_rows_of_a_table_of_counts(diabetes):
    kept, aside = sides(diabetes.assign(n=1000), count="n")
    assert (kept.n + aside.n == 1000).all()
    assert aside.n[aside.y > 210].sum() == 33_300
    assert 230 < aside.n.min() < aside.n.max() < 370


def test_another_monte_carlo_seed_keeps_the_split():
    first = Scenario.parse(**PAPER, held_out=0.3, seed=4)
    assert first.selection.seed == 4
    assert replace(first, seed=5).selection == first.selection
    assert Scenario.parse(**first.to_dict() | {"seed": 5}).selection == first.selection


def test_a_share_moves_whole_patients(diabetes):
    visits = pd.concat([diabetes.assign(mrn=diabetes.index)] * 3, ignore_index=True)
    kept, aside = sides(visits, patient="mrn")
    assert set(kept.mrn).isdisjoint(aside.mrn)
    assert sorted(set(aside.mrn)) == sides(diabetes)[1].index.tolist()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"patient": "mrn"}, "The patient column is not found. There is no column “mrn”"),
        ({"site": "ward"}, "The site column “ward” has “A” in every row"),
        ({"patient": "blank"}, "The patient column “blank” is empty"),
        ({"site": "ldl"}, "302 different values"),
        ({"site": "sex", "patient": "sex"}, "cannot name both"),
        ({"patient": "age", "count": "sex"}, "table of counts"),
        ({"prevalence": 2}, r"prevalence .* between 0 and 1, not “2”.* write 0\.02"),
        ({"comparator": "age > 65"}, "a name, a colon and its rule"),
        ({"comparator": "Old: years > 65"}, "no column “years”"),
    ],
)
def test_a_design_that_cannot_be_names_its_cause(diabetes, keywords, message):
    with pytest.raises(InputError, match=message):
        analyze(diabetes.assign(ward="A", blank=np.nan), **PAPER, **keywords)
