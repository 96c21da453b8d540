"""Where a report or an export may be written."""

from collections.abc import Sequence
from pathlib import Path

from sysrisk_platform.declarations import InputError

from . import Workspace


def require_destination(path: Path, workspace: Workspace, suffixes: Sequence[str]) -> Path:
    """A file with one of these suffixes, or with none given a folder, that harms no data."""
    path = path.expanduser().resolve()
    for folder in (workspace.store_folder, workspace.inbox, workspace.dagster_home):
        if path.is_relative_to(folder.resolve()):
            raise InputError(
                f"{path} is inside the workspace's {folder.name}; choose another place"
            )
    if suffixes and path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'name'}{suffixes[0]}")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path.name} must end in {' or '.join(suffixes)}")
    for folder in path.parents if suffixes else (path, *path.parents):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")
    return path
