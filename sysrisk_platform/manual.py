"""The manual's pages that are made from the declarations: `make docs` writes them."""

import inspect
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

import sysrisk_platform
from sysrisk_platform.catalog import chapters
from sysrisk_platform.settings.template import default_of, plain_fields, sections, toml_value
from sysrisk_platform.store.schema import Column, Macro, Table, View

_GENERATED = "<!-- Made from the declarations in the source by `make docs`. -->"

_DICTIONARY_INTRO = """\
Every table, view and macro in `sysrisk.duckdb`. The same texts are DuckDB comments.

- Returns, volatilities (annualized) and probabilities are decimals.
- VaR, ES, MES, LRMES, CoVaR and their deltas are positive for a loss.
- Money is in millions of the workspace's currency, spreads in basis points, macro rates in percent.
- A weekly row is dated by its week's last trading day.
- A table's key columns are in bold."""

_SETTINGS_INTRO = """\
`sysrisk.toml` in the workspace holds the settings; `sysrisk init` writes one with all of them
commented out. An unknown key or a value out of range is an error. After a change, `sysrisk run`
recomputes only what the setting can affect."""

_LIBRARY_INTRO = """\
The estimators are plain functions that need no workspace and do not load Dagster. They take arrays
or pandas objects, in decimal or percent returns, and report on the scale they were given. Data
that cannot be used raises a `ValueError` that names the cause. Each family has an example on its
[page](../README.md#docs), which also lists what the results hold.

```python
import numpy as np
from sysrisk_platform import fit_garch

fit = fit_garch(np.random.default_rng(0).standard_t(5, 2000), model="gjr")
print(fit.params, fit.loglik, fit.converged)
```"""


def _markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def _one_of(choices: Iterable[object]) -> str:
    listed = ", ".join(f"`{choice}`" for choice in choices)
    return f" One of {listed}." if listed else ""


def _column_row(column: Column, key: Sequence[str]) -> list[str]:
    name = f"**`{column.name}`**" if column.name in key else f"`{column.name}`"
    kind = column.type + (" or NULL" if column.nullable else "")
    return [name, kind, column.unit, column.description + _one_of(column.choices)]


def _relation(item: Table | View | Macro) -> Iterator[str]:
    yield f"### `{item.name}`" + (
        "" if isinstance(item, Table) else f" ({type(item).__name__.lower()})"
    )
    if isinstance(item, Macro):
        yield f"`{item.name}({item.parameters})`"
    yield item.description
    key = item.key if isinstance(item, Table) else ()
    rows = (_column_row(column, key) for column in item.columns)
    yield _markdown_table(["column", "type", "unit", "meaning"], rows)


def data_dictionary() -> Iterator[str]:
    yield from ("# Data dictionary", _GENERATED, _DICTIONARY_INTRO)
    contents: dict[str, list[Table | View | Macro]] = {
        c.title: [*c.tables, *c.queries] for c in chapters()
    }
    links = {
        title: ", ".join(f"[`{item.name}`](#{_anchor(item)})" for item in items)
        for title, items in contents.items()
    }
    yield _markdown_table(["part", "names"], links.items())
    for title, items in contents.items():
        yield f"## {title} tables"
        for item in items:
            yield from _relation(item)


def _anchor(item: Table | View | Macro) -> str:
    return item.name if isinstance(item, Table) else f"{item.name}-{type(item).__name__.lower()}"


def _setting_row(key: str, field: FieldInfo) -> list[str]:
    default = default_of(field)
    unset = "required" if field.is_required() else "none"
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    example = f" Example: `{toml_value(field.examples[0])}`." if field.examples else ""
    return [
        f"`{key}`",
        unset if default is None else f"`{toml_value(default)}`",
        (field.description or "") + _one_of(choices) + example,
    ]


def settings_reference() -> Iterator[str]:
    yield from ("# Settings", _GENERATED, _SETTINGS_INTRO)
    for name, model in sections():
        yield f"## `[{name}]`" if name else "## General"
        yield (model.__doc__ or "").strip().splitlines()[0] if model.__doc__ else ""
        if fields := plain_fields(model):
            rows = (_setting_row(key, field) for key, field in fields.items())
            yield _markdown_table(["key", "default", "meaning"], rows)


def _function_row(name: str) -> list[str]:
    function = getattr(sysrisk_platform, name)
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
    ]
    summary = (inspect.getdoc(function) or "").split("\n\n")[0]
    return [f"`{name}{inspect.Signature(bare)}`", " ".join(summary.split())]


def library_reference() -> Iterator[str]:
    yield from ("# Python functions", _GENERATED, _LIBRARY_INTRO)
    yield _markdown_table(["function", "does"], map(_function_row, sysrisk_platform.__all__))


def pages() -> dict[str, str]:
    made = {
        "data-dictionary.md": data_dictionary(),
        "settings.md": settings_reference(),
        "library.md": library_reference(),
    }
    return {name: "\n\n".join(filter(None, blocks)) + "\n" for name, blocks in made.items()}


if __name__ == "__main__":
    for name, page in pages().items():
        Path(sys.argv[1], name).write_text(page, encoding="utf-8")
