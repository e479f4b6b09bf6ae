"""A page in a browser. Any error of its script or its policy fails the test that caused it."""

import pytest

from tests.common.lattice.browser import Page, started


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with started(tmp_path_factory.mktemp("browser")) as running:
        yield running


@pytest.fixture(scope="module")
def dark_browser(browser, tmp_path_factory):
    with started(tmp_path_factory.mktemp("browser"), is_dark=True) as running:
        yield running


@pytest.fixture
def page(request, browser, tmp_path):
    """With the indirect parameter "dark", the browser prefers dark colours."""
    is_dark = getattr(request, "param", None) == "dark"
    yield (page := Page(request.getfixturevalue("dark_browser") if is_dark else browser, tmp_path / "report.html"))
    assert page.faults() == []
