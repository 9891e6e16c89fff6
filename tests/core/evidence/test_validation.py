import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bmcm_core import InputError, analyze, validate_rule
from bmcm_core.evidence.held_out_checks import often_missing
from bmcm_core.evidence.participants import flow
from bmcm_core.evidence.validation import validate
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.settings import HeldOutRecord
from tests import plain
from tests.plain import CELLS, PAPER

TWO_OF_THREE = {"outcome": "y", "variables": ["(at least 2 of a, b, c)"]}


def papers_table(frame):
    return plain.table(frame.eval("age > 45 and bmi > 25 and map > 90"), frame.y > 210)


@pytest.fixture
def sites():
    rng = np.random.default_rng(0)
    y = rng.random(300) < 0.4
    findings = np.column_stack([y, rng.random((300, 3)) < np.where(y, 0.75, 0.25)[:, None]]).astype(float)
    findings[rng.random(findings.shape) < 0.15] = np.nan
    return pd.DataFrame(findings, columns=[*"yabc"]).assign(site=rng.choice(["North", "South", "West", None], 300))


def by_brute_force(frame):
    """The complete rows' table, and everyone's."""
    frame = frame.dropna(subset="y")
    rows = [[None if np.isnan(value) else value for value in row] for row in frame[[*"abc"]].to_numpy()]
    said = pd.Series([plain.three_valued(lambda *bits: sum(bits) >= 2, row) for row in rows], frame.index, object)
    complete, decided, undecided = frame.dropna(subset=[*"abc"]), frame[said.notna()], frame[said.isna()]
    everyone = plain.table(said[decided.index], decided.y)
    everyone |= {"undecided_with": sum(undecided.y == 1), "undecided_without": sum(undecided.y == 0)}
    return plain.table(said[complete.index], complete.y), everyone


def test_a_split_by_condition_with_gaps_and_subgroups(sites):
    found = validate_rule(sites, **TWO_OF_THREE, held_out="site != North", by="site").to_dict()
    is_aside = sites.site.isin(["South", "West"])
    expected = [sites[~is_aside], sites[is_aside], sites[sites.site == "South"], sites[sites.site == "West"]]
    assert found["groups"].keys() == {"South", "West"}
    sides = [found["derivation"], found["held_out"], found["groups"]["South"], found["groups"]["West"]]
    assert [(side["table"], side["everyone"]) for side in sides] == list(map(by_brute_force, expected))
    assert found["held_out"]["everyone"]["undecided_with"] > 0
    json.dumps(found, allow_nan=False)


def test_without_held_out_patients_all_is_apparent(sites):
    found = validate_rule(sites, **TWO_OF_THREE, by="site")
    assert (found.is_apparent, found.held_out, found.verdict.headline) == (True, None, "Not tested yet.")
    assert vars(found.groups["(missing)"].table) == by_brute_force(sites[sites.site.isna()])[0]
    assert "Subgroups (apparent)" in repr(found)
    assert not validate_rule(sites, **TWO_OF_THREE, fixed="rule").is_apparent


def test_subgroups_of_a_measurement_and_of_codes(diabetes):
    for column, groups in {"age": ["age <= 50", "age > 50"], "sex": ["sex == 1", "sex == 2"]}.items():
        found = validate_rule(diabetes, **PAPER, by=column).groups.values()
        assert [vars(side.table) for side in found] == [papers_table(diabetes.query(group)) for group in groups]


@pytest.mark.parametrize(("by", "cause"), [("note", "too many for subgroups"), ("ward", "ward"), (3, "name of a")])
def test_columns_that_make_no_subgroups(diabetes, by, cause):
    with pytest.raises(InputError, match=cause):
        validate_rule(diabetes.assign(note=[f"seen {row}" for row in diabetes.index]), **PAPER, by=by)


def test_a_share_is_seeded_and_stratified(diabetes):
    first, again, other = (validate_rule(diabetes, **PAPER, held_out=0.3, seed=seed).to_dict() for seed in (0, 0, 1))
    assert (first == again, first["held_out"] == other["held_out"]) == (True, False)
    for found in (first, other):
        kept, aside = found["derivation"]["table"], found["held_out"]["table"]
        assert (aside["tp"] + aside["fn"], aside["fp"] + aside["tn"]) == (33, 99)
        assert {cell: kept[cell] + aside[cell] for cell in CELLS} == papers_table(diabetes)


def test_a_second_frame_equals_the_same_split_by_condition(diabetes):
    split = validate_rule(diabetes, **PAPER, held_out="sex == 2").to_dict()
    second = diabetes[diabetes.sex == 2].rename(columns=str.upper).reset_index(drop=True)
    apart = validate_rule(diabetes[diabetes.sex == 1], **PAPER, held_out=second).to_dict()
    assert apart | {"scenario": None} == split | {"scenario": None}
    assert apart["held_out"]["table"] == papers_table(diabetes[diabetes.sex == 2])


def test_nothing_is_fitted_on_the_held_out_patients(diabetes):
    flipped = diabetes.assign(y=diabetes.y.where(diabetes.sex == 1, 420 - diabetes.y))
    assert analyze(flipped[flipped.sex == 2], **PAPER).leading.operators == ("or", "or")
    true, false = (validate_rule(frame, **PAPER, held_out="sex == 2") for frame in (diabetes, flipped))

    def fitted(found):
        return (
            found.rule.text,
            found.derivation,
            [*found.model.fit.slopes],
            found.model.cutoff,
            found.alternatives.single.rule,
        )

    assert fitted(true) == fitted(false)
    assert (true.held_out.table.youden > 0, false.verdict.tone) == (True, "bad")


def test_a_table_of_counts_gives_the_result_of_its_patients(sites):
    counts = sites.value_counts(dropna=False).reset_index()
    counts = pd.concat([counts, counts[:3].assign(count=0)], ignore_index=True)
    question = TWO_OF_THREE | {"held_out": "site != North", "by": "site"}
    found, expected = validate_rule(counts, **question, count="count"), validate_rule(sites, **question)
    assert (found.held_out, found.groups, found.verdict) == (expected.held_out, expected.groups, expected.verdict)
    assert found.model.fit.slopes == pytest.approx(expected.model.fit.slopes)
    assert found.alternatives.regression == expected.alternatives.regression
    pd.testing.assert_frame_equal(found.alternatives.net_benefit, expected.alternatives.net_benefit)
    share = validate_rule(counts, **TWO_OF_THREE, held_out=0.5, count="count")
    assert (share.derivation.patients + share.held_out.patients, abs(share.held_out.patients - 150) < 2) == (300, True)


@pytest.mark.parametrize(
    ("held_out", "cause"),
    [
        ("age > 200", "No patient is set aside"),
        ("age > 0", "Every patient is set aside"),
        ("y < 100", "No held-out patient has the outcome"),
        ("y > 300", "Every held-out patient has the outcome"),
        ("y > 210", "has the outcome"),
        (0.002, "No held-out patient has the outcome.*Set a larger share aside"),
        (1.5, "share"),
    ],
)
def test_splits_that_leave_nothing_to_test(diabetes, held_out, cause):
    with pytest.raises(InputError, match=cause):
        validate_rule(diabetes, **PAPER, held_out=held_out)


def test_a_share_that_leaves_too_few(diabetes):
    verdict = validate_rule(diabetes, **PAPER, held_out=0.05).verdict
    assert verdict.tone == "mixed"
    assert re.search("6 patients with the outcome.*at least 10", verdict.reason)


def test_a_site_that_never_measures_one_finding(sites):
    sites.loc[sites.site == "South", "c"] = np.nan
    south = sites[sites.site == "South"]
    found = validate_rule(sites, **TWO_OF_THREE, held_out="site == South", by="site")
    assert (found.to_dict()["held_out"]["everyone"], found.alternatives) == (by_brute_force(south)[1], None)
    assert f"{len(south)} of the {len(south)} lack a value, and are left out." in repr(found)
    assert often_missing(south, found.findings.scenario) == {"c": len(south)}
    sites.loc[sites.site == "South", "b"] = np.nan
    with pytest.raises(InputError, match="No held-out patient for whom the rule has an answer"):
        validate_rule(sites, **TWO_OF_THREE, held_out="site == South")


def test_held_out_patients_stay_hidden_until_the_test_and_pins_until_they_take_part(diabetes):
    waiting, done = HeldOutRecord(), HeldOutRecord(tries=2, done=True)
    scenario = Scenario.parse(**PAPER, held_out="sex == 2")
    pin = Scenario.parse("y > 210", ["bmi > 30"], held_out="sex == 2")
    for own, pins in itertools.product((waiting, done), repeat=2):
        found = validate(diabetes, replace(scenario, testing=own), [Option("BMI", replace(pin, testing=pins))])
        assert (found.held_out is not None, len(found.alternatives.pins)) == (own.done, pins.done or not own.done)
        assert found.alternatives.table.total == sum(diabetes.sex == 1 + own.done)


def test_the_flow_of_patients(sites):
    found = validate_rule(sites, **TWO_OF_THREE, where="site != North", held_out="site == West")
    counts = flow(sites, found.findings, None, found.held_out)
    south, west = (sites[sites.site == name] for name in ("South", "West"))
    assert counts[:4] == (300, len(south) + len(west), None, len(west))
    assert (counts.first.patients, counts.first.unknown_outcome) == (len(south), south.y.isna().sum())
    assert counts.tested.everyone.to_dict() == by_brute_force(west)[1]
    found = validate_rule(south, **TWO_OF_THREE, held_out=sites, where="a")
    assert flow(south, found.findings, sites, None)[:4] == (len(south), south.a.sum(), 300, sites.a.sum())


def test_the_verdict_names_a_failing_subgroup_in_whatever_spelling():
    rows = {"x": [1, 0, 1, 0, 1, 0], "y": [1, 0, 1, 0, 0, 0], "n": [100, 100, 20, 5, 20, 5]}
    frame = pd.DataFrame(rows | {"frail": ["Yes", "Y", "No", "no", "no", "NO"]})
    found = validate_rule(frame, "y", ["x"], count="n", held_out=frame, by="frail")
    assert [side.table.total for side in found.groups.values()] == [50, 200]
    assert "specificity is only 33% (10 of 30) for “NO”" in found.verdict.reason
