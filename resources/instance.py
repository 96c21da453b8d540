"""The workspace's Dagster instance."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dagster as dg
import psutil
import yaml
from filelock import FileLock
from sqlalchemy.exc import DatabaseError

import sysrisk_platform
from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.settings.core import DagsterSettings
from sysrisk_platform.store.files import full_disk_error, write_atomically
from sysrisk_platform.workspace import ENVIRONMENT_VARIABLE, Workspace

_PROCESS_TAG = "sysrisk/process"
# The second is what a quota gives.
_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
_POSTGRES_URL = "SYSRISK_DAGSTER_STORAGE_URL"
_UNFINISHED = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]


def configure(workspace: Workspace) -> None:
    """Write the instance's dagster.yaml, and set the environment that Dagster's processes need."""
    os.environ[ENVIRONMENT_VARIABLE] = str(workspace.root)
    os.environ["DAGSTER_HOME"] = str(workspace.dagster_home)
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "500")
    config = _read_yaml(_packaged_config())
    overrides = workspace.root / "dagster.yaml"
    chosen = _read_yaml(overrides) if overrides.exists() else {}
    config |= ({} if "storage" in chosen else _storage(workspace)) | chosen
    header = "# Written by sysrisk at every start. Put changes in ../dagster.yaml.\n"
    content = (header + yaml.safe_dump(config)).encode()
    target = workspace.dagster_home / "dagster.yaml"
    if not target.exists() or target.read_bytes() != content:
        workspace.dagster_home.mkdir(exist_ok=True)
        write_atomically(target, content)


def _packaged_config() -> Path:
    package = Path(sysrisk_platform.__file__).parent
    in_wheel = package / "dagster.yaml"
    return in_wheel if in_wheel.exists() else package.parent / "dagster.yaml"


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load(path.read_bytes()) or {})
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a YAML mapping: {error}") from None


def _storage(workspace: Workspace) -> dict[str, Any]:
    variable = workspace.settings[DagsterSettings].postgres_url_env
    if variable is None:
        history = workspace.dagster_home / "history"
        return {
            key: {"module": "resources.event_log", "class": name, "config": {"base_dir": str(path)}}
            for key, name, path in (
                ("run_storage", "OpenRunStorage", history),
                ("event_log_storage", "BatchingEventLog", history / "runs"),
            )
        }
    if find_spec("dagster_postgres") is None:
        raise InputError("dagster.postgres_url_env needs this package's `postgres` extra")
    _, separator, address = os.environ.get(variable, "").partition("://")
    if not separator:
        raise InputError(
            f"dagster.postgres_url_env names ${variable}; set that variable to a URL such as "
            "postgresql://user:password@host/database"
        )
    # Through the environment, so that the password is never written to the workspace.
    os.environ[_POSTGRES_URL] = f"postgresql+psycopg2://{address}"
    return {"storage": {"postgres": {"postgres_url": {"env": _POSTGRES_URL}}}}


@contextmanager
def open_instance(workspace: Workspace) -> Iterator[dg.DagsterInstance]:
    configure(workspace)
    try:
        # Two processes that create the storage at once trip over each other's tables.
        with FileLock(workspace.dagster_home / ".lock"):
            instance = dg.DagsterInstance.from_config(str(workspace.dagster_home))
            fail_abandoned_runs(instance)
        with instance:
            yield instance
    except DatabaseError as error:
        if getattr(error.orig, "sqlite_errorname", None) in _NO_ROOM or _disk_is_full(workspace):
            raise full_disk_error(workspace.root) from None
        raise SysriskError(
            f"Dagster's storage failed: {error.orig}. It holds only the history of runs; if "
            f"{workspace.dagster_home} is damaged, delete that folder and run again."
        ) from None
    except Exception as error:
        if type(error).__name__ != "DagsterPostgresException":
            raise
        cause = getattr(error.__cause__, "orig", error)
        raise SysriskError(f"cannot reach Dagster's PostgreSQL storage: {cause}") from None


def _disk_is_full(workspace: Workspace) -> bool:
    return psutil.disk_usage(str(workspace.root)).free < 1 << 20


def process_tag() -> dict[str, str]:
    """Marks a run with the process that executes it."""
    return {_PROCESS_TAG: f"{socket.gethostname()} {os.getpid()}"}


def is_from_the_ui(run: dg.DagsterRun) -> bool:
    """Not one of the series of runs that a command or the daily refresh makes."""
    return _PROCESS_TAG not in run.tags


def fail_abandoned_runs(instance: dg.DagsterInstance, *, ui_is_down: bool = False) -> None:
    """A killed run would stay in progress for ever, and hold a place in the queue."""
    for run in instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED)):
        host, _, pid = run.tags.get(_PROCESS_TAG, "").rpartition(" ")
        is_dead = host == socket.gethostname() and not psutil.pid_exists(int(pid))
        if is_dead or (ui_is_down and not pid):
            instance.report_run_failed(run, "Its process ended before the run did.")


def forget_old_runs(instance: dg.DagsterInstance, keep_days: int) -> None:
    old = dg.RunsFilter(updated_before=datetime.now(UTC) - timedelta(days=keep_days))
    for run in instance.get_runs(old):
        if run.is_finished:
            instance.delete_run(run.run_id)
            # Dagster empties a run's own SQLite file, but leaves it.
            for path in Path(instance.root_directory).glob(f"history/runs/{run.run_id}.db*"):
                path.unlink(missing_ok=True)
