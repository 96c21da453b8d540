import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

from sysrisk_platform.collector import collect_less_often
from tests import real_data
from tests.commands import lacking

collect_less_often()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are loaded, seed or no seed.
providers._get_local_constants = Constants


@pytest.fixture(scope="session")
def data_dir():
    """The real data's folder. Every test that reads real data asks for this fixture."""
    if not real_data.US_PANEL.exists():
        lacking(f"no real data in {real_data.DATA}; set SYSRISK_TEST_DATA")
    return real_data.DATA


@pytest.fixture(scope="session")
def us_tables(data_dir):
    """The US panel's input frames by table name. Copy one before changing it."""
    return real_data.us_tables()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker: a file's, and all of the report's."""
    for item in items:
        shares_folder = item.path.parent.name == "report"
        group = "report" if shares_folder else f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
