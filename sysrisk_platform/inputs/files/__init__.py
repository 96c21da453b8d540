"""Reading the files that analysts have, as vendors wrote them.

`formats` turns any file into sheets of cells. `layout` finds each sheet's table, and `tables`
cuts it into tracks: one field of one series, by date. `kinds` says what the tracks are, and
`results` makes our tables of them. `reader` runs these steps.
"""

from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.files import limits
from sysrisk_platform.inputs.files.job import Job
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import KINDS, InputSettings, ReadOptions

__all__ = ["ReadOptions", "options_for", "read_bytes", "read_file"]

_NO_OPTIONS = ReadOptions()


def read_file(path: Path | str, settings: Settings, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """A file's rows in our tables and units. Raises InputError with the cause and the remedy."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError("it is a folder; name the files in it")
        limits.require_size(path.stat().st_size)
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return read_bytes(content, path.name, settings, options.over(_by_pattern(path, settings)))


def read_bytes(
    content: bytes, name: str, settings: Settings, options: ReadOptions = _NO_OPTIONS
) -> Reading:
    """The same for downloaded content; `name` stands for the file's name."""
    from sysrisk_platform.inputs.files.reader import read_content

    try:
        return read_content(content, Job(name, settings, options))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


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
