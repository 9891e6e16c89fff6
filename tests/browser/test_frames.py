"""Drags that show frames, and what happens when those are old, or cannot be had."""

import pytest
from playwright.sync_api import expect

from bmcm_core import analyze
from tests import plain
from tests.browser.relay import Relay

AWAIT_READY = """(slider) => void (window.ready = new Promise((done) => slider.addEventListener("bmcm-ready", done)))"""
# What the screen's next frame shows after each move.
STEP_THROUGH = """async (slider, values) => {
  const seen = [];
  const all = (selector, read) => Array.from(document.querySelectorAll(selector), read);
  for (const value of values) {
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    await new Promise(requestAnimationFrame);
    seen.push({
      cutoffs: all(".sidebar [type=number][data-action=set_cutoff]", (box) => +box.value),
      rule: document.querySelector("[data-rule]").dataset.rule,
      table: Object.fromEntries(all("[data-cell]", (cell) => [cell.dataset.cell, +cell.textContent])),
      counts: all("[data-counts]", (slot) => slot.dataset.counts.split(" ").map(Number)),
    });
  }
  return seen;
}"""
AGES = [30, 61, 44, 52, 38, 70, 25, 47]


@pytest.fixture
def line(server):
    with Relay(server) as relay:
        yield relay
        relay.shutdown()


def reach(visitor, name, how="hover"):
    slider = visitor.slider(name)
    slider.evaluate(AWAIT_READY)
    getattr(slider, how)()
    visitor.page.evaluate("ready")
    return slider


def assert_each_is_whole(seen, diabetes):
    """Everything on the screen belongs to the cutoffs in the boxes."""
    for shown in seen:
        y, age, bmi, pressure = shown["cutoffs"]
        variables = [f"age > {age}", f"bmi > {bmi}", f"map > {pressure}"]
        expected = analyze(diabetes, outcome=f"y > {y}", variables=variables, iterations=100)
        assert (shown["rule"], shown["table"]) == (expected.leading.text, vars(expected.leading.table))
        assert shown["counts"] == [[slot.and_count, slot.or_count] for slot in expected.slots]


def table_at(diabetes, age, bmi=25):
    return plain.table(diabetes.eval(f"age > {age} and bmi > {bmi} and map > 90"), diabetes.y > 210)


@pytest.mark.parametrize("how", ["hover", "focus"])
def test_a_drag_needs_no_server_and_a_lost_connection_loses_no_edit(visit, server, line, diabetes, how):
    visitor = visit(line.url)
    slider = reach(visitor, "Age cutoff", how)
    seen = slider.evaluate(STEP_THROUGH, AGES[:3])
    line.cut()
    seen += slider.evaluate(STEP_THROUGH, AGES[3:])
    assert [shown["cutoffs"][1] for shown in seen] == AGES
    assert_each_is_whole(seen, diabetes)
    expect(visitor.page.get_by_text("No connection to BMCM")).to_be_visible()
    assert visitor.table() == table_at(diabetes, 47)
    with visitor.rerun():
        line.target = server
    visitor.reload()
    assert visitor.table() == table_at(diabetes, 47)


def test_without_a_connection_or_a_frame_the_table_is_hidden_and_no_dialog_covers_the_page(
    visit, server, line, diabetes
):
    visitor = visit(line.url)
    page = visitor.page
    page.evaluate("addEventListener('animationstart', (event) => (window[event.animationName] = true))")
    line.cut()
    assert_each_is_whole(visitor.slider("Age cutoff").evaluate(STEP_THROUGH, AGES), diabetes)
    expect(page.locator("[data-cell=tp]")).to_be_hidden()
    page.wait_for_function("window['bmcm-dismiss']")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(page.get_by_role("alert").filter(has_text="No connection to BMCM")).to_be_visible()
    with visitor.rerun():
        line.target = server
    expect(page.locator("[data-cell=tp]")).to_be_visible()
    assert visitor.table() == table_at(diabetes, 47)


def test_frames_of_an_older_scenario_are_never_shown(visit, diabetes):
    visitor = visit()
    slider = reach(visitor, "Age cutoff")
    visitor.type("BMI exact cutoff", 30)
    seen = slider.evaluate(STEP_THROUGH, AGES * 3)
    assert {shown["cutoffs"][2] for shown in seen} == {30}
    visitor.settle()
    visitor.click("Reset")
    later = reach(visitor, "Age cutoff").evaluate(STEP_THROUGH, AGES)
    assert [shown["cutoffs"][1:3] for shown in later] == [[age, 25] for age in AGES]
    assert_each_is_whole(seen + later, diabetes)


def test_from_far_away_one_drag_follows_another_at_once(visit, line, diabetes):
    visitor = visit(line.url)
    line.delay = 0.3
    seen = reach(visitor, "Age cutoff").evaluate(STEP_THROUGH, AGES)
    seen += visitor.slider("BMI cutoff").evaluate(STEP_THROUGH, [*range(20, 31)] * 8)
    assert {shown["cutoffs"][1] for shown in seen[len(AGES) :]} == {47}
    assert_each_is_whole({str(shown): shown for shown in seen}.values(), diabetes)
    visitor.settle()
    assert visitor.table() == table_at(diabetes, 47, 30)
    visitor.click("Undo")
    assert visitor.table() == table_at(diabetes, 47)


def test_where_a_host_blocks_the_frames_a_drag_still_moves_the_table(visit, diabetes):
    visitor = visit()
    visitor.page.route("**/bmcm-frames", lambda route: route.fulfill(status=404, body="<html>Not found</html>"))
    seen = []
    while len({str(shown) for shown in seen}) < 3:
        seen += visitor.slider("Age cutoff").evaluate(STEP_THROUGH, AGES * 3)
        assert len(seen) < 2000
    assert_each_is_whole({str(shown): shown for shown in seen}.values(), diabetes)
    visitor.settle()
    assert visitor.table() == table_at(diabetes, 47)


def test_on_a_phone_the_slider_in_view_is_ready_before_the_finger_comes(visit, line, diabetes):
    visitor = visit(line.url, width=390, height=844, has_touch=True, is_mobile=True)
    visitor.page.evaluate("void (window.ready = new Promise((done) => addEventListener('bmcm-ready', done)))")
    visitor.type("Age exact cutoff", 50)
    visitor.page.evaluate("ready")
    line.cut()
    assert [shown["cutoffs"][1] for shown in visitor.slider("Age cutoff").evaluate(STEP_THROUGH, AGES)] == AGES


def test_past_the_limit_of_memory_only_the_hands_own_stop_is_asked_for(visit, diabetes):
    visitor, requests = visit(), []

    def padded(route):
        """Two such answers pass the limit, and by then a third is under way."""
        asked, answer = route.request.post_data_json, route.fetch()
        route.fulfill(response=answer, body=answer.text() + " " * 16_500_000 * (not asked["is_urgent"]))
        requests.append(asked)

    visitor.page.route("**/bmcm-frames", padded)
    visitor.slider("BMI cutoff").hover()
    while len(requests) < 3:
        visitor.page.wait_for_event("requestfinished")
    with visitor.page.expect_request_finished(lambda request: '["31.1"]' in (request.post_data or "")):
        visitor.slider("BMI cutoff").fill("31.1")
    visitor.settle()
    assert [asked["is_urgent"] for asked in requests] == [False, False, False, True]
    assert visitor.table() == table_at(diabetes, 45, 31.1)


def test_frames_go_only_to_the_tab_that_holds_the_key(visit, server):
    page = visit().page
    (key,) = page.evaluate("JSON.parse(sessionStorage.bmcm).keys")
    asked = {"client": key, "unanswered": [], "page": "Explore", "action": "set_number", "target": "iterations"}
    asked |= {"values": ["2"], "is_urgent": True}
    changes = ({}, {"client": "1-2-3-4"}, {"page": "os"}, {"action": "none"}, {"more": 1})
    answers = [page.request.post(f"{server.url}/bmcm-frames", data=asked | change).status for change in changes]
    assert answers == [200, 404, 400, 400, 400]


@pytest.mark.parametrize("name", ["BMI cutoff", "Progression (y) cutoff"])
def test_what_a_frame_keeps_or_draws_is_what_the_whole_page_then_shows(visit, name):
    visitor = visit()
    visitor.type("Age exact cutoff", 50)
    read = """() => Array.from(document.querySelectorAll(".sidebar, .steps"), (part) => [
      part.innerText, Array.from(part.querySelectorAll("path, input"), (each) => each.getAttribute("d") ?? each.value)
    ])"""
    slider = reach(visitor, name)
    in_the_frame = slider.evaluate(f"""async (slider) => {{
      slider.stepUp(40);
      slider.dispatchEvent(new Event("input", {{ bubbles: true }}));
      await new Promise(requestAnimationFrame);
      return [document.querySelector("[data-kept]") !== null, ({read})()];
    }}""")
    visitor.settle()
    assert in_the_frame == [True, visitor.page.evaluate(read)]
    assert visitor.page.locator("[data-kept]").count() == 0
