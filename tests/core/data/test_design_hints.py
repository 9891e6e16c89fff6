import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze, assess_rule
from bmcm_core.data.profiles import hints_for
from bmcm_core.question.scenario import Scenario
from tests import designs as study

VISITS = study.visits(np.random.default_rng(0), 1.5)
COHORT = study.cohort(np.random.default_rng(0), 1, 301)


def proposed(frame, outcome="y", **settings):
    return {role: hint.column for role, hint in hints_for(frame, Scenario.parse(outcome, [], **settings)).items()}


@pytest.mark.parametrize("name", ["Pt", "case", "name", "MRN"])
@pytest.mark.parametrize("written", [lambda who: who + 1, lambda who: "Person " + who.astype(str)])
def test_repeats_are_noticed_in_any_order_of_rows(name, written):
    frame = VISITS.assign(**{name: written(VISITS.who)}).drop(columns="who").sample(frac=1, random_state=0)
    assert proposed(frame) == {"patient": name}
    assert f"“{name}” shows {len(frame)} rows for 100 patients" in analyze(frame, "y", ["x0 > 0"]).warnings[0]
    unnamed, named = (
        assess_rule(frame, **study.PUBLISHED, patient=patient).verdicts["luck"] for patient in (None, name)
    )
    assert (unnamed.headline, named.tone) == ("Better than luck, but patients may be counted twice.", "good")


@pytest.mark.parametrize(
    "column",
    [
        {"PT": (13 + 2 * COHORT.x7).round(1)},
        {"PT": (80 + 10 * COHORT.x7).round()},
        {"case": COHORT.y},
        {"name": [f"Person {min(number, 297)}" for number in range(301)]},
    ],
)
def test_a_clotting_time_an_outcome_and_namesakes_are_no_patients(column):
    assert proposed(COHORT.assign(**column)) == {}


def test_a_first_column_of_any_name_is_proposed_if_a_trait_stays_with_it():
    frame = VISITS[["who", "x0"]].assign(y=VISITS.x7 > 1)
    assert (proposed(frame), proposed(frame.assign(sex=frame.who % 2))) == ({}, {"patient": "who"})
    assert proposed(frame.assign(band=frame.who // 10)) == {}


def test_sites_are_proposed_until_they_are_named():
    frame = COHORT.assign(**{"Study centre": COHORT.index % 3, "clinic": "A"})
    assert (proposed(frame), proposed(frame, site="Study centre")) == ({"site": "Study centre"}, {})


def test_cases_and_controls_that_were_sampled_apart():
    matched = pd.DataFrame({"y": [1] * 40 + [0] * 80, "x": range(120)})
    assert (proposed(matched), proposed(matched, prevalence=0.1), proposed(matched, "x >= 60")) == (
        {"prevalence": ""},
        {},
        {},
    )
    assert proposed(COHORT.assign(group=COHORT.y.map({0: "Control", 1: "Case"})), "group == Case") == {"prevalence": ""}
