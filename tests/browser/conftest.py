import os

import pytest

from tests.driving import CHROMIUM, Visitor, chromium, serving


@pytest.fixture(scope="session")
def browser():
    if CHROMIUM is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("The browser tests need Chromium, and there is none on the PATH.")
    with chromium() as started:
        yield started


@pytest.fixture(scope="session")
def server(browser):
    with serving() as started:
        yield started


@pytest.fixture
def visit(browser, server):
    """Opens the page for a new visitor. No visit may raise a script error or reach beyond loopback."""
    visitors = []

    def open_page(address="", **context):
        visitors.append(Visitor(browser, address if "://" in address else server.url + address, **context))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        faults = visitor.page.locator("[data-fault], [data-testid=stException]").count()
        visitor.context.close()
        assert (faults, visitor.errors) == (0, [])
        assert [
            url for url in visitor.requests if not url.startswith(("http://127.0.0.1:", "blob:", "data:", "file:"))
        ] == []
