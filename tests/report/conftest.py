import pytest

from tests.report import browsing


@pytest.fixture(scope="module")
def tab():
    with browsing.chromium_tab() as page:
        yield browsing.Reader(page)


@pytest.fixture
def read(tab):
    """Opens a report. The test fails if the page logs anything or asks for anything."""
    tab.complaints.clear()
    yield tab.open
    assert tab.complaints == []
