"""Reading and validating sysrisk.toml."""

import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sysrisk_platform.errors import InputError
from sysrisk_platform.families import FAMILY_NAMES, load_family
from sysrisk_platform.settings.core import GeneralSettings, HistorySettings
from sysrisk_platform.settings.section import Section

_S = TypeVar("_S", bound=Section)

# By name, so that a command imports only the sections that the file or the command uses.
_PLATFORM_SECTIONS = {
    "history": "sysrisk_platform.settings.core:HistorySettings",
    "inputs": "sysrisk_platform.settings.inputs:InputSettings",
    "sources": "sysrisk_platform.settings.sources:SourceSettings",
    "compute": "sysrisk_platform.settings.core:ComputeSettings",
    "dagster": "sysrisk_platform.settings.core:DagsterSettings",
}
SECTION_NAMES = (*_PLATFORM_SECTIONS, *FAMILY_NAMES)


def section_class(name: str) -> type[Section]:
    if name in _PLATFORM_SECTIONS:
        return resolve_name(_PLATFORM_SECTIONS[name])
    return load_family(name).settings


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest known one, or all of them."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return "choose from " + ", ".join(by_lower_case.values())


class Settings:
    """Validated settings; `settings[SomeSection]` gives a section, with its defaults if absent."""

    def __init__(self, values: Mapping[str, Any] | None = None, origin: str = "settings") -> None:
        values = values or {}
        top = {key: value for key, value in values.items() if key not in SECTION_NAMES}
        self._sections: dict[str, Any] = {"": _validate(GeneralSettings, top, origin)}
        for name in values.keys() - top.keys():
            self._sections[name] = _validate(section_class(name), values[name], origin)

    @classmethod
    def read(cls, path: Path) -> "Settings":
        try:
            values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{path} is not valid UTF-8 TOML: {error}") from None
        return cls(values, str(path))

    def __getitem__(self, section: type[_S]) -> _S:
        if section.section not in self._sections:
            self._sections[section.section] = section()
        return self._sections[section.section]

    @property
    def general(self) -> GeneralSettings:
        return self[GeneralSettings]

    @property
    def history(self) -> HistorySettings:
        return self[HistorySettings]


def _validate(section: type[_S], values: Any, origin: str) -> _S:
    try:
        return section.model_validate(values)
    except ValidationError as error:
        problems = (f"{origin}: {_explain(section, detail)}" for detail in error.errors())
        raise InputError("\n".join(problems)) from None


def nested_model(annotation: Any) -> type[BaseModel] | None:
    """The model inside a field's type, such as `Fred` in `Fred | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(nested_model, get_args(annotation))), None)


def _explain(section: type[Section], detail: ErrorDetails) -> str:
    location = [str(part) for part in detail["loc"]]
    name = ".".join(filter(None, [section.section, *location]))
    if detail["type"] != "extra_forbidden":
        cause = detail["msg"].removeprefix("Value error, ")
        shown = "" if isinstance(detail["input"], dict) else f" = {detail['input']!r}"
        return f"{name}{shown}: {cause}"

    owner: type[BaseModel] = section
    for part in location[:-1]:
        if part in owner.model_fields:
            owner = nested_model(owner.model_fields[part].annotation) or owner
    key = location[-1]
    if key in GeneralSettings.model_fields:
        return f"unknown key '{name}'; '{key}' belongs at the top of the file, before any section"
    homes = [f"[{s}]" for s in SECTION_NAMES if key in section_class(s).model_fields]
    if homes:
        return f"unknown key '{name}'; '{key}' belongs under {' or '.join(homes)}"
    known = [*owner.model_fields, *(SECTION_NAMES if owner is GeneralSettings else ())]
    return f"unknown key '{name}'; {suggestion(key, known)}"
