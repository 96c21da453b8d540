import os

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants

from sysrisk_platform.engine.collector import collect_less_often
from sysrisk_platform.families import FAMILY_NAMES
from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.report.page import write_report
from tests import real_data, workspaces
from tests.commands import lacking
from tests.pipeline import cut_off, make_workspace, run_family, stored_results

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


@pytest.fixture(autouse=True)
def _restore_environment():
    """Opening a Dagster instance points the process's environment at its workspace."""
    before = dict(os.environ)
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture(scope="session")
def small_system():
    """Three simulated banks with three quarters of daily results, the last one unfinished."""
    return cut_off(simulate_system(3), "2023-05-15")


@pytest.fixture
def workspace(tmp_path, small_system):
    return make_workspace(tmp_path / "workspace", small_system)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, small_system):
    """The `srisk` family's results for the small system, from one plain run."""
    reference = make_workspace(tmp_path_factory.mktemp("undisturbed"), small_system)
    run_family(reference, "srisk")
    return stored_results(reference)


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """Five banks, two windows and every family. Do not change it."""
    workspace = workspaces.computed(
        tmp_path_factory.mktemp("full"), workspaces.inputs(), FAMILY_NAMES
    )
    workspace.mark_synthetic()
    write_report(workspace, CATALOG, workspace.report)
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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker: a file's, and all that read `full`."""
    reading = {item.path for item in items if {"full", "whole_and_cut"} & set(item.fixturenames)}
    for item in items:
        own = f"{item.path.parent.name}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group("report" if item.path in reading else own))
