import pytest

from sysrisk_platform.families import FAMILY_NAMES
from sysrisk_platform.report.page import write_report
from tests.report import browsing, workspaces


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """Five banks, two windows and every family. Do not change it."""
    workspace = workspaces.computed(
        tmp_path_factory.mktemp("full"), workspaces.inputs(), FAMILY_NAMES
    )
    workspace.mark_synthetic()
    write_report(workspace, workspace.report)
    return workspace


@pytest.fixture(scope="session")
def whole_and_cut(tmp_path_factory):
    """Two workspaces of the cheap families; the second's inputs end on CUT_DAY."""
    return [
        workspaces.computed(
            tmp_path_factory.mktemp(day), workspaces.inputs(last_day=day), workspaces.CHEAP_FAMILIES
        )
        for day in (workspaces.LAST_DAY, workspaces.CUT_DAY)
    ]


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
