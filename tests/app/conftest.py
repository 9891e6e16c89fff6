import pytest

from tests.app.app_driver import App


@pytest.fixture
def app():
    return App()
