"""Knowing, before Dagster or any model is loaded, that a run has nothing to do."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import sysrisk_platform
from sysrisk_platform.store.files import FileSet, text_digest, write_atomically

from . import Workspace


def _state(workspace: Workspace) -> str:
    """Of all that a run reads or writes. The day counts, since data grows late without a change."""
    package = Path(sysrisk_platform.__file__).parent
    paths = [
        workspace.settings_file,
        workspace.root / "dagster.yaml",
        *workspace.root.glob(f"{workspace.database.name}*"),
        workspace.waiting_database,
        workspace.report,
        workspace.dagster_home / "dagster.yaml",
        *sorted(workspace.inbox.rglob("*")),
        *sorted(workspace.store_folder.glob("data/*")),
        *sorted(package.rglob("*.py")),
    ]
    files = [(str(path), path.stat().st_ctime_ns) for path in paths if path.exists()]
    return text_digest(date.today(), files, FileSet(workspace.store_folder).manifest())


def _file(workspace: Workspace) -> Path:
    return workspace.store_folder / "idle"


def is_idle(workspace: Workspace) -> bool:
    return _file(workspace).exists() and _file(workspace).read_text() == _state(workspace)


def mark_idle(workspace: Workspace, is_settled: Callable[[], bool]) -> None:
    """After a whole run. The state is taken first, so that whatever arrives meanwhile differs."""
    with workspace.store.lock:
        state = _state(workspace)
        if is_settled():
            write_atomically(_file(workspace), state.encode())
