import html
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bmcm_core import analyze
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.grids import estimate
from dashboard import frames
from dashboard.frames import FrameRequest, frame
from dashboard.state import cache

PLAIN = ("y > 5", ["a > 5", "b <= 6", "c >= 3"])
FOLDS = ["The order of testing", "All measures and tests"]
STUDIES = {
    "missing values": (*PLAIN, {"iterations": 3}),
    "the best operators": (*PLAIN, {"decide": "best"}),
    "a table of counts": (*PLAIN, {"count": "n", "iterations": 2}),
    "groups": ("y > 5", ["(a > 5 or b < 2)", "(at least 2 of b > 3, c > 3, a < 8)"], {}),
    "one group": ("y > 5", ["(at least 2 of a > 5, b > 3, c > 3)"], {}),
    "a formula and a laboratory limit": ("y > 5", ["a / (b + 1) > 1", "limited > 4"], {}),
    "patients and sites": (*PLAIN, {"patient": "person", "site": "site", "prevalence": 0.1}),
    "some set aside": (*PLAIN, {"held_out": 0.3, "where": "c > 1"}),
}


@pytest.fixture
def study():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({name: rng.uniform(0, 10, 240).round(1) for name in "abc"})
    table["y"] = ((table.a + table.c) / 2 + rng.normal(size=240)).round(1)
    table = table.mask(rng.random(table.shape) < 0.06)
    table["limited"] = [f"{value:.1f}" if value > 3 else "<3" for value in rng.uniform(0, 10, 240)]
    return table.assign(n=rng.integers(0, 5, 240), person=np.arange(240) // 2, site=np.repeat(["N", "S"], 120))


def request_for(action, target, page="Explore", unanswered=(), values=(), open_folds=FOLDS):
    return FrameRequest("test", list(unanswered), page, action, target, list(values), False, open_folds)


def cutoff_targets(app):
    return list(dict.fromkeys(re.findall(r'type="range"[^>]*"set_cutoff" data-target="([^"]+)"', app.html)))


def assert_shows(panels, expected):
    page = html.unescape(panels["explore"])
    counts = [int(count.replace(",", "")) for count in re.findall(r'data-cell="\w+">([\d,]+)', page)]
    assert counts == list(vars(expected.leading.table).values())
    assert re.findall(r'data-counts="([^"]+)"', page) == [f"{s.and_count} {s.or_count}" for s in expected.slots]
    assert f'data-rule="{expected.leading.text}"' in page
    shown = dict(re.findall(r'<tr data-key="(\w+)">.*?<td>(.*?)</td>', page))
    for name, measure in expected.leading.metrics.items():
        value, interval = estimate(measure)
        assert shown[name].startswith(f"{value} <small>{interval}")


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_frame_is_the_page_after_that_move_and_equals_analyze(app, study, name):
    outcome, variables, settings = STUDIES[name]
    session = app.upload(study).session
    session.jump_to(*session.dataset.fit(Scenario.parse(outcome, variables, **settings)))
    targets = cutoff_targets(app.run())
    assert len(targets) == len(app.session.scenario.thresholds)
    for place, target in enumerate(targets):
        for value in (2, 6.5):
            panels = frame(app.session, request_for("set_cutoff", target), str(value))
            scenario = app.session.scenario
            moved = replace(scenario.with_cutoffs({place: value}), split_outcome=scenario.selection.outcome)
            assert_shows(panels, analyze(app.session.dataset.frame, **moved.to_dict()))
            # With nothing cached and no drag, the page counts the patients anew.
            app.session.caches = {}
            whole = app.act("set_cutoff", target, value).html
            for part in re.split('<div class="deferred"[^>]*data-kept[^>]*></div>', "".join(panels.values())):
                assert part in whole


def test_the_iteration_slider_has_frames_too(app, diabetes):
    for iterations in (1, 2, 7):
        expected = analyze(diabetes, **app.session.scenario.to_dict() | {"iterations": iterations})
        assert_shows(frame(app.session, request_for("set_number", "iterations"), str(iterations)), expected)


@pytest.mark.parametrize("page", ["Explore", "Compare", "Validate", "Data"])
def test_a_frame_changes_nothing_and_has_the_panels_of_its_page(app, page):
    before = app.act("reset").go(page.lower()).html
    panels = frame(app.session, request_for("set_cutoff", cutoff_targets(app)[2], page), "30")
    assert "BMI &gt; 30" in panels["sidebar"]
    assert "data-fault" not in "".join(panels.values())
    assert app.run().html == before
    keys = [json.loads(part.proto.json).get("key") for part in app.test.get("bidi_component")]
    assert {*filter(None, keys)} == {*panels, "footer"}


def test_a_frame_includes_the_drags_that_are_still_on_their_way(app):
    _, age, bmi, _ = cutoff_targets(app)
    earlier = {"number": 1, "action": "set_cutoff", "target": age, "value": "60"}
    page = frame(app.session, request_for("set_cutoff", bmi, unanswered=[earlier]), "30")["explore"]
    assert "age > 60 AND bmi > 30 AND map > 90" in html.unescape(page)


def test_there_is_no_frame_for_a_refused_value_or_a_slider_that_has_gone(app):
    target = cutoff_targets(app)[1]
    assert frame(app.session, request_for("set_number", "iterations"), "0") is None
    assert (
        frame(app.act("remove_variable", app.session.keys[0]).session, request_for("set_cutoff", target), "30") is None
    )


def test_all_the_stops_take_one_pass_over_the_patients(app, monkeypatch):
    passes, moving = [], cache.MovingCutoff
    monkeypatch.setattr(cache, "count_patterns", None)
    monkeypatch.setattr(cache, "MovingCutoff", lambda *given: passes.append(given) or moving(*given))
    monkeypatch.setattr(frames, "_SECONDS_FOR_AN_ANSWER", 60)
    asked = request_for("set_cutoff", cutoff_targets(app)[2], values=map(str, range(26, 36)))
    answer = json.loads(frames.frames(app.session, asked))
    assert (len(passes), len(answer["frames"])) == (1, 10)
    joined = {key: "".join(answer["pieces"][at] for at in places) for key, places in answer["frames"][4].items()}
    assert joined == frame(app.session, asked, "30")
    assert 'data-cell="tp">31<' in joined["explore"]


def test_slow_frames_leave_before_all_are_done(app, monkeypatch):
    monkeypatch.setattr(frames, "_SECONDS_FOR_AN_ANSWER", 0)
    asked = request_for("set_cutoff", cutoff_targets(app)[2], values=["26", "27"])
    assert len(json.loads(frames.frames(app.session, asked))["frames"]) == 1
