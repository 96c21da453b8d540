"""A commented sysrisk.toml, written from the settings' declarations."""

import textwrap
from collections.abc import Iterator
from typing import Any, get_origin

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from . import FamilySections, nested_model, section_classes
from .core import GeneralSettings


def sections(families: FamilySections) -> Iterator[tuple[str, type[BaseModel]]]:
    """Every section by its dotted name, nested ones after their parent."""

    def with_nested(name: str, model: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel]]]:
        yield name, model
        for key, field in model.model_fields.items():
            if inner := nested_model(field.annotation):
                many = ".NAME" if get_origin(field.annotation) is dict else ""
                yield from with_nested(f"{name}.{key}{many}", inner)

    yield "", GeneralSettings
    for name, model in section_classes(families).items():
        yield from with_nested(name, model)


def plain_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {key: f for key, f in model.model_fields.items() if not nested_model(f.annotation)}


def default_of(field: FieldInfo) -> Any:
    return None if field.is_required() else field.get_default(call_default_factory=True)


def toml_value(value: Any) -> str:
    line = tomlkit.array()
    line.append(to_jsonable_python(value))
    return line[0].as_string()


def settings_template(families: FamilySections, **chosen: Any) -> str:
    """All settings, commented out at their defaults, except the general ones chosen."""
    # The limit on pairs is written and no default, so that older workspaces keep every pair.
    chosen = {"calendar": "XNYS", "window": "quarter", "all_pairs_up_to": 200, **chosen}
    lines = [
        "# Settings of this workspace. To change one, remove the # before it and before its",
        "# [section]. Lines show the default, or an example where there is none.",
    ]
    for name, model in sections(families):
        lines += ["", f"# [{name}]"] if name else [""]
        for key, field in plain_fields(model).items():
            lines += [f"## {line}" for line in textwrap.wrap(field.description or "", 96)]
            if not name and key in chosen:
                lines.append(f"{key} = {toml_value(chosen[key])}")
                continue
            default = default_of(field)
            shown = field.examples[0] if field.examples and not default else default
            lines.append(f"# {key} = {toml_value('' if shown is None else shown)}")
    return "\n".join(lines) + "\n"
