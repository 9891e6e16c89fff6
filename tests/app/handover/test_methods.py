"""Each setting that changes a result changes the Methods, and says what was done."""

from dataclasses import fields, replace

import pytest

from bmcm_core import __version__
from bmcm_core.data.codebook.entries import Entry
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.question.provenance import Record
from bmcm_core.question.scenario import SETTINGS, revised
from bmcm_core.question.selection import SECOND_FILE, Selection
from bmcm_core.question.settings import Aim, HeldOutRecord
from dashboard.handover.document import Numbering
from dashboard.handover.methods import methods
from tests.app.handover.studies import LATER, RULE, VISITS, WARD, found, of, offers, study

TESTED = HeldOutRecord(tries=1, done=True)
# The words, the setting, and what else it needs.
SCENARIO = {
    "outcome": ("The outcome was “grade is above 1”", "grade > 1", {}),
    "variables": ("“lactate > 2” and “troponin > 20”, in that order", RULE[::-1], {}),
    "operators": ("were held fixed", ["or"], {}),
    "iterations": ("7 random combinations", 7, {}),
    "seed": ("The random seed was 12", 12, {}),
    "alpha": ("significance level was 0.01", 0.01, {}),
    "interval": ("Clopper–Pearson", "exact", {}),
    "count": ("table of counts, in which grade", "grade", {}),
    "tuned": ("selected for their performance in these patients", True, {}),
    "cross_validated": ("J of 0.31 was recorded", 0.31, {"tuned": True}),
    "where": (f"The {(WARD.albumin > 30).sum()} in whom albumin is above 30", "albumin > 30", {}),
    "decide": ("chosen together", "best", {}),
    "fixed": ("their cutoffs had been fixed", "cutoffs", {}),
    "held_out": (f"{(WARD.site == 'West').sum()} were set aside (site is West)", "site == West", {}),
    "search": ("aiming at the highest accuracy", {"by": "accuracy"}, {"tuned": True}),
    "testing": ("one of 4 rules tried", replace(TESTED, tries=4), {"held_out": 0.3}),
    "patient": ("Rao–Scott", "who", {"frame": VISITS}),
    "site": ("Mantel–Haenszel", "site", {}),
    "prevalence": ("prevalence of 2.5%", 0.025, {}),
    "split_seed": ("of each outcome, seed 9", 9, {"held_out": 0.3}),
    "tuned_on": (
        "no independent test",
        Selection(),
        {"held_out": 0.3, "tuned": True, "testing": TESTED},
    ),
    "split_outcome": ("of each side of grade > 1", "grade > 1", {"held_out": 0.3}),
    "record": ("had been ranked by their AUC before", Record(ranked=("all",)), {"held_out": 0.3}),
    "if_missing": ("missing counted as not met", "not_met", {"variables": ["crp > 40"]}),
    "comparator": ("The baseline, Quick, “albumin < 35”", "Quick: albumin < 35", {}),
}
TEXTS = WARD.assign(crp=WARD.crp.astype(object).mask(WARD.index == 3, "lost"))
READING = {
    "missing": ("counted as missing: 2", ["2"], {}),
    "missing_in": ("counted as missing: lactate=2", ["lactate=2"], {}),
    "unreadable_as_missing": ("could not be read as numbers", True, {"frame": TEXTS}),
    "keep": ("same who, the last value in each column", "last", {"frame": VISITS, "reading": {"patient": "who"}}),
    "header_row": ("header row “1”", 1, {}),
    "separator": ("separator “comma”", ",", {}),
    "decimal": ("decimal mark “point”", ".", {}),
    "encoding": ("encoding “cp1252”", "cp1252", {}),
}
YES = WARD.assign(x=WARD.grade.map({0: None, 1: "yes", 2: "no"}))
PLACES = WARD.assign(x=WARD.site)
CODEBOOK = {
    "name": ("Severity", "Severity", {}),
    "unit": ("x (points)", "points", {}),
    "missing": ("In x, 2 counted as missing", ["2"], {}),
    "labels": ("coded 0 = low, 1 = low, 2 = high", {"0": "low", "1": "low", "2": "high"}, {"variables": ["x == 2"]}),
    "order": (
        "ordered West < North < South",
        ["West", "North", "South"],
        {"frame": PLACES, "variables": ["x == West"]},
    ),
    "read_as": ("read as levels", "levels", {"variables": ["x == 2"]}),
    "blank_means_no": ("a blank counted as no", True, {"frame": YES, "variables": ["x"]}),
}


def text(reported):
    return " ".join(block for block in methods(reported, Numbering()) if isinstance(block, str))


def test_no_setting_is_forgotten():
    # The ticks only steer the next search; a search's own record has its columns, and is tested below.
    assert SETTINGS.keys() - SCENARIO.keys() == {"candidates"}
    # The patient column serves "keep". The formats only keep old work as it was, and a sheet is said as a separator is.
    assert {each.name for each in fields(ReadOptions)} - READING.keys() == {
        "patient",
        "as_format_1",
        "as_format_2",
        "as_format_3",
        "sheet",
    }
    # A meaning changes no result. The other two are tested below.
    assert {each.name for each in fields(Entry)} - CODEBOOK.keys() == {"meaning", "formula", "known_later"}


@pytest.mark.parametrize("name", SCENARIO)
@pytest.mark.slow
def test_a_setting_of_the_scenario(name):
    words, value, rest = SCENARIO[name]
    assert (words in text(study(**rest)), words in text(study(**rest, **{name: value}))) == (False, True)


@pytest.mark.parametrize("name", READING)
def test_a_way_to_read_the_file(name):
    words, value, rest = READING[name]
    changed = rest | {"reading": rest.get("reading", {}) | {name: value}}
    assert (words in text(study(**rest)), words in text(study(**changed))) == (False, True)


@pytest.mark.parametrize("key", CODEBOOK)
def test_an_entry_of_the_codebook(key):
    words, value, rest = CODEBOOK[key]
    rest = {"frame": WARD.assign(x=WARD.grade), "variables": ["x > 0"]} | rest
    assert (words in text(study(**rest)), words in text(study(**rest, codebook={"x": {key: value}}))) == (False, True)


def test_formulas_horizons_second_files_and_unverified_outcomes():
    ratio = study(variables=["ratio > 1"], codebook={"ratio": {"formula": "lactate / albumin * 20"}})
    assert "ratio was calculated as lactate / albumin * 20" in text(ratio)
    assert "Kaplan–Meier method" in text(study(LATER, "septic within 20 of futime"))
    assert "risks of the flagged and the cleared" in text(study(LATER, "septic within 50 of futime"))
    assert "risks of the flagged and the cleared" not in text(study(LATER, "septic within 20 of futime"))
    assert "the 150 patients of a second file" in text(study(WARD[:250], held_out=SECOND_FILE, second=WARD[250:]))
    unverified = WARD.assign(septic=WARD.septic.mask((WARD.troponin <= 20) & (WARD.index % 4 > 0)))
    assert "Begg and Greenes" in text(study(unverified, variables=RULE[:1]))
    assert "Begg and Greenes" not in text(study(variables=RULE[:1]))


@pytest.mark.slow
def test_a_search_is_told_whole():
    told = text(found())
    for words in (
        "chose from 5 columns: troponin, lactate, albumin, grade and crp",
        "id, which looks like an identifier",
        "height, which is known only later",
        "futime, which looks like follow-up time",
        "beam search of width 2",
        "5 repeats of 10 folds",
        "divided by 2.11",
        f"BMCM {__version__}",
    ):
        assert words in told
    assert "apparent" not in told


@pytest.mark.parametrize(
    ("words", "request_", "settings"),
    [
        ("specificity at a sensitivity of 80% or more", (Aim("specificity", 0.8),), {}),
        ("up to 2 joined by AND and OR.", (Aim(), None, 2), {}),
        ("kept futime in, although it looks like follow-up time", (Aim(), ("futime", "lactate"), 1), {}),
        ("(seed 3)", (), {"seed": 3}),
        ("whole sites were left out in 3 folds", (), {"site": "site"}),
    ],
)
@pytest.mark.slow
def test_a_choice_in_the_search(words, request_, settings):
    assert (words in text(found()), words in text(found(request_, **settings))) == (False, True)


@pytest.mark.slow
def test_what_was_done_after_the_search():
    data, offered = offers()
    other = next(offer for offer in offered.ladder if offer is not offered.default)
    assert "took another rule of this ladder" in text(of(data, other.live))
    live = offered.default.live
    edited = text(of(data, revised(live, live.with_cutoffs({max(live.thresholds): 1}))))
    assert ("were changed afterwards" in edited, "10 folds" in edited) == (True, False)
    assert "in view beside a rule’s results before they were set aside" in text(found(afterwards=(("held_out", 0.3),)))
    assert "no search had used them" in text(found(held_out=0.3))
