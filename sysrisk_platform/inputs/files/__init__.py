"""Reading the files that analysts have, as vendors wrote them."""

from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import KINDS, InputSettings, ReadOptions

__all__ = ["ReadOptions", "options_for", "read_bytes", "read_file"]

_NO_OPTIONS = ReadOptions()


def read_file(path: Path | str, settings: Settings, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """A file's rows in our tables and units. Raises InputError with the cause and the remedy."""
    path = Path(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return read_bytes(content, path.name, settings, options)


def read_bytes(
    content: bytes, name: str, settings: Settings, options: ReadOptions = _NO_OPTIONS
) -> Reading:
    """The same for downloaded content; `name` stands for the file's name."""
    from sysrisk_platform.inputs.files.first import read_first

    return read_first(content, name, settings, options)


def options_for(path: Path, inbox: Path, settings: Settings) -> ReadOptions:
    """What stands for the command's options in the inbox: `inbox/KIND/NAME/file`, and patterns."""
    relative = path.relative_to(inbox)
    folders = relative.parts[:-1]
    kind = next((k for k in KINDS if folders and k == folders[0].lower()), None)
    by_folder = ReadOptions(kind=kind)
    return _by_pattern(relative, settings).over(by_folder)


def _by_pattern(path: PurePath, settings: Settings) -> ReadOptions:
    options = _NO_OPTIONS
    for pattern, line in settings[InputSettings].files.items():
        if any(fnmatchcase(p.lower(), pattern.lower()) for p in (path.as_posix(), path.name)):
            options = ReadOptions.parse(line).over(options)
    return options
