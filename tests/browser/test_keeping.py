"""Reloads, lost connections and restarts."""

import time
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from bmcm_core import load_example
from tests import plain
from tests.browser.relay import Relay
from tests.driving import serving, watched

GONE = "BMCM no longer had your work"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("watched")


@pytest.fixture(scope="module")
def first(browser, folder):
    """``bmcm first.csv``."""
    load_example("diabetes").to_csv(folder / "first.csv", index=False)
    with serving(command=watched(folder, "bmcm", folder / "first.csv", "--no-browser", "--port")) as server:
        yield server


@pytest.fixture
def second(diabetes):
    return diabetes.head(300)


@pytest.fixture
def line(server):
    with Relay(server) as relay:
        yield relay
        relay.shutdown()


def work_on(visitor, name, frame):
    """Ends on BMI > 30, with BMI > 25 kept."""
    visitor.upload(name, frame.to_csv(index=False).encode())
    for button in ("Outcome: y", "Variable: bmi", "Next: see the rule", "Keep as an option"):
        visitor.click(button, exact=True)
    visitor.type("bmi exact cutoff", 30)
    return visitor


def shows_the_work(visitor, frame, cutoff=30):
    (outcome,) = parse_qs(urlsplit(visitor.link()).query)["outcome"]
    expected = plain.table(frame.bmi > cutoff, frame.eval(outcome))
    return visitor.table() == expected and all(words in visitor.text() for words in ("Against Today", "↺ 25"))


def in_memory(folder, name):
    return any((folder / "tables").glob(f"{name} *"))


def soon(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def cut(line, visitor):
    line.cut()
    expect(visitor.page.get_by_text("No connection to BMCM")).to_be_visible()


def mend(line, visitor, server):
    with visitor.rerun():
        line.target = server
    expect(visitor.page.get_by_text("No connection to BMCM")).to_be_hidden()


def type_unanswered(visitor, name, value):
    box = visitor.page.get_by_label(name, exact=True)
    box.fill(str(value))
    box.press("Enter")


def test_a_reload_keeps_the_upload_and_a_link_gives_it_to_nobody(visit, first, second):
    visitor = work_on(visit(first.url), "second.csv", second)
    visitor.reload()
    assert shows_the_work(visitor, second)
    visitor.click("Undo")
    assert visitor.page.get_by_label("bmi exact cutoff").input_value() == "25"
    visitor.click("Redo")
    assert shows_the_work(visitor, second)

    (key,) = visitor.page.evaluate("JSON.parse(sessionStorage.bmcm).keys")
    assert key not in visitor.link() + "".join(visitor.requests)
    other = visit(visitor.link()).text()
    assert "second.csv" not in other
    assert "They now apply to “first.csv”: check that it is the right one" in other


def test_a_link_that_is_pasted_into_the_tab_opens_and_undo_leads_back(visit, first, second):
    visitor = work_on(visit(first.url), "second.csv", second)
    visitor.visit(f"{first.url}/?example=diabetes&outcome=y+%3E+210&var=age+%3E+50&format=1")
    assert visitor.rule() == "age > 50"
    visitor.click("Undo")
    assert shows_the_work(visitor, second)


def test_a_duplicated_tab_works_on_its_own_and_forget_empties_both(visit, first, folder, second):
    visitor = work_on(visit(first.url), "private.csv", second)
    original = visitor.page
    with original.expect_popup() as popup:
        original.evaluate("(link) => void open(link)", visitor.link())
    visitor.page = duplicate = popup.value
    visitor.arrive()
    visitor.type("bmi exact cutoff", 28)
    assert shows_the_work(visitor, second, 28)
    visitor.go("Report")
    with duplicate.expect_download() as download:
        visitor.in_the_menu("Data with flags").click()

    visitor.page = original
    visitor.go("Data")
    assert original.get_by_label("bmi exact cutoff").input_value() == "30"
    visitor.click("Forget my data")
    assert "private.csv" not in visitor.text()
    assert original.get_by_role("button", name="Undo").is_disabled()
    assert "bmi" not in visitor.link() + original.evaluate("sessionStorage.bmcm")
    assert soon(lambda: not in_memory(folder, "private.csv"))
    assert soon(lambda: original.request.get(download.value.url).status == 404)

    duplicate.get_by_text("forgotten in another tab").wait_for()
    visitor.page = duplicate
    for _ in range(2):
        assert "private.csv" not in visitor.text()
        assert "bmi+%3E+28" not in visitor.link()
        assert "bmi > 28" not in duplicate.evaluate("sessionStorage.bmcm")
        visitor.reload()


def test_work_survives_a_lunch_break_and_no_more_than_four_hours(visit, first, folder, line, second):
    line.target = first
    visitor = work_on(visit(line.url), "lunch.csv", second)
    cut(line, visitor)
    time.sleep(0.6)  # Streamlit's own session is closed at the next sweep.
    (folder / "hours" / "3.9").touch()
    type_unanswered(visitor, "bmi exact cutoff", 32)
    time.sleep(0.4)
    mend(line, visitor, first)
    assert shows_the_work(visitor, second, 32)
    assert GONE not in visitor.text()

    cut(line, visitor)
    time.sleep(0.6)
    (folder / "hours" / "4.1").touch()
    assert soon(lambda: not in_memory(folder, "lunch.csv"))
    type_unanswered(visitor, "bmi exact cutoff", 35)
    mend(line, visitor, first)
    assert GONE in visitor.text()
    assert "What you changed without a connection is not kept" in visitor.text()
    # The server's own file has the same columns, and must not stand in.
    visitor.reload()
    assert "These settings need their data" in visitor.text()
    visitor.upload("lunch.csv", second.to_csv(index=False).encode())
    assert "The saved settings are in place" in visitor.text()
    visitor.go("Explore")
    assert shows_the_work(visitor, second, 32)


def test_an_edit_that_is_lost_on_the_way_is_said_to_be_and_sent_again(visit, server, line, diabetes):
    visitor = visit(line.url)
    line.is_deaf = True
    type_unanswered(visitor, "BMI exact cutoff", 35)
    expect(visitor.page.get_by_text("do not show your latest change")).to_be_visible(timeout=10_000)
    cut(line, visitor)
    type_unanswered(visitor, "Age exact cutoff", 50)
    mend(line, visitor, server)
    assert visitor.table() == plain.table(diabetes.eval("age > 50 and bmi > 35 and map > 90"), diabetes.y > 210)
    assert "latest change" not in visitor.text()


def test_another_server_gets_the_latest_scenario_its_options_and_the_last_edit(visit, first, line, diabetes):
    visitor = visit(f"{line.url}/?example=diabetes&outcome=y+%3E+210&var=bmi+%3E+25&var=age+%3E+45&format=1")
    visitor.click("Keep as an option")
    visitor.click("Remove Age")
    visitor.type("BMI exact cutoff", 30)
    cut(line, visitor)
    type_unanswered(visitor, "BMI exact cutoff", 33)
    mend(line, visitor, first)
    assert GONE in visitor.text()
    assert visitor.table() == plain.table(diabetes.bmi > 33, diabetes.y > 210)
    assert parse_qs(urlsplit(visitor.link()).query)["var"] == ["bmi > 33"]
    visitor.go("Compare")
    visitor.click("Show: Today")
    assert visitor.page.get_by_label("Age exact cutoff").input_value() == "45"


def test_undo_past_an_upload_says_so_and_redo_brings_back_its_options(visit, second):
    visitor = work_on(visit("/data"), "second.csv", second)
    for _ in range(5):
        visitor.click("Undo")
    assert "Undo has closed “second.csv”. Redo opens it again." in visitor.text()
    visitor.type("BMI exact cutoff", 27)
    visitor.click("Redo")
    assert shows_the_work(visitor, second)
