import html
import json
import re
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest

from bmcm_core.saved.formats import read_file, write_file
from bmcm_core.what_if.comparison import Trade
from dashboard.actions.files import open_work
from dashboard.frames import FrameRequest, frame
from dashboard.parts.wording import trade_text
from tests import plain
from tests.app.app_driver import App
from tests.driving import ROOT

REFLEX = "bmi > 30 or bmi > 25 and ltg > 4.8"


def opened(*variables, **settings):
    return App(example="diabetes", outcome="y > 210", var=list(variables), format="4", **settings)


def names(app):
    return [each.name for each in app.session.workspace.options]


def rows(page):
    """Found, missed and false alarms, by the option's name."""
    found = re.findall('<tr data-option="([^"]*)">(.*?)</tr>', page)
    return {html.unescape(name): re.findall("<td[^>]*>([^ <]*)", row)[:3] for name, row in found}


def rule(app):
    return html.unescape(re.search('data-rule="([^"]*)"', app.html)[1])


def cells(diabetes, text):
    return list(plain.table(diabetes.eval(text), diabetes.y > 210).values())


def needed(app):
    return {column: int(n) for column, n in re.findall(r'data-needed="([^"]*)">(\d+)', app.html)}


def click(app, label):
    """The first button with this text."""
    tag = re.search(f"<button([^>]*)>{re.escape(html.escape(label))}<", app.html)[1]
    return app.act(
        *(html.unescape(re.search(f' {name}="([^"]*)"', tag)[1]) for name in ("data-action", "data-target", "value"))
    )


@pytest.mark.parametrize(
    ("trade", "prevalence", "text"),
    [
        ((13.96, 117.7), 0.05, "14 more found and 118 more false alarms, or 8 for each extra case."),
        ((-70.1, -92.8), 0.25, "70 fewer found and 93 fewer false alarms, or 1.3 for each case lost."),
        ((2.25, 126), 0.05, "2.2 more found and 126 more false alarms, or 56 for each extra case."),
        ((0.04, 12), 0.001, "0.04 more found and 12 more false alarms, or 300 for each extra case."),
        ((40, 1), 0.25, "40 more found and 1 more false alarm, or 0.025 for each extra case."),
        ((0, -9), 0.25, "as many found and 9 fewer false alarms: at least as good on both counts here."),
        ((-0.01, 9), 0.25, "under 0.1 fewer found and 9 more false alarms: no better on either count here."),
        ((0, 0), 0.25, "as many found and as many false alarms."),
    ],
)
def test_a_trade_in_words(trade, prevalence, text):
    assert trade_text(Trade(*trade), prevalence) == text


def test_a_drag_says_what_it_changed_and_one_click_goes_back():
    app = opened("bmi > 30").cut(0, 27)
    assert re.search(r"the start.* 70 more found.* 93 more false alarms.* 1\.3 for each", app.change)
    assert click(app, "↺ 30").cells == [53, 42, 58, 289]
    assert "↺" not in app.text
    app.keep().cut(0, 27).act("set_prevalence", value=5)
    assert re.search("Today.* 14 more found.* 118 more false alarms.* 8 for each", app.change)


def test_the_change_line_and_the_fact_box_are_in_the_frames():
    app = opened("bmi > 30", prevalence="0.05").keep()

    def at_27(page):
        return frame(
            app.session, FrameRequest("test", [], page, "set_cutoff", f"{app.session.keys[0]}/0", [], False), "27"
        )

    assert "14 more found and 118 more false alarms" in at_27("Explore")["explore"]
    assert rows(at_27("Compare")["options"]) == {"Today": ["24", "26", "121"], "On screen": ["38", "12", "238"]}


def test_there_is_no_rate_for_another_outcome_or_other_patients(diabetes):
    app = opened("bmi > 30").keep().cut(0, 27).cut("outcome", 150)
    assert re.search("No comparison with Today.*another outcome.*Progression > 210", app.change)
    assert "“Today” was made for another outcome" in app.go("compare").text
    between = diabetes.query("27 < bmi <= 30 and y > 150")
    assert f"{len(between) / 0.442:.0f} more found" in click(app.go("explore"), "Compare on these").change
    assert "which has other patients (all)" in app.act("restrict", value="sex == 1").change


def test_a_test_with_missing_values_is_compared_on_the_patients_that_both_count(app, diabetes):
    diabetes.loc[::2, "ltg"] = np.nan
    app.upload(diabetes, "y > 210", "bmi > 25", "ltg > 4.8").act("set_operator", 0, "and").keep()
    shared = diabetes.dropna().query("bmi > 25 and ltg <= 4.8")
    found, alarms = (round(side.sum() / 0.221) for side in (shared.y > 210, shared.y <= 210))
    app.act("remove_variable", app.session.keys[1])
    assert re.search(f"221 patients.* {found} more found.* {alarms} more false alarms", app.change)
    assert "for each" not in app.change


def test_the_baseline_is_the_rule_as_it_was_built_or_last_applied(app, diabetes):
    app.upload(diabetes).act("set_outcome", value="y > 210")
    app.act("add_variable", value="bmi > 30").act("add_variable", value="map > 90").cut(0, 27)
    assert [*map(str, app.session.workspace.baseline.scenario.variables)] == ["bmi > 30", "map > 90"]
    value = re.search('"apply_rule"[^>]* value="([^"]+)"', app.go("compare").html)[1]
    app.act("apply_rule", app.session.outcome_key, html.unescape(value)).go("explore")
    assert (app.change.startswith("Move a cutoff"), all(app.session.scenario.operators)) == (True, True)
    assert app.act("undo").change.startswith("Against the start")


def test_a_refused_option_leaves_the_others(app):
    app.keep().keep("Lower", "bmi > 27")
    for name, text, message in (("Bad", "bmj > 3", "“Bad” cannot be read"), ("lower", "bmi > 3", "already an option")):
        assert (message in app.keep(name, text).text, names(app)) == (True, ["Today", "Lower"])
    for cutoff in range(4):
        app.keep(rule=f"bmi > 2{cutoff}")
    assert ("At most 5 options" in app.text, len(names(app))) == (True, 5)


def test_options_are_renamed_shown_and_removed_by_name(app):
    app.go("compare").keep("<b>A</b>", REFLEX).keep("B", "bmi > 27").act("make_baseline", "B")
    assert [*rows(app.html)] == ["B", "<b>A</b>", "On screen"]
    assert "already an option" in app.act("rename_option", "B", json.dumps({"name": "<B>a</B>"})).text
    app.act("rename_option", "B", json.dumps({"name": "On screen"}))
    assert [*rows(app.html)] == ["On screen", "<b>A</b>", "On screen (2)"]
    assert app.act("show_option", "<b>A</b>").go("explore").cells == [90, 85, 21, 246]
    assert names(app.act("remove_option", "On screen").act("remove_option", "On screen")) == ["<b>A</b>"]
    assert names(app.act("undo")) == ["On screen", "<b>A</b>"]


def test_the_best_single_test_and_the_regression_can_stand_beside_them(app):
    shown = rows(app.go("compare").act("set_view", "single", "true").act("set_view", "model", "true").html)
    assert shown["Best single test"] == [f"{count / 0.442:.0f}" for count in (101, 10, 151)]
    assert shown["Regression"][:2] == shown["The start"][:2]


def test_options_survive_a_link_and_a_file_even_beside_a_damaged_one(app):
    app.keep().keep("Reflex: 2 tests", REFLEX).cut("outcome", 150)
    query = parse_qs(app.link)
    assert App(**query).session.workspace.options == app.session.workspace.options
    assert read_file(write_file(app.session.work).encode()).options == app.session.workspace.options
    damaged = App(**query | {"option": ["{", '{"name":"X","variables":["z > 1"],"operators":[]}', query["option"][1]]})
    assert names(damaged) == ["Reflex: 2 tests"]
    assert re.search("Option 1 is left out.*Option “X” is left out.*no column “z”", damaged.session.notice.text)


def test_released_pins_and_comparators_open_as_options(app):
    saved = json.loads((ROOT / "tests/fixtures/format-1.json").read_text(encoding="utf-8"))
    saved |= {"format": 3, "scenario": saved["scenario"] | {"comparator": "Obese: bmi > 30"}}
    open_work(app.session, read_file(json.dumps(saved).encode()))
    shown = rows(app.go("compare").html)
    assert (shown["Obese"], shown["Pin 1"]) == (["120", "131", "95"], ["70", "181", "32"])
    assert names(opened("bmi > 27", comparator="Obese: bmi > 30")) == ["Obese"]


def test_operators_hold_once_a_rule_is_kept_and_the_page_says_when_one_turns(app):
    assert "Between Age and BMI, AND has turned into OR." in app.cut("outcome", 100).change
    assert click(app, "Hold AND").session.scenario.operators[0] == "and"
    app.act("reset").keep().cut("outcome", 100)
    assert (rule(app), app.html.count('data-counts="242 287"')) == ("age > 45 AND bmi > 25 AND map > 90", 1)
    assert "turned" not in app.change
    assert rule(click(app, "Switch to OR")) == "age > 45 AND bmi > 25 OR map > 90"


def test_a_held_rule_keeps_its_answers_in_any_order_and_each_card_says_who_needs_it(app):
    assert needed(app.keep()) == {"age": 442, "bmi": 277, "map": 170}
    app.act("move_variable", app.session.keys[0], 2).act("move_variable", app.session.keys[1], 0)
    assert needed(app) == {"map": 442, "bmi": 250, "age": 174}
    app = opened("age > 45", "bmi > 25", "map > 110", op=["and", "or"])
    before = app.cells
    for place, step, order in (
        (2, -1, "map age bmi"),
        (0, 1, "age bmi map"),
        (0, 1, "bmi age map"),
        (1, 1, "map bmi age"),
    ):
        app.act("shift_variable", app.session.keys[place], step)
        assert (app.cells, " ".join(needed(app))) == (before, order)


def test_a_grey_zone_takes_in_the_rules_own_test(diabetes):
    app = opened("bmi > 30", "ltg > 4.8")
    app.act("add_grey_zone", app.session.keys[0], "ltg > 4.6").act("set_cutoff", f"{app.session.keys[0]}/1", 25)
    assert (app.cells, needed(app)) == (cells(diabetes, REFLEX), {"bmi": 442, "ltg": 157})
    assert "95 ruled in53 with the outcome157 go on" in app.text
    assert rule(click(app, "One cutoff")) == "bmi > 30"


def test_a_cutoff_for_each_sex_or_age_band(diabetes):
    app = opened("bmi > 30")
    key = app.session.keys[0]
    assert app.act("split_cutoff", key, "sex").cells == [53, 42, 58, 289]
    assert app.act("set_cutoff", f"{key}/3", 27).cells == cells(
        diabetes, "sex == 1 and bmi > 30 or sex == 2 and bmi > 27"
    )
    app.act("use_one_cutoff", key).act("split_cutoff", key, "age")
    assert re.findall(f'type="range"[^>]*"{key}/(.)"', app.html) == ["1", "4", "6"]
    app.act("set_band_edge", f"{key}/0", 35).act("set_band_edge", f"{key}/1", 65).act("set_cutoff", f"{key}/4", 25)
    expected = cells(diabetes, "bmi > 30 or 35 < age <= 65 and bmi > 25")
    assert (app.cells, App(**parse_qs(app.link)).html.count("3 bands")) == (expected, 1)
    assert ("must end above" in app.act("set_band_edge", f"{key}/0", 70).text, app.cells) == (True, expected)
    assert app.act("set_band_count", key, 2).html.count(f'data-action="set_cutoff" data-target="{key}/') == 5


def test_a_target_gives_its_cutoff_and_explore_shows_what_was_clicked():
    app = opened("bmi > 30").go("compare")
    assert "BMI > 24.3, the rule finds 106 of 111 (95%), and clears 160 of 331" in app.text
    assert click(app, "Use this cutoff").go("explore").cells == [106, 171, 5, 160]
    app = App().go("compare")
    assert "no cutoff for Age gets to 95%" in app.text
    assert "Luck line" in json.dumps(app.figures[0])
    assert "Luck line" not in json.dumps(app.act("set_view", "sweep", 0).figures[0])


def test_the_list_of_patients_stays_out_of_the_report_and_the_link(app, diabetes):
    app.upload(diabetes.assign(id=[f"P{n}x" for n in range(442)])[["id", "bmi", "y"]], "y > 210", "bmi > 30")
    app.keep().cut(0, 29).go("compare").act("set_view", "sides", "open")
    assert set(re.findall(r"P(\d+)x", app.html)) == set(map(str, diabetes.query("29 < bmi <= 30").index))
    assert not re.search(r"P\d+x", app.link + app.go("report").html)


def test_held_out_patients_are_in_no_comparison_until_the_options_are_tested(diabetes):
    app = opened("bmi > 27", held_out="sex == 2").keep("Obese", "bmi > 30").go("compare")
    assert "From 235 patients" in app.text
    assert "From 207 patients" not in app.go("validate").text
    assert "From 207 patients" in app.act("try_rule", app.session.outcome_key).text
    assert [*rows(app.keep("Late", "map > 90").html)] == ["Obese", "On screen"]
    assert [*rows(click(app, "Test the new options too").html)] == ["Obese", "Late", "On screen"]
    assert "3 different rules have been tried" in app.text


def test_the_baseline_stays_first_in_the_held_out_patients_when_it_is_the_rule_on_screen():
    app = opened("bmi > 27", held_out="sex == 2").keep("Today").keep("Obese", "bmi > 30").go("validate")
    assert [*rows(app.act("try_rule", app.session.outcome_key).html)] == ["Today", "Obese"]


def test_the_fact_box_names_a_rule_that_was_picked_to_suit_the_patients():
    app = opened("bmi > 30").keep("Today").go("compare")
    assert "do worse in others" not in app.text
    assert "do worse in others: “On screen”." in click(app, "Use this cutoff").text
    assert "do worse in others: “Wide”." in app.keep("Wide").cut(0, 30).text


def test_a_third_option_with_gaps_is_named_and_hides_no_one_who_changes_sides(app, diabetes):
    diabetes.loc[::2, "glu"] = np.nan
    app.upload(diabetes[["bmi", "glu", "y"]], "y > 210", "bmi > 30").keep("Today").keep("Sugar", "glu > 90")
    app.cut(0, 27).go("compare").act("set_view", "sides", "open")
    assert "is missing in 221 rows. It is used by “Sugar”." in app.text
    assert f"{len(diabetes.query('27 < bmi <= 30 and y > 210'))} newly found" in app.text
    assert "From 221 patients" in app.text
    assert "among the 442 whom" in app.text
    assert "That is in the 221 who have every value" in app.go("report").text


def test_an_option_that_uses_the_outcome_is_flagged():
    app = opened("bmi > 30").keep("Today").go("compare")
    assert "own column" not in app.text
    assert "“Cheat” uses the outcome’s own column" in app.keep("Cheat", "y > 200").text


def test_a_test_that_cannot_matter_is_skipped(diabetes):
    app = opened("age > 50", "bmi > 27", "glu > 100", op=["and", "or"])
    older = int((diabetes.age > 50).sum())
    assert f"{older} tested; {442 - older} can skip it" in app.text


def test_rare_cases_get_a_decimal_and_false_alarms_none():
    app = opened("bmi > 30", prevalence="0.03").keep("Today").go("compare")
    assert rows(app.html)["Today"] == [f"{30 * 53 / 111:.1f}", f"{30 * 58 / 111:.1f}", f"{970 * 42 / 331:.0f}"]


def test_a_single_test_gets_no_warning_and_no_empty_card():
    app = opened("bmi > 30")
    assert not re.search("Operator frequencies|Cautions|single test|one test", app.text + app.go("report").text)


def test_a_prevalence_is_marked_as_assumed_and_ends_with_its_outcome(app):
    assert "suppose" not in app.go("report").text.partition("What if")[0]
    assert "suppose 30 have the outcome" in app.act("set_prevalence", value=3).text
    assert app.act("set_outcome", value="y > 150").session.scenario.prevalence == 0.03
    assert app.act("set_outcome", value="glu > 100").session.scenario.prevalence is None
    assert "for the last outcome" in app.session.notice.text
    assert app.act("undo").session.scenario.prevalence == 0.03


def test_compare_and_the_report_agree_that_a_moved_rule_is_tuned(app):
    app.keep("Today").cut(1, 30)
    assert re.search("Tuned on these patients[^.]*“[^”]+”", app.go("compare").text)
    assert "tuned here" in app.go("report").text


def test_a_grey_zone_says_when_it_is_empty_and_names_its_sliders_in_the_brief():
    app = App(example="diabetes", outcome="y > 210", var="(bmi > 30 or (bmi > 25 and ltg > 4.8))", format="4")
    assert "zone is empty" not in app.text
    assert re.findall('role="slider" aria-label="BMI ([^"]+)"', app.go("report").html) == [
        "yes cutoff",
        "grey zone cutoff",
    ]
    assert "zone is empty" in app.go("explore").cut(0, 24).text


def test_the_round_cutoffs_lie_where_the_rates_change(app):
    rng = np.random.default_rng(0)
    weeks = np.concatenate([np.arange(20, 47), rng.integers(36, 41, 1000)])
    app.upload(pd.DataFrame({"weeks": weeks, "low": rng.random(len(weeks)) < 0.2}), "low", "weeks < 30").go("compare")
    listed = re.findall(r"weeks &lt; (\d+)", re.search('class="round-cutoffs".*?</table>', app.html)[0])
    assert {"37", "38", "39"} <= set(listed)
