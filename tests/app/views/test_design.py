"""The questions about the design, and a published rule, on the pages and the command line."""

import json
import re

import numpy as np
import pytest

from bmcm_core import validate_rule
from bmcm_core.saved.formats import read_link, write_file
from dashboard.cli.main import main
from dashboard.handover.report import report_html
from dashboard.handover.study import Extras, Study
from tests import designs as study
from tests import plain
from tests.app.app_driver import PAGES, App
from tests.ward import ward

SITES = study.hospitals(np.random.default_rng(0), 1.5).rename(columns={"place": "hospital"})
VISITS = study.visits(np.random.default_rng(0), 1.5).rename(columns={"who": "Pt"})


def headline(app):
    return re.search(r'class="verdicts">.*?<b>(.*?)</b>', app.go("validate").html)[1]


def typed(app, text):
    return app.go("validate").act("set_view", "published", text)


def test_the_design_is_proposed_and_then_obeyed_on_every_page():
    app = App().upload(VISITS.assign(centre=VISITS.Pt % 3), "y", "x0 > 0.7", "x1 > 0.7").go("data")
    assert {"Yes, “Pt” is the patient", "Yes, “centre” is the site"} <= {
        *re.findall("Yes, “.*?” is the [a-z]{4,7}?(?=<)", app.html)
    }
    assert "patients may be counted twice" in app.go("explore").text
    app.act("set_design_column", "patient", "Pt").act("set_design_column", "site", "centre").act(
        "set_prevalence", value=2
    )
    assert all("may be counted twice" not in app.go(page).text for page in PAGES)
    assert f"{len(VISITS)} rows of 100 patients" in app.go("explore").text
    assert "at 2%" in app.text
    assert "Does it hold at every site?" in app.go("validate").text
    scenario = read_link(app.link).scenario
    assert (scenario.patient, scenario.site, scenario.prevalence) == ("Pt", "centre", 0.02)
    assert sum(app.act("keep_one_value", value="first").go("explore").cells) == 100


def test_a_bad_answer_names_its_cause_and_loses_nothing():
    app = App().upload(SITES.assign(ward="A"), "y", "x0 > 0")
    before = app.session.scenario
    assert "has “A” in every row" in app.act("set_design_column", "site", "ward").text
    assert "between 0 and 100%, not 120%" in app.act("set_prevalence", value=120).text
    assert app.session.scenario == before


def test_a_published_rule_replaces_the_current_one_and_is_validated_on_everyone(app, diabetes):
    text, before = "bmi > 27 AND ltg > 4.6 or map > 125", app.session.scenario
    assert headline(typed(app, text).act("validate_published")) == "It holds in these new patients."
    assert app.go("explore").cells == [*plain.table(diabetes.eval(text.lower()), diabetes.y > 210).values()]
    assert "picked to suit" not in app.text
    assert headline(app.cut(0, 28)) == "Not tested yet."
    assert app.act("undo").act("undo").session.scenario == before


def test_a_published_rule_needs_no_rule_before_it_and_a_typo_is_kept():
    app = typed(App().upload(SITES, "y"), "x0 > 0 and z1 > 0").act("validate_published")
    assert "no column “z1”" in app.text
    assert 'value="x0 &gt; 0 and z1 &gt; 0"' in app.html
    assert "External validation" in typed(app, "x0 > 0 and x1 > 0").act("validate_published").text


def test_a_baseline_changes_no_verdict(app):
    def verdicts():
        shown = re.findall(r'class="marked (\w+)".*?<b>(.*?)</b>', app.go("report").html)
        return [verdict for verdict in shown if "Obesity" not in verdict[1]]

    before = verdicts()
    app.keep("<Obesity>", "bmi >= 30").go("validate")
    assert "No clear gain over <Obesity>." in app.text
    assert (verdicts(), len(before)) == (before, 5)
    assert "Obesity" not in app.go("validate").act("remove_option", "<Obesity>").act("dismiss").text


def test_a_found_rule_is_cross_validated_until_it_is_edited():
    app = App().upload(SITES, "y").act("find_rule", "columns")
    assert "hospital may name the hospital or centre" in app.go("data").text
    rule = re.search(
        r'data-action="use_rule"[^>]*value="([^"]+)"[^>]*primary|primary[^>]*data-action="use_rule"[^>]*value="([^"]+)"',
        app.html,
    )
    text = (rule[1] or rule[2]).replace("&gt;", ">").replace("&lt;", "<")
    assert headline(app.use(text)) == "Cross-validated, not tested elsewhere."
    assert "tuned in this study" in typed(app, text).act("validate_published").text
    assert headline(app.act("set_design_column", "site", "hospital")) == "It holds at other sites."
    assert "its cross-validation no longer counts" in app.go("explore").cut(0, 0.123).text
    assert headline(app) == "Not tested yet."


def test_another_seed_moves_no_patient(app, diabetes):
    app.upload(diabetes, "y > 210").act("set_aside", value="0.3").act("add_variable", value="bmi > 30")
    cells = app.cells
    assert app.act("set_number", "seed", 5).cells == cells
    assert read_link(app.link).scenario.selection == app.session.scenario.selection
    assert "already seen" not in app.go("validate").text


def test_the_flags_give_what_the_library_gives(tmp_path, capsys):
    frame = VISITS.assign(centre=VISITS.Pt % 3)
    frame.to_csv(path := tmp_path / "visits.csv", index=False)
    rule = ["--outcome", "y", "--var", "x0 > 0", "--var", "x1 > 0", "--operator", "and", "--fixed", "rule"]
    design = {"patient": "Pt", "site": "centre", "prevalence": 0.02, "comparator": "One: x2 > 1"}
    flags = [word for name, value in design.items() for word in (f"--{name}", str(value))]
    assert main(["validate", str(path), *rule, *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(
        json.dumps(validate_rule(frame, **study.PUBLISHED, **design).to_dict())
    )
    for command in ("analyze", "assess", "screen", "bootstrap", "shuffle"):
        assert main([command, str(path), *rule, *flags, "--held-out", "centre != 0"]) == 0


@pytest.mark.parametrize("after_no", [0.2, 0])
@pytest.mark.slow
def test_unverified_outcomes_on_every_page_and_in_the_report(after_no):
    frame = study.partly_verified(np.random.default_rng(0), 0.95, after_no)
    app = typed(App().upload(frame, "y"), "x0 > 0 and x1 > 0").act("validate_published")
    for page in PAGES:
        assert 'class="marked good"' not in app.act("dismiss").go(page).html
    assert "The outcome is unknown for" in app.go("validate").text
    assert ("corrected" if after_no else "not verified") in app.go("explore").text
    assert "The outcome is unknown for" in report_html(Study.of(app.session.dataset, app.session.work, Extras()))


def test_saved_work_that_was_tuned_by_hand_has_seen_its_patients(app, tmp_path, capsys):
    (path := tmp_path / "work.json").write_text(write_file(app.cut(1, 27).session.work), encoding="utf-8")
    assert main(["validate", "--scenario", str(path), "--held-out", "0.4", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["verdict"]["tone"], found["evidence"]["kind"], found["held_out"] is None) == (
        "mixed",
        "apparent",
        False,
    )


def test_one_prevalence_serves_every_page(app):
    app.act("set_prevalence", value=2)
    for page, words in (("explore", "at 2%"), ("compare", "at 2% with"), ("validate", "of 2%")):
        assert words in app.go(page).text
        assert app.html.count('aria-label="Prevalence in percent"') == 1
    assert "Of 1,000 patients, suppose 20 have" in app.go("report").text
    assert app.act("set_view", "editing", "open").html.count('aria-label="Prevalence in percent"') == 1
    assert "Of 1,000 patients, 251 have" in app.act("set_prevalence").text


def test_a_published_rule_is_not_compared_with_itself_and_a_unit_is_explained():
    app = App().go("validate").keep("Published rule", "bmi >= 30 kg/m2")
    assert "Write 30 without its unit" in app.session.notice.text
    app.keep("Published rule", "bmi >= 30")
    assert "Published rule" in app.text
    assert "Published rule" not in app.act("set_view", "published", "bmi >= 30").act("validate_published").text


def test_a_typed_rule_may_use_readable_names_and_a_baseline_that_leads_is_named():
    app = App().act("restrict", value="age > 40").go("validate")
    (option,) = app.keep("Published rule", "Log triglycerides > 4.8 or BMI > 31").session.workspace.options
    assert [*map(str, option.scenario.variables), *option.scenario.operators] == ["ltg > 4.8", "bmi > 31", "or"]
    assert "Behind Published rule, but that could be chance." in app.text
    assert "Weigh this rule against Published rule." in app.go("report").text


def test_no_subgroups_are_made_unasked_of_a_measurement_or_of_the_rules_own_column():
    app = App().upload(ward(400)[["id", "troponin", "grade", "septic"]], "septic", "grade > 0").go("validate")
    assert "Choose…" in app.text.partition("every subgroup")[2]
    assert "troponin >" in app.act("set_view", "by", "troponin").text
