"""Files that change together: immutable, named by their content, listed in one manifest.

A commit writes new files and then replaces the manifest, so a crash at any moment leaves either
the old state or the new one. Files that no manifest lists are swept by the next commit.
"""

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from sysrisk_platform.declarations import SysriskError

_MANIFESTS = ("manifest.json", "manifest.copy.json")


class DamagedStoreError(SysriskError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path} {cause}. Run `sysrisk repair` to recover what it held, or restore the "
            "workspace from a backup."
        )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def text_digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()


@contextmanager
def explaining_full_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise full_disk_error(folder) from None


def full_disk_error(folder: Path) -> SysriskError:
    return SysriskError(
        f"no space left on the disk that holds {folder}. What was stored before is whole; free "
        "some space and repeat the command."
    )


def sync(path: Path) -> None:
    """Flush a file, or a folder's entries, to the disk."""
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old content or the new, never a part."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with explaining_full_disk(path.parent):
            unfinished.write_bytes(content)
            sync(unfinished)
            unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


@lru_cache(maxsize=2)
def copy_open_file(source: BinaryIO, target: BinaryIO) -> None:
    """Inside the kernel where it can, which some file systems do without copying a byte."""
    with suppress(AttributeError, OSError):
        while os.copy_file_range(source.fileno(), target.fileno(), 1 << 30):
            pass
    shutil.copyfileobj(source, target, 1 << 22)


def _listed(manifest: bytes) -> dict[str, str]:
    stored = json.loads(manifest)
    if stored["checksum"] != digest(json.dumps(stored["files"]).encode()):
        raise ValueError("the checksum does not match")
    return stored["files"]


def _file_name(name: str, content_digest: str) -> str:
    return f"{name.replace('/', '.')}.{content_digest}.parquet"


class FileSet:
    """Named contents, such as `results/srisk_fit/fits/2008`, in one folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.lock = FileLock(root / ".lock", is_singleton=True)

    def manifest(self) -> dict[str, str]:
        """Each name's digest. The second copy stands in if the first is damaged."""
        paths = [self.root / name for name in _MANIFESTS]
        for path in paths:
            try:
                return dict(_listed(path.read_bytes()))
            except (FileNotFoundError, ValueError, KeyError, TypeError):
                continue
        if any(path.exists() for path in paths) or any(self.root.glob("data/*.parquet")):
            raise DamagedStoreError(paths[0], "and its copy are both missing or damaged")
        return {}

    def path(self, name: str, content_digest: str) -> Path:
        return self.root / "data" / _file_name(name, content_digest)

    def read(self, name: str, content_digest: str) -> bytes:
        """Call under the lock, with the manifest read under it: a commit sweeps old files."""
        path = self.path(name, content_digest)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise DamagedStoreError(path, "is missing") from None
        if digest(content) != content_digest:
            raise DamagedStoreError(path, "is damaged: it does not match its checksum")
        return content

    def commit(self, changes: Mapping[str, bytes | None]) -> None:
        """Write these contents, and remove the names given None, all or nothing."""
        with self.lock, explaining_full_disk(self.root):
            files = self.manifest()
            if not files:
                # Data files with no manifest would look like damage if we died before the end.
                self.write_manifest(files)
            (self.root / "data").mkdir(exist_ok=True)
            try:
                for name, content in changes.items():
                    if content is None:
                        files.pop(name, None)
                    else:
                        files[name] = digest(content)
                        write_atomically(self.path(name, files[name]), content)
                sync(self.root / "data")
                self.write_manifest(files)
            finally:
                self._sweep()

    def write_manifest(self, files: Mapping[str, str]) -> None:
        files = dict(sorted(files.items()))
        checksum = digest(json.dumps(files).encode())
        content = json.dumps({"checksum": checksum, "files": files}, separators=(",\n", ": "))
        for name in _MANIFESTS:
            write_atomically(self.root / name, content.encode())
        sync(self.root)

    def _sweep(self) -> None:
        listed = {_file_name(*entry) for entry in self.manifest().items()}
        for entry in list(os.scandir(self.root / "data")):
            if entry.name not in listed and entry.name.endswith((".parquet", ".tmp")):
                Path(entry).unlink()
        for path in self.root.glob(".manifest.*.tmp"):
            path.unlink()
