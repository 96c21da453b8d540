"""Reading and validating sysrisk.toml."""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sysrisk_platform.declarations import InputError, suggestion

from .core import ComputeSettings, GeneralSettings, HistorySettings
from .section import Section

_S = TypeVar("_S", bound=Section)

# By name, so that a command imports only the sections that the file or the command uses.
_PLATFORM_SECTIONS = {
    "history": "sysrisk_platform.settings.core:HistorySettings",
    "inputs": "sysrisk_platform.settings.inputs:InputSettings",
    "sources": "sysrisk_platform.settings.sources:SourceSettings",
    "totals": "sysrisk_platform.settings.operations:TotalsSettings",
    "alerts": "sysrisk_platform.settings.operations:AlertSettings",
    "compute": "sysrisk_platform.settings.core:ComputeSettings",
    "dagster": "sysrisk_platform.settings.core:DagsterSettings",
}

FamilySections = Mapping[str, Callable[[], type[Section]]]
"""For each family's name, a function that loads its section."""


def section_classes(families: FamilySections) -> dict[str, type[Section]]:
    own = {name: resolve_name(path) for name, path in _PLATFORM_SECTIONS.items()}
    return own | {name: load() for name, load in families.items()}


class Settings:
    """Validated settings; `settings[SomeSection]` gives a section, with its defaults if absent.

    Without `families`, a section that is not the platform's is validated on its first use.
    """

    def __init__(
        self,
        values: Mapping[str, Any] | None = None,
        origin: str = "settings",
        families: FamilySections | None = None,
    ) -> None:
        self._values, self._origin, self._families = dict(values or {}), origin, families or {}
        self._sections: dict[str, Any] = {}
        top = {}
        for name, value in self._values.items():
            if name in _PLATFORM_SECTIONS:
                self[resolve_name(_PLATFORM_SECTIONS[name])]
            elif name in self._families:
                self[self._families[name]()]
            elif families is not None or not isinstance(value, dict):
                top[name] = value
        self._values[""] = top
        self[GeneralSettings]
        for name in (families and self[ComputeSettings].families) or ():
            if name not in self._families:
                remedy = suggestion(name, self._families)
                raise InputError(f"{origin}: compute.families: no family '{name}'; {remedy}")

    @classmethod
    def read(cls, path: Path, families: FamilySections | None = None) -> "Settings":
        try:
            values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{path} is not valid UTF-8 TOML: {error}") from None
        return cls(values, str(path), families)

    def __getitem__(self, section: type[_S]) -> _S:
        name = section.section
        if name not in self._sections:
            try:
                self._sections[name] = section.model_validate(self._values.get(name, {}))
            except ValidationError as error:
                known = section_classes(self._families)
                problems = (
                    f"{self._origin}: {_explain(section, e, known)}" for e in error.errors()
                )
                raise InputError("\n".join(problems)) from None
        return self._sections[name]

    @property
    def general(self) -> GeneralSettings:
        return self[GeneralSettings]

    @property
    def history(self) -> HistorySettings:
        return self[HistorySettings]


def nested_model(annotation: Any) -> type[BaseModel] | None:
    """The model inside a field's type, such as `Fred` in `Fred | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(nested_model, get_args(annotation))), None)


def _explain(
    section: type[Section], detail: ErrorDetails, sections: Mapping[str, type[Section]]
) -> str:
    location = [str(part) for part in detail["loc"]]
    name = ".".join(filter(None, [section.section, *location]))
    if detail["type"] != "extra_forbidden":
        cause = detail["msg"].removeprefix("Value error, ")
        # An address written in place of its variable's name may hold a password.
        hidden = isinstance(detail["input"], dict) or "send_to" in location
        shown = "" if hidden else f" = {detail['input']!r}"
        return f"{name}{shown}: {cause}"

    owner: type[BaseModel] = section
    for part in location[:-1]:
        if part in owner.model_fields:
            owner = nested_model(owner.model_fields[part].annotation) or owner
    key = location[-1]
    if key in GeneralSettings.model_fields:
        return f"unknown key '{name}'; '{key}' belongs at the top of the file, before any section"
    homes = [f"[{s}]" for s, model in sections.items() if key in model.model_fields]
    if homes:
        return f"unknown key '{name}'; '{key}' belongs under {' or '.join(homes)}"
    known = [*owner.model_fields, *(sections if owner is GeneralSettings else ())]
    return f"unknown key '{name}'; {suggestion(key, known)}"
