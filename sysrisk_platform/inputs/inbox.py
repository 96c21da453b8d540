"""The workspace's inbox. A file is known by its content, and read once it is finished."""

import hashlib
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import psutil

from sysrisk_platform.declarations import InputError
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.store.files import text_digest
from sysrisk_platform.workspace import Workspace

from .files import options_for, read_together, together
from .journal import known_entry
from .merge import Stored, store_readings
from .quality.stored import record_refusal
from .tables import INBOX_FILES

# Lock files of office programs, and downloads still under way.
_IGNORED_PREFIXES = (".", "~$")
_IGNORED_SUFFIXES = (".tmp", ".part", ".partial", ".crdownload", ".filepart")
# A writer on another machine is not seen, but has finished or died by then.
_LONGEST_PAUSE_SECONDS = 600
_TAIL_BYTES = 1 << 16
_DELIMITERS = re.compile(rb"[,;\t|]")


@dataclass(frozen=True)
class InboxFile:
    path: Path
    name: str
    modified: float
    signature: str
    refused_signature: str
    """Covers the settings too: changing them may be the remedy for a refusal."""
    unfinished: str | None = None
    """Why it seems so."""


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
    writing = _open_for_writing() if found else set()
    found = [replace(entry, unfinished=_unfinished(entry, writing)) for entry in found]
    return sorted(found, key=lambda entry: (entry.modified, entry.name))


def _open_for_writing() -> set[str]:
    paths = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            paths |= {f.path for f in process.open_files() if getattr(f, "mode", "r") != "r"}
    return paths


def _unfinished(file: InboxFile, writing: set[str]) -> str | None:
    if str(file.path.resolve()) in writing:
        return "another program is writing it"
    if time.time() - file.modified < _LONGEST_PAUSE_SECONDS:
        with suppress(OSError), file.path.open("rb") as content:
            content.seek(max(file.path.stat().st_size - _TAIL_BYTES, 0))
            if _is_cut_short(content.read()):
                return "it is empty or ends within a line, so it waits ten minutes for more"
    return None


def _is_cut_short(tail: bytes) -> bool:
    """A last line without an end, and with fewer fields or digits than those before it."""
    *earlier, last = (_DELIMITERS.split(line.strip()) for line in tail.split(b"\n")[-21:])
    if last == [b""] or b"\0" in tail or len(earlier) < 2:
        return not tail
    shortest = min((len(fields), len(fields[-1])) for fields in earlier[1:])
    return (len(last), len(last[-1])) < shortest


def departed_refusals(workspace: Workspace) -> list[str]:
    refused = workspace.store.read(INBOX_FILES).dropna(subset="refusal")["path"]
    return [name for name in refused if not (workspace.inbox / name).exists()]


def take_in(workspace: Workspace) -> Iterator[Stored]:
    """Store the new files that are finished."""
    for name in departed_refusals(workspace):
        _record(workspace, name, None)
    files, readings = {f.name: f for f in new_files(workspace) if not f.unfinished}, []
    seen = {*workspace.store.read(INBOX_FILES)["signature"]}
    outcomes, unread = [], {}
    for name, file in files.items():
        entry = known_entry(workspace, "digest", file.signature)
        if entry or file.signature in seen:
            when = f", as entry {entry}" if entry else ""
            note = f"its content was read before{when}; `sysrisk ingest` would read it again"
            outcomes.append(Stored(name, None, [], notes=[note]))
        else:
            unread[file.path] = file
    for paths in together(unread):
        source = ", ".join(unread[path].name for path in paths)
        try:
            options = options_for(paths[0], workspace.inbox, workspace.settings)
            reading = read_together(paths, workspace.settings, options)
        except InputError as error:
            outcomes.append(Stored(source, str(error), []))
        else:
            # A file that changed since it was listed is still being written.
            if paths[1:] or reading.digest == unread[paths[0]].signature:
                readings.append(replace(reading, source=source))
    for stored in outcomes + store_readings(workspace, readings):
        if stored.source not in files:
            record_refusal(workspace, stored.source, None)
        for name in [stored.source] if stored.source in files else stored.source.split(", "):
            if taken := files.get(name):
                signature = taken.refused_signature if stored.refusal else taken.signature
                _record(workspace, name, signature, stored.refusal)
        yield stored


def _record(
    workspace: Workspace, name: str, signature: str | None, refusal: str | None = None
) -> None:
    """Without a signature, the file is forgotten."""
    row = pd.DataFrame({"path": [name], "signature": [signature], "refusal": [refusal]})
    with workspace.store.lock:
        record_refusal(workspace, name, refusal)
        known = workspace.store.read(INBOX_FILES)
        rows = pd.concat([known[known["path"] != name], row.dropna(subset="signature")])
        workspace.store.write({INBOX_FILES: rows})
