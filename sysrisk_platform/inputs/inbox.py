"""The workspace's inbox: files that are read once, and again only if they change."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sysrisk_platform.engine.fingerprint import text_digest
from sysrisk_platform.inputs.tables import INBOX_FILES
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.workspace import Workspace

# Lock files of office programs, and downloads still under way.
_IGNORED_PREFIXES = (".", "~$")
_IGNORED_SUFFIXES = (".tmp", ".part", ".partial", ".crdownload", ".filepart")


@dataclass(frozen=True)
class InboxFile:
    path: Path
    name: str
    modified: float
    signature: str
    refused_signature: str
    """Covers the settings too: changing them may be the remedy for a refusal."""


def new_files(workspace: Workspace) -> list[InboxFile]:
    """Oldest first, so that where two overlap the newer one wins."""
    known = workspace.store.read(INBOX_FILES).set_index("path")["signature"]
    settings = workspace.settings[InputSettings].model_dump_json()
    found = []
    for path in workspace.inbox.rglob("*"):
        parts = path.relative_to(workspace.inbox).parts
        hidden = any(part.startswith(_IGNORED_PREFIXES) for part in parts)
        if hidden or path.suffix.lower() in _IGNORED_SUFFIXES or not path.is_file():
            continue
        try:
            with path.open("rb") as file:
                signature = hashlib.file_digest(file, "sha256").hexdigest()
            modified = path.stat().st_mtime
        except FileNotFoundError:
            continue
        except PermissionError:
            # The reader will refuse it, and say why.
            signature, modified = "unreadable", 0.0
        entry = InboxFile(
            path, "/".join(parts), modified, signature, text_digest(signature, settings)
        )
        if known.get(entry.name) not in (entry.signature, entry.refused_signature):
            found.append(entry)
    return sorted(found, key=lambda entry: (entry.modified, entry.name))


def record(workspace: Workspace, file: InboxFile, refusal: str | None) -> None:
    signature = file.refused_signature if refusal else file.signature
    row = pd.DataFrame({"path": [file.name], "signature": [signature], "refusal": [refusal]})
    with workspace.store.lock:
        known = workspace.store.read(INBOX_FILES)
        workspace.store.write({INBOX_FILES: pd.concat([known[known["path"] != file.name], row])})
