"""Shuffles, resamples and folds keep the study's design."""

import numpy as np
import pandas as pd
import pytest

from bmcm_core import assess_rule, bootstrap, screen_columns, shuffle_outcome
from bmcm_core.evidence import max_statistic
from bmcm_core.evidence.resampling import Blocks
from bmcm_core.method.cohort import Cohort
from bmcm_core.method.sampling import Design
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.cross_validation import folds_for
from tests import designs as study
from tests.plain import PAPER


def rng():
    return np.random.default_rng(0)


def series(frame, outcomes):
    return sorted((rows.place.iloc[0], tuple(rows.y)) for _, rows in frame.assign(y=outcomes).groupby("who"))


def test_whole_series_are_exchanged_within_sites():
    frame = study.visits(rng(), 0, 80, "varies").sample(frac=1, random_state=0).assign(place=lambda rows: rows.who % 2)
    is_case = frame.y.to_numpy(bool)
    for shuffled in Blocks(is_case, Design(frame.who.to_numpy(), frame.place.to_numpy())).shuffled(rng(), 5):
        assert series(frame, shuffled) == series(frame, is_case)
        assert (shuffled != is_case).mean() > 0.2


def test_a_constant_outcome_moves_between_patients_of_any_size():
    frame = study.visits(rng(), 0)
    shuffled = Blocks(frame.y.to_numpy(bool), Design(frame.who.to_numpy())).shuffled(rng(), 20)
    by_patient = pd.DataFrame(shuffled.T).groupby(frame.who)
    assert (by_patient.nunique().max().max(), set(by_patient.first().sum())) == (1, {35})
    assert len(set(shuffled.sum(axis=1))) > 1


@pytest.mark.parametrize(("patients", "is_sound"), [(2, False), (3, True)])
def test_a_shuffle_is_sound_if_at_most_a_third_keep_their_own_outcomes(patients, is_sound):
    """A random permutation leaves one patient in place, on average."""
    assert Blocks(np.tile([True, False], patients), Design(np.arange(patients).repeat(2))).is_sound == is_sound


def test_without_a_sound_shuffle_there_is_no_green():
    who = np.repeat(np.arange(20), np.arange(3, 23))
    frame = study.markers(rng(), np.random.default_rng(1).random(len(who)) < 0.4, 2, of_patient=who).assign(who=who)
    verdicts = assess_rule(frame, **study.PUBLISHED, patient="who").verdicts
    assert verdicts["luck"][:2] == ("mixed", "No sound shuffle exists.")
    assert verdicts["single"].tone != "good"


@pytest.mark.parametrize("fixed", ["nothing", "cutoffs", "rule"])
def test_copies_of_each_patient_leave_the_luck_line_where_it_was(diabetes, fixed):
    copies = pd.concat([diabetes.assign(who=diabetes.index)] * 12)
    once = assess_rule(diabetes, **PAPER, fixed=fixed).luck.best
    clustered = assess_rule(copies, **PAPER, fixed=fixed, patient="who").luck.best
    assert np.linalg.norm(clustered) == pytest.approx(np.linalg.norm(once), rel=0.1)


def test_a_sample_of_a_large_study_gives_the_line_of_all(monkeypatch):
    frame = study.hospitals(rng(), 0, 2000)
    whole = assess_rule(frame, **study.PUBLISHED, site="place").luck.youden
    monkeypatch.setattr(max_statistic, "MOST_PER_CLASS", 200)
    assert assess_rule(frame, **study.PUBLISHED, site="place").luck.youden == pytest.approx(whole, rel=0.15)


def test_a_table_of_counts_is_shuffled_within_sites_too():
    frame = study.hospitals(rng(), 0, 1000).assign(x0=lambda rows: rows.x0 > 0, x1=lambda rows: rows.x1 > 0)
    counts = frame[["x0", "x1", "y", "place"]].value_counts().rename("n").reset_index()
    asked = study.PUBLISHED | {"variables": ["x0", "x1"], "site": "place"}
    rows, tabled = assess_rule(frame, **asked), assess_rule(counts, **asked, count="n")
    assert tabled.luck.youden == pytest.approx(rows.luck.youden, rel=0.15)
    assert tabled.single.paired.youden == pytest.approx(rows.single.paired.youden)


def test_slot_shuffles_resamples_and_aucs_count_patients_not_rows(diabetes):
    copies = pd.concat([diabetes.assign(who=diabetes.index)] * 4)
    once, clustered = shuffle_outcome(diabetes, **PAPER), shuffle_outcome(copies, **PAPER, patient="who")
    assert clustered.shares.std(axis=1) == pytest.approx(once.shares.std(axis=1), rel=0.1)
    asked = PAPER | {"decide": "best"}
    once, clustered = bootstrap(diabetes, **asked), bootstrap(copies, **asked, patient="who")
    assert clustered.rules.share[0] == pytest.approx(once.rules.share[0], abs=0.025)
    assert clustered.out_of_bag == pytest.approx(once.out_of_bag, abs=0.01)
    once, clustered = screen_columns(diabetes, "y > 210"), screen_columns(copies, "y > 210", patient="who")
    assert clustered.low.tolist() == pytest.approx(once.low.tolist(), abs=0.001)


def test_shuffles_and_resamples_stay_within_sites(diabetes):
    frame = diabetes.assign(place=diabetes.y > 210)
    assert np.ptp(shuffle_outcome(frame, **PAPER, site="place").shares, axis=1).tolist() == [0, 0]
    rare = diabetes.assign(place=diabetes.y > 345)
    asked = PAPER | {"outcome": "y > 345"}
    assert (bootstrap(rare, **asked).one_class > 200, bootstrap(rare, **asked, site="place").one_class) == (True, 0)


def test_folds_keep_patients_whole_and_leave_each_site_out():
    frame = study.visits(rng(), 0, outcome="varies").assign(place=lambda rows: rows.who % 3)

    def folds_with(sites=None):
        scenario = Scenario.parse("y", [], patient="who", site=None if sites is None else "place")
        return folds_for(Cohort.of(frame.assign(place=sites), scenario), rng())

    folds = folds_with()
    assert (folds.size, folds.repeats, len({*map(tuple, folds.numbers)})) == (
        10,
        2000 // len(frame),
        2000 // len(frame),
    )
    assert pd.DataFrame(folds.numbers.T).groupby(frame.who).nunique().max(axis=None) == 1
    by_site = folds_with(frame.place)
    assert (by_site.are_sites, len({*zip(*by_site.numbers, frame.place, strict=True)}), by_site.size) == (True, 3, 3)
    assert folds_with(frame.who % 50).size == 20
    assert not folds_with(1 * (frame.who < 5)).are_sites
