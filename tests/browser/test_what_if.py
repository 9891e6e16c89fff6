import json
import re
import sys

from tests import plain
from tests.driving import serving


def click_chart(visitor, name, x, y):
    area = visitor.page.locator({"sweep": ".picks", "heat-map": "[data-key=bmcm-heat-map] .nsewdrag"}[name]).first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    visitor.page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
    visitor.page.wait_for_selector(".hovertext, #bmcm-tip:not([hidden])", state="attached")
    visitor.page.wait_for_timeout(150)  # Plotly answers a moving pointer only every 50 ms.
    visitor.page.mouse.down()
    visitor.page.mouse.up()
    visitor.settle()


def cutoff(visitor, name):
    return float(visitor.page.get_by_label(f"{name} exact cutoff").input_value())


def test_a_click_on_either_chart_applies_it_and_marks_it_as_tuned(visit):
    visitor = visit("/compare")
    click_chart(visitor, "sweep", 0.745, 0.3)
    assert cutoff(visitor, "Age") == 64
    click_chart(visitor, "heat-map", 0.02, 0.3)
    assert cutoff(visitor, "Age") < 30
    assert cutoff(visitor, "BMI") > 27
    visitor.go("Explore")
    assert "picked to suit these patients" in visitor.text()
    visitor.click("Undo")
    visitor.click("Undo")
    assert visitor.rule() == "age > 45 AND bmi > 25 AND map > 90"
    assert "picked to suit" not in visitor.text()


def test_the_operators_on_screen_go_with_the_click(visit):
    visitor = visit("/compare")
    visitor.choose("Cutoff to vary", "Progression (outcome)")
    click_chart(visitor, "sweep", 0.1, 0.5)
    assert cutoff(visitor, "Progression (y)") < 70
    assert "op=and&op=and" in visitor.link()


def test_a_suggestion_is_applied_and_undone_with_a_click_each(visit):
    visitor = visit("/compare")
    before = visitor.link().partition("?")[2]
    with visitor.rerun():
        visitor.click("Find a rule")
    assert visitor.page.get_by_label("Search in").input_value() == "variables"
    with visitor.rerun():
        visitor.page.locator(".ladder button.primary").click()
    visitor.go("Data")
    assert "tuned=true&cross_validated=0.4" in visitor.link()
    assert "In use" in visitor.text()
    visitor.click("Undo")
    # The record of the search outlasts Undo.
    assert re.subn("&record=[^&]+", "", visitor.link().partition("?")[2]) == (before, 1)


def test_rules_apply_from_the_list(visit, diabetes):
    visitor = visit("/compare")
    visitor.click("BMI > 25 AND MAP > 90", exact=True)
    visitor.go("Explore")
    assert visitor.table() == {"tp": 83, "fp": 91, "fn": 28, "tn": 240}
    visitor.go("Compare")
    visitor.click("MAP > 90", exact=True)
    visitor.go("Explore")
    assert visitor.table() == plain.table(diabetes["map"] > 90, diabetes.y > 210)


def test_slow_work_shows_progress_and_gives_way(visit):
    variables = "".join(f"&var={name}>{cutoff}" for name in ("age", "bmi", "hdl") for cutoff in range(25, 55, 3))
    visitor = visit(f"/?example=diabetes&outcome=y>150{variables}&iterations=100000&format=1")
    visitor.page.evaluate(
        "new MutationObserver(() => (window.sawBar ||= "
        "!!document.querySelector('[role=progressbar]'))).observe(document.body, { childList: true, subtree: true })"
    )
    visitor.page.get_by_role("button", name="Run Monte Carlo").click()
    visitor.page.wait_for_function("window.sawBar")
    visitor.click("Reset")
    visitor.click("Undo")
    visitor.type("Exact number of iterations", 10)
    assert re.search(r"Coverage\n0\.\d+%", visitor.text())
    assert visitor.page.get_by_role("progressbar").count() == 0


def test_a_drag_on_a_machine_so_slow_that_each_step_shows_progress(visit, diabetes, capfd):
    script = "from dashboard.state import turns; turns._QUIET_SECONDS = 0; "
    script += "from dashboard.cli.main import main; main()"
    with serving(command=lambda port: [sys.executable, "-c", script, "--no-browser", "--port", str(port)]) as server:
        visitor = visit(server.url)
        point = visitor.grab("BMI cutoff")
        visitor.page.mouse.move(*point(0.2), steps=5)
        visitor.page.mouse.up()
        visitor.settle()
        flagged = diabetes.eval(f"age > 45 and bmi > {cutoff(visitor, 'BMI')} and map > 90")
        assert visitor.table() == plain.table(flagged, diabetes.y > 210)
    assert "Traceback" not in capfd.readouterr().err


def test_slow_cards_are_dimmed_in_a_drag_and_follow_when_the_hand_rests(visit):
    visitor = visit("/compare")
    heat_map = visitor.page.locator("[data-key=bmcm-heat-map]")
    before = heat_map.get_attribute("data-figure")
    seen = visitor.slider("MAP cutoff").evaluate(
        """async (slider) => {
          const card = document.querySelector("[data-key=bmcm-heat-map]").closest(".card");
          for (let step = 0; step < 2000 && getComputedStyle(card).opacity > 0.5; step++) {
            slider.value = 100 + (step % 9);
            slider.dispatchEvent(new Event("input", { bubbles: true }));
            await new Promise((done) => setTimeout(done, 10));
          }
          return [card.isConnected, +getComputedStyle(card).opacity];
        }"""
    )
    assert (seen[0], seen[1] <= 0.5) == (True, True)
    visitor.settle()
    assert visitor.page.locator(".deferred[aria-busy]").count() == 0
    assert heat_map.get_attribute("data-figure") != before


def test_what_a_drag_has_drawn_is_never_replaced_by_older_html(visit, diabetes):
    visitor = visit()
    before = visitor.table()
    visitor.slider("BMI cutoff").fill("30")
    visitor.go("Report")
    dragged = plain.table(diabetes.eval("age > 45 and bmi > 30 and map > 90"), diabetes.y > 210)
    assert json.loads(visitor.download("Results (JSON)"))["rule"]["table"] == dragged
    visitor.go("Explore")
    visitor.click("Undo")
    visitor.slider("BMI cutoff").fill("30")
    visitor.settle()
    visitor.page.emulate_media(color_scheme="dark")
    visitor.page.set_viewport_size({"width": 700, "height": 900})
    visitor.page.set_viewport_size({"width": 1440, "height": 900})
    assert "bmi+%3E+30" in visitor.link()
    assert visitor.table() == dragged
    visitor.click("Undo")
    assert visitor.table() == before
