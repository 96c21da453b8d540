import os

import pytest

from sysrisk_platform.inputs.simulation import simulate_system
from tests.pipeline import cut_off, make_workspace, run_family, stored_results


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
