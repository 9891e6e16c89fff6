"""A release of Streamlit that has changed what BMCM relies on gives a message, and no blank page."""

import re
import sys

from playwright.sync_api import expect

from tests.driving import serving

MISFIT = "may not work with this version of Streamlit"


def changed(code):
    script = f"{code}; from dashboard.cli.main import main; main()"
    return serving(command=lambda port: [sys.executable, "-c", script, "--no-browser", "--port", str(port)])


def test_a_missing_internal_is_named(browser):
    with (
        changed("from streamlit.runtime import Runtime; del Runtime.close_session") as server,
        browser.new_page() as page,
    ):
        assert page.goto(server.url).status == 503
        expect(page.get_by_text(re.compile(f"{MISFIT}.*Runtime.close_session", re.S))).to_be_visible()


def test_an_internal_that_fails_in_a_run_gives_a_message(browser):
    code = "import dashboard.browser.internals as ours; "
    with changed(f"{code}ours._CONTEXT = 'builtins:object'") as server, browser.new_page() as page:
        page.goto(server.url)
        expect(page.get_by_text(f"This page could not start. BMCM {MISFIT}")).to_be_visible(timeout=40_000)


def renaming(page, old, new):
    """Changes a name in Streamlit's own scripts."""

    def change(route):
        answer = route.fetch()
        route.fulfill(response=answer, body=answer.text().replace(old, new))

    page.route("**/static/js/*.js", change)


def test_a_renamed_attribute_leaves_the_page_working(browser, server):
    with browser.new_page() as page:
        renaming(page, "data-test-connection-state", "data-connection")
        page.goto(server.url)
        expect(page.locator("[data-cell=tp]")).to_have_text("65", timeout=40_000)
        assert page.locator("[data-connection]").count() == 1
        page.get_by_role("slider", name="BMI cutoff").fill("30")
        expect(page.locator("[data-cell=tp]")).to_have_text("31", timeout=40_000)
        expect(page.get_by_text(MISFIT)).to_be_hidden()


def test_scripts_that_cannot_start_give_a_message(browser, server):
    with browser.new_page() as page:
        renaming(page, "setStateValue", "setValue")
        page.goto(server.url)
        expect(page.get_by_text(MISFIT)).to_be_visible(timeout=60_000)
