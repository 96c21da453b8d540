"""Reading the files that analysts have, as vendors wrote them.

`formats` turns any file into sheets of cells. `layout` finds each sheet's table, and `tables`
cuts it into tracks: one field of one series, by date. `kinds` says what the tracks are, and
`results` makes our tables of them. `reader` runs these steps.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import KINDS, InputSettings, ReadOptions

from . import limits
from .job import Job
from .units import split_unit
from .vocabulary import FIELDS, SHEET_KINDS, key

__all__ = ["ReadOptions", "options_for", "read_bytes", "read_file", "read_together", "together"]

_NO_OPTIONS = ReadOptions()


def read_file(path: Path | str, settings: Settings, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """A file's rows in our tables and units. Raises InputError with the cause and the remedy."""
    return read_together([Path(path)], settings, options)


def together(paths: Iterable[Path]) -> list[list[Path]]:
    """Each file alone, but those of a folder together that hold one item of balance sheets each."""
    groups: dict[object, list[Path]] = {}
    for position, path in enumerate(paths):
        is_item = SHEET_KINDS.get(word := key(split_unit(path.stem)[0])) == "balance_sheets"
        groups.setdefault(path.parent if is_item and word in FIELDS else position, []).append(path)
    return list(groups.values())


def read_together(
    paths: Sequence[Path], settings: Settings, options: ReadOptions = _NO_OPTIONS
) -> Reading:
    """One group of `together`; several files are read as the sheets of one workbook."""
    first = paths[0]
    options = options.over(_by_pattern(first, settings))
    name = ", ".join(path.name for path in paths)
    contents = {path.stem: _content(path) for path in paths}
    return _read(contents, Job(name, settings, options, folder=first.resolve().parent.name))


def read_bytes(
    content: bytes, name: str, settings: Settings, options: ReadOptions = _NO_OPTIONS
) -> Reading:
    """The same for downloaded content; `name` stands for the file's name."""
    return _read({name: content}, Job(name, settings, options))


def _content(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("it is a folder; name the files in it")
        limits.require_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(contents: dict[str, bytes], job: Job) -> Reading:
    from .reader import read_contents

    try:
        reading = read_contents(contents, job)
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from None
    return replace(reading, digest=hashlib.sha256(b"".join(contents.values())).hexdigest())


def options_for(path: Path, inbox: Path, settings: Settings) -> ReadOptions:
    """In the inbox, a folder named for a kind or a pattern stands for the command's options."""
    relative = path.relative_to(inbox)
    folders = [folder.lower() for folder in relative.parts[:-1]]
    kind = next((kind for kind in KINDS if kind in folders[:1]), None)
    return _by_pattern(relative, settings).over(ReadOptions(kind=kind))


def _by_pattern(path: PurePath, settings: Settings) -> ReadOptions:
    """A pattern matches the end of the path. Of several that match, the later one wins."""
    options = _NO_OPTIONS
    for pattern, line in settings[InputSettings].files.items():
        tail = "/".join(path.parts[-1 - pattern.count("/") :])
        if fnmatchcase(tail.lower(), pattern.lower()):
            options = ReadOptions.parse(line).over(options)
    return options
