import pytest

from tests.app.app_driver import App


@pytest.fixture(autouse=True)
def without_what_only_a_browser_needs(monkeypatch):
    """Sending Plotly's script, and looking for other packages' components, took most of each run under AppTest."""
    monkeypatch.setattr("dashboard.browser.bridge.plotly_script", str)
    monkeypatch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", list)


@pytest.fixture
def app():
    return App()
