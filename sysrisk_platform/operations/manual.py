"""The manual's pages that are made from the declarations: `make docs` writes them."""

import inspect
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

import sysrisk_platform
from sysrisk_platform.declarations import Chapter, Column, Macro, Table, View
from sysrisk_platform.families import family_sections
from sysrisk_platform.settings.template import default_of, plain_fields, sections, toml_value

from .catalog import CATALOG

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

One guard stands before all of them:

| given | happens |
| --- | --- |
| Dates that descend or are sorted as text | Rows are put oldest first, and results by row follow that order. A plain array beside them is reordered with them. |
| A masked array | A masked value is a gap where NaN is allowed; elsewhere its row is dropped from every series. |
| Different indexes, a date twice, ambiguous text dates | An error. |
| Prices or gross returns for returns; ten or more padding zeros at either end | An error. Functions that may take CDS spreads or volatilities warn of levels. |
| One series in percent and one in decimals; a volatility in percent | An error. |
| A quantile with less than one observation expected beyond it | An error. |
| A negative VaR, or a confidence level for `probability`, in a backtest | An error. |

```python
import numpy as np
from sysrisk_platform import fit_garch

fit = fit_garch(np.random.default_rng(0).standard_t(5, 2000), model="gjr")
print(fit.params, fit.loglik, fit.converged)
```"""  # noqa: E501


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
    plausible = (
        " Plausible from {:g} to {:g}.".format(*column.plausible) if column.plausible else ""
    )
    return [name, kind, column.unit, column.description + _one_of(column.choices) + plausible]


def _relation(item: Table | View | Macro) -> Iterator[str]:
    yield f"## `{item.name}`" + (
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
    yield _markdown_table(["page", "names"], map(_contents_row, CATALOG.chapters))


def _contents_row(chapter: Chapter) -> list[str]:
    page = f"dictionary/{chapter.title}.md"
    items: list[Table | View | Macro] = [*chapter.tables, *chapter.queries]
    links = (f"[`{item.name}`]({page}#{_anchor(item)})" for item in items)
    return [f"[{chapter.title}]({page})", ", ".join(links)]


def _dictionary_page(chapter: Chapter) -> Iterator[str]:
    yield from (f"# Data dictionary: {chapter.title}", _GENERATED)
    for item in (*chapter.tables, *chapter.queries):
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
    for name, model in sections(family_sections()):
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
        **{f"dictionary/{c.title}.md": _dictionary_page(c) for c in CATALOG.chapters},
        "settings.md": settings_reference(),
        "library.md": library_reference(),
    }
    return {name: "\n\n".join(filter(None, blocks)) + "\n" for name, blocks in made.items()}


if __name__ == "__main__":
    for name, page in pages().items():
        Path(sys.argv[1], name).write_text(page, encoding="utf-8")
