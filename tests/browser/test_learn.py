"""A lecturer with a projector of 1280×720."""

from axe_playwright_python.sync_playwright import Axe

from dashboard.state.classroom import made_up


def faults(visitor):
    """What a lecturer would have to scroll to, and what axe finds."""
    box = visitor.page.locator(".lesson").bounding_box()
    violations = Axe().run(visitor.page, context=".lesson").response["violations"]
    return [box] * (box["y"] + box["height"] > 720) + [(found["id"], found["nodes"][0]["html"]) for found in violations]


def test_a_class_tunes_a_rule_on_noise_and_tests_it_on_others(visit):
    link = "/?lesson=8&example=diabetes&outcome=y>140&var=bmi>30&format=2"
    visitor = visit(link, width=1280, height=720, color_scheme="dark")
    page, youden = visitor.page, visitor.page.locator("[data-youden]")
    page.get_by_role("heading", name="Tuning finds something in noise").wait_for()
    visitor.settle()
    assert page.locator("[aria-current=step] .number").inner_text() == "8"
    assert len({tab.bounding_box()["y"] for tab in page.locator(".tabs .tab").all()}) == 1
    opened, start = visitor.link(), youden.inner_text()

    point = visitor.grab("Test A cutoff")
    page.mouse.move(*point(0.7), steps=3)
    page.mouse.up()
    visitor.settle()
    first = made_up("noise", 1).first
    cutoff = int(visitor.slider("Test A cutoff").input_value())
    flagged = first.eval(f"test_a > {cutoff} and test_b > 50 or test_c > 50 and test_d > 50").groupby(first.disease)
    assert cutoff > 60
    assert f"Flags {flagged.sum()[0]} of 60 without" in visitor.text()
    assert youden.inner_text() == f"{flagged.mean()[1] - flagged.mean()[0]:z.2f}".replace("-", "−")
    visitor.click("Tune it for me")
    tuned = youden.inner_text()
    assert float(tuned) > float(start) + 0.3
    assert "Luck line" not in visitor.text()
    visitor.click("Show the luck line")
    assert "Could be luck." in visitor.text()
    assert float(page.locator(".luck-line b").inner_text()) > float(tuned)
    assert faults(visitor) == []

    visitor.click("Next")
    visitor.click("Test both")
    assert youden.first.inner_text() == tuned
    assert page.locator(".trial .marked b").all_inner_texts() == [
        "It does not hold in other patients.",
        "It holds in other patients.",
    ]
    assert faults(visitor) == []
    assert visitor.link() == opened.replace("lesson=8", "lesson=9")
    visitor.go("Explore")
    assert page.get_by_role("button", name="Undo").is_disabled()
