import io

import pandas as pd
import pytest

from tests import plain

BMI = "/?example=diabetes&outcome=y>210&var=bmi>30&format=4"


def options(visitor):
    return visitor.page.locator("[data-option]").evaluate_all("all => all.map((each) => each.dataset.option)")


def keep(visitor, name, rule):
    visitor.page.get_by_label("Type a rule").fill(rule)
    visitor.type("Name of the option", name)


@pytest.mark.parametrize("address", ["/cutoffs", "/rules"])
def test_a_former_address_opens_compare_with_its_link(visit, address):
    visitor = visit(address + BMI.removeprefix("/"))
    assert options(visitor) == ["The start"]
    assert "/compare?example=diabetes&outcome=y+%3E+210&var=bmi+%3E+30&" in visitor.link()


def test_a_refused_rule_stays_in_its_box_and_a_double_click_acts_once(visit):
    visitor = visit("/compare")
    visitor.page.get_by_role("button", name="Keep as an option").dblclick()
    visitor.settle()
    keep(visitor, "Lower", "bmj > 27")
    assert visitor.page.get_by_label("Type a rule").input_value() == "bmj > 27"
    keep(visitor, "Lower", "bmi > 27")
    assert visitor.page.get_by_label("Type a rule").input_value() == ""
    keep(visitor, "Higher", "bmi > 33")
    visitor.page.get_by_role("button", name="Remove Lower").dblclick(delay=300)
    visitor.settle()
    assert options(visitor) == ["Today", "Higher"]
    visitor.reload()
    assert options(visitor) == options(visit(visitor.link())) == ["Today", "Higher"]


def test_what_a_button_opens_takes_the_focus_and_comes_into_sight(visit):
    visitor = visit("/compare", width=390, height=844)
    keep(visitor, "Today", "bmi > 30")
    visitor.click("Rename: Today")
    visitor.page.keyboard.type("Clinic")
    visitor.page.keyboard.press("Enter")
    visitor.settle()
    assert options(visitor) == ["Clinic", "On screen"]
    visitor.click("Who changes sides?")
    totals = visitor.page.locator(".changes")
    box = totals.bounding_box()
    middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    assert totals.evaluate("(list, [x, y]) => list.contains(document.elementFromPoint(x, y))", middle)


def test_undo_and_reset_keep_the_focus_and_a_drag(visit, diabetes):
    visitor = visit()

    def focused():
        return visitor.page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent")

    point = visitor.grab("BMI cutoff")
    visitor.page.mouse.move(*point(0.6), steps=3)
    visitor.settle()
    visitor.page.keyboard.press("Control+z")
    visitor.settle()
    assert (focused(), visitor.table()["tp"]) == ("BMI cutoff", 65)
    visitor.page.mouse.move(*point(0.2), steps=3)
    visitor.page.mouse.up()
    visitor.settle()
    cutoff = float(visitor.slider("BMI cutoff").input_value())
    assert cutoff < 24
    assert visitor.table() == plain.table(diabetes.eval(f"age > 45 and bmi > {cutoff} and map > 90"), diabetes.y > 210)
    for name in ("Undo", "Reset"):
        visitor.click(name)
        assert focused() == name


def test_each_thumb_of_a_grey_zone_can_be_dragged(visit, diabetes):
    visitor = visit(BMI)
    visitor.click("Grey zone or bands for BMI")
    visitor.choose("Add a grey zone, decided by…", "MAP")
    box = visitor.slider("BMI cutoff").bounding_box()
    for start, end in ((0.3, 0.15), (0.5, 0.7)):
        visitor.page.mouse.move(box["x"] + start * box["width"], box["y"] + box["height"] - 6)
        visitor.page.mouse.down()
        visitor.page.mouse.move(box["x"] + end * box["width"], box["y"] + box["height"] - 6, steps=4)
        visitor.page.mouse.up()
        visitor.settle()
    low, high, pressure = (
        float(visitor.slider(f"{name} cutoff").input_value()) for name in ("BMI grey zone", "BMI", "MAP")
    )
    assert low < 23 < 33 < high
    flagged = diabetes.eval(f"bmi > {high} or bmi > {low} and map > {pressure}")
    assert (visitor.table(), visitor.flaws()) == (plain.table(flagged, diabetes.y > 210), [])


def test_the_patients_who_change_sides_are_downloaded(visit, diabetes):
    visitor = visit(BMI)
    visitor.type("BMI exact cutoff", 27)
    visitor.go("Compare")
    visitor.click("Who changes sides?")
    listed = pd.read_csv(io.BytesIO(visitor.download("Download these patients")), index_col="row").sort_index()
    moved = diabetes.query("27 < bmi <= 30")
    assert (listed.index - 1).tolist() == moved.index.tolist()
    assert listed["change"].tolist() == ["Newly found" if y > 210 else "Newly flagged" for y in moved.y]
    assert listed["bmi"].tolist() == moved.bmi.tolist()
