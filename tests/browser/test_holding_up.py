"""A seeded random walk over every control. BMCM_WALKS and BMCM_STEPS make it longer."""

import os
import random
from urllib.parse import urlsplit

import pytest

from bmcm_core import analyze
from bmcm_core.saved.links import read_link
from bmcm_core.saved.work import bundled
from tests import plain

PAGES = ["Explore", "Cutoffs", "Rules", "Validate", "Learn", "Report", "Data"]
STARTS = [
    "",
    "/validate?example=diabetes&outcome=y>210&var=(at least 2 of age>45, bmi>25, map>90)&var=sex==2"
    "&where=age>25&held_out=0.3&decide=adjusted&iterations=100&format=2",
]
OPERATE = """([kind, pick, amount]) => {
  const all = [...document.querySelectorAll(`.bmcm ${kind}[data-action]:enabled`)];
  const control = all[Math.floor(pick * all.length)];
  if (!control) return;
  if (control.tagName === "BUTTON" || control.type === "checkbox") return control.click();
  if (control.tagName === "SELECT") control.selectedIndex = Math.floor(amount * control.length);
  else if (control.type === "number") control.value = ["", -1, 0, 0.2, 3, 50, 1e9][Math.floor(amount * 7)];
  else control.value = +control.min + (control.max - control.min) * (amount * 1.6 - 0.3);
  for (const name of ["input", "change"]) control.dispatchEvent(new Event(name, { bubbles: true }));
}"""
KINDS = ["button", "button", "button", "select", "select", "[type=range]", "[type=number]", "[type=checkbox]"]


def step(visitor, rng):
    page, roll = visitor.page, rng.random()
    if roll < 0.12:
        visitor.go(rng.choice(PAGES))
    elif roll < 0.15 and page.evaluate("navigation.canGoBack"):
        page.go_back()
        page.go_forward()
    elif roll < 0.17:
        page.evaluate("document.querySelectorAll('.variables [data-action=remove_variable]').forEach((x) => x.click())")
    elif roll < 0.21 and page.locator(".track input").count():
        visitor.go("Data")
        point = visitor.grab("cutoff")
        page.mouse.move(*point(rng.random()), steps=3)
        page.evaluate(OPERATE, ["[data-action=open_example]", rng.random(), 0])
        page.mouse.move(*point(rng.random()), steps=10)
        page.mouse.up()
    elif roll < 0.26 and (handles := page.locator(".handle").count()):
        page.locator(".handle").nth(rng.randrange(handles)).press(rng.choice(["ArrowUp", "ArrowDown"]))
    else:
        # Several at once, so that some act on a page that is already out of date.
        for _ in range(rng.choice([1, 1, 3])):
            page.evaluate(OPERATE, [rng.choice(KINDS), rng.random(), rng.random()])
    visitor.settle()


@pytest.mark.parametrize("seed", range(int(os.environ.get("BMCM_WALKS", "2"))))
def test_a_random_walk_ends_on_the_cores_numbers(visit, seed):
    visitor, rng = visit(STARTS[seed % 2]), random.Random(seed)
    for _ in range(int(os.environ.get("BMCM_STEPS", "50"))):
        step(visitor, rng)
        assert visitor.page.locator("[data-fault], [data-testid=stException]").count() == 0, visitor.link()
    visitor.go("Explore")
    if not visitor.page.locator(".sidebar").count():
        visitor.click("Show controls")
    visitor.page.get_by_label("Add a variable…").select_option(index=1)
    visitor.settle()
    work = read_link(urlsplit(visitor.link()).query)
    settings = work.scenario.to_dict() | ({"iterations": None} if "Counted exactly" in visitor.text() else {})
    expected = analyze(bundled(work.source)[0].frame, **settings)
    assert visitor.table() == vars(expected.leading.table)
    assert visitor.counts() == [[slot.and_count, slot.or_count] for slot in expected.slots]


def test_visitors_at_once_each_see_their_own_results(visit, diabetes):
    visitors = {cutoff: visit() for cutoff in (22, 26, 30)}
    for cutoff, visitor in visitors.items():
        visitor.slider("BMI cutoff").fill(str(cutoff))
    for cutoff, visitor in visitors.items():
        visitor.settle()
        assert visitor.table() == plain.table(
            diabetes.eval(f"age > 45 and bmi > {cutoff} and map > 90"), diabetes.y > 210
        )
