"""The first screen: its counts against plain pandas, and what its two sentences may claim."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from bmcm_core import load_example
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import HeldOutRecord
from bmcm_core.saved.formats import read_file, read_link, write_file
from dashboard.handover.brief import brief_of
from dashboard.handover.first_screen import first_screen
from dashboard.handover.forms import report_file
from tests import plain
from tests.app.app_driver import App
from tests.app.handover.studies import LATER, WARD, of, offers, study
from tests.app.handover.test_report import LARGE, UNVERIFIED, page, words_of

DIABETES = load_example("diabetes")
GOOD, POOR = "troponin > 20", "height > 172"


def beside(frame, outcome, options, **more):
    """As the command line does it: the last option is the report's rule."""
    return study(frame, outcome, [[*options.values()][-1]], options=options, **more)


def diabetes(**options):
    return beside(DIABETES, "y > 210", options)


def ward(frame=LARGE, settings=(), **options):
    return beside(frame, "septic", options, **dict(settings))


def box(reported):
    """The three figures of each row, as the file has them."""
    rows = re.findall('<tr[^>]* data-option="([^"]*)">(.*?)</tr>', page(reported))
    return {name: [int(n) for n in re.findall(r"<td[^>]*><b>(\d+)", cells)] for name, cells in rows}


def per_thousand(frame, rule, outcome="septic == 1"):
    cells = plain.table(frame.eval(rule), frame.eval(outcome))
    return [round(1000 * cells[name] / len(frame)) for name in ("tp", "fn", "fp")]


def test_the_options_and_their_trade():
    reported = diabetes(Today="bmi > 30", Lower="bmi > 27")
    assert box(reported) == {"Today": [120, 131, 95], "Lower": [190, 61, 188]}
    brief = brief_of(reported)
    assert re.findall(r"[\d.]*\d", brief.trade) == ["70", "93", "1.3"]
    assert (brief.recommended, "442 patients" in brief.trust) == (None, True)


def test_one_rule_stands_between_flagging_no_one_and_everyone():
    reported = diabetes(Today="bmi > 30")
    assert box(reported) == {"Flag no one": [0, 251, 0], "Today": [120, 131, 95], "Flag everyone": [251, 0, 749]}
    # 42 false alarms for 53 found, and 289 more for the other 58.
    assert re.findall(r"[\d.]*\d", brief_of(reported).trade) == ["0.79", "5"]
    assert "at random" in brief_of(diabetes(Today="bmi < 22")).trade


@pytest.mark.parametrize(
    ("options", "settings", "recommended"),
    [
        ({"Today": POOR, "New": GOOD}, {}, "New"),
        ({"Today": GOOD, "New": POOR}, {}, "Today"),
        ({"Today": POOR, "Other": "troponin > 10", "New": GOOD}, {}, None),
        ({"Today": POOR, "New": GOOD}, {"tuned": True}, None),
        ({"Today": POOR, "New": "septic > 0"}, {}, None),
        ({"Today": POOR, "New": GOOD}, {"frame": UNVERIFIED}, None),
    ],
)
def test_only_a_clear_and_unflattered_winner_is_recommended(options, settings, recommended):
    brief = brief_of(beside(**{"frame": LARGE} | settings, outcome="septic", options=options))
    assert (brief.recommended, bool(re.match("Choose|Keep", brief.trade))) == (recommended, recommended is not None)


def test_being_ahead_on_both_counts_in_few_patients_is_not_enough():
    brief = brief_of(diabetes(Today="glu > 96", New="bmi > 28"))
    (found, _, alarms), (more, _, fewer) = (
        per_thousand(DIABETES, each, "y > 210") for each in ("glu > 96", "bmi > 28")
    )
    assert (more > found, fewer < alarms, brief.recommended) == (True, True, None)
    assert "false alarms (the latter could be chance)" in brief.trade


def test_a_rule_that_was_dragged_is_marked_beside_one_that_was_typed_and_stays_so():
    app = App().keep().cut(1, 27).keep("Dragged").keep("Typed", "bmi > 30").cut(1, 33)

    def marked():
        return re.findall(r'<tr class="tuned" data-option="(\w+)"', app.go("report").html)

    assert marked() == ["Dragged", "Proposal"]
    app.act("make_baseline", "Dragged").act("rename_option", "Dragged", json.dumps({"name": "Mine"}))
    assert marked() == ["Mine", "Proposal"]
    for work in (read_file(write_file(app.session.work).encode()), read_link(app.link)):
        assert [each.name for each in work.options if each.is_adjusted] == ["Mine"]


def test_after_a_test_the_box_has_the_held_out_patients_if_every_option_took_part():
    is_west, options = LARGE.site == "West", {"Today": "albumin < 35", "New": GOOD}
    tested = ward(settings={"held_out": "site == West"}, **options)
    assert box(tested) == {name: per_thousand(LARGE[is_west], rule) for name, rule in options.items()}
    assert f"{is_west.sum():,} patients, set aside" in brief_of(tested).trust
    later = ward(settings={"held_out": "site == West", "testing": HeldOutRecord(tries=1, done=True)}, **options)
    assert box(later) == {name: per_thousand(LARGE[~is_west], rule) for name, rule in options.items()}
    assert "did not cover every option" in brief_of(later).trust


def test_a_found_rule_is_counted_by_its_cross_validation():
    data, offered = offers()
    cells = offered.default.unseen.cohort.table(offered.default.unseen.flagged)
    expected = [round(1000 * count / 400) for count in (cells.tp, cells.fn, cells.fp)]
    assert box(of(data, offered.default.live))["This rule"] == expected
    reported = of(data, offered.default.live, options={"Today": "albumin < 35"})
    assert box(reported) == {"Today": per_thousand(WARD, "albumin < 35"), "Proposal": expected}
    assert "“Proposal” was tuned here" in brief_of(reported).trust
    assert brief_of(of(data, offered.default.live, options={"Today": POOR})).recommended is None


def test_the_trade_is_that_of_a_clear_gain_if_the_reports_own_rule_has_none():
    assert "“Good” finds" in brief_of(ward(Today=POOR, Good=GOOD, Wide="troponin > 2")).trade


def test_a_column_that_defines_the_outcome_wins_no_recommendation():
    frame = LARGE.assign(score=LARGE.septic * 100 + LARGE.index % 50)
    brief = brief_of(ward(frame, Today=POOR, New="score > 60"))
    assert (brief.recommended, "give the outcome away" in brief.trust) == (None, True)


def test_censored_patients_are_no_fault_of_the_data():
    frame = LATER.assign(futime=LATER.futime.mask((LATER.index < 60) & (LATER.septic == 0), 5))
    trust = brief_of(study(frame, "septic within 20 of futime")).trust
    assert ("enough follow-up, allowing for" in trust.replace(" and data", ""), "checking" in trust) == (True, False)


def test_a_withheld_option_does_not_come_back_as_the_best_single_condition():
    def single_tests(apart):
        rare = f"lactate > {WARD.lactate[WARD.troponin <= 20].nlargest(apart + 1).min()}"
        markup = page(study(variables=[GOOD, rare], operators=["or"], options={"Today": GOOD}))
        return re.findall('<th scope="row">(Best single condition|troponin &gt; 20)', markup)

    assert (single_tests(2), len(single_tests(20))) == ([], 3)


def test_the_options_share_their_patients_and_the_sentence_says_who_is_left_out():
    reported, known = ward(WARD, Today="crp > 20", New=GOOD), WARD.dropna(subset="crp")
    assert box(reported) == {"Today": per_thousand(known, "crp > 20"), "New": per_thousand(known, GOOD)}
    assert f"the {len(known)} of 400 patients" in brief_of(reported).trust


@pytest.mark.parametrize(("apart", "is_shown"), [(0, True), (1, False), (4, False), (5, True)])
def test_two_options_are_at_least_five_patients_apart(apart, is_shown):
    frame = pd.DataFrame({"x": range(200), "septic": np.arange(200) % 7 < np.arange(200) // 35})
    reported = ward(frame, Today="x > 50", Near=f"x > {100.5 + apart}", New="x > 100")
    assert bool(box(reported)["Near"]) == is_shown
    results = json.loads(report_file(reported, ".json"))
    shown = [row["name"] for row in results["comparison"]["rows"]]
    assert ("Near" in shown, "Near" in [each["name"] for each in results["validation"]["pins"]]) == (is_shown, is_shown)


@pytest.mark.parametrize(
    ("words", "made"),
    [
        ("may be no better than luck", {"variables": [POOR]}),
        ("failed its test", {"frame": LARGE, "variables": ["albumin > 38"], "fixed": "rule"}),
        ("flags no one", {"variables": ["troponin > 1e9"]}),
        ("other rules had been tried", {"frame": LARGE, "held_out": 0.5, "testing": HeldOutRecord(tries=3, done=True)}),
        ("too late", {"codebook": {"lactate": {"known_later": True}}}),
        ("never checked", {"frame": UNVERIFIED, "variables": [GOOD]}),
        ("may not match", {"held_out": SECOND_FILE, "second": LARGE.assign(troponin=LARGE.troponin * 8)}),
        (
            "some of them already seen",
            {"held_out": 0.5, "tuned": True, "testing": HeldOutRecord(tries=1, done=True, seen=True)},
        ),
        ("could not be run", {"held_out": "septic == 0 and height > 180"}),
        ("rescaled from", {"prevalence": 0.02, "fixed": "rule", "operators": ["or"]}),
    ],
)
def test_the_gravest_doubt_is_on_the_first_screen(words, made):
    assert words in brief_of(study(**made)).trust


def test_the_fullest_first_screen_is_read_in_a_minute_without_a_glossary():
    options = {f"Option {n}": f"troponin > {10 * n} or lactate > 3 and crp > {n}" for n in range(1, 6)}
    for reported in (study(LARGE, options=options, prevalence=0.02), study(), diabetes(A="bmi > 30", B="bmi > 27")):
        markup = str(first_screen(brief_of(reported)))
        if "show-rules" in markup:
            markup = re.sub('<span class="rule">.*?</span>', "", markup)
        words = words_of(markup)
        assert len(words.split()) < 120
        assert not re.search("Youden|sensitiv|specific|prevalence|interval|apparent|valid|χ", words, re.IGNORECASE)


def test_the_senders_words_are_text_and_are_saved_and_undone():
    title = "</h1><b>=Lower it?"
    app = App().go("report").act("set_headline", "line", " For  the board ").act("set_headline", "title", title)
    assert (title in app.text, title in app.html, "have the outcome (Progression > 210)" in app.text) == (
        True,
        False,
        True,
    )
    for work in (read_file(write_file(app.session.work).encode()), read_link(app.link)):
        assert work.headline.to_dict() == {"title": title, "line": "For the board"}
    assert "at most 80" in app.act("set_headline", "title", "x" * 81).session.notice.text
    assert title not in app.act("undo").text


def test_the_file_stays_small_with_many_cutoffs_and_sites():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(4000, 16)).round(2)).add_prefix("marker_")
    frame = frame.assign(septic=frame.sum(axis=1) + rng.normal(size=4000) > 1, site=np.arange(4000) % 200)
    variables = [f"(marker_{n} > 0 and marker_{n + 8} > 0)" for n in range(8)]
    options = {f"Option {n}": f"marker_{n} > 0" for n in range(5)}
    reported = study(frame, variables=variables, operators=["or"] * 7, fixed="rule", site="site", options=options)
    assert len(report_file(reported, ".html")) < 500_000
