"""How the charts and tables of the report are declared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Format = Literal["money", "percent", "number", "integer", "p_value", "text", "bank", "status"]
Kind = Literal["history", "curve", "bars", "intervals", "heatmap", "network", "table", "facts"]

PLOTTED = "date IN (FROM plotted_days)"


@dataclass(frozen=True)
class Field:
    """A column of a figure's rows. In a chart, `low` and `high` name the columns of its band."""

    column: str
    label: str
    format: Format = "number"
    low: str | None = None
    high: str | None = None


@dataclass(frozen=True)
class Figure:
    """One card of the page. These columns of `sql`, where present, have a fixed meaning:

    x, y       the position on the axes; `y`, and `x_order` to sort by, only in a heat map
    bank       whose row it is; a bank's view shows only its own, unless `among_peers`
    choice     an entry of the card's menu; `format` and `unit` may vary with it
    series     splits the rows into lines
    converged  false marks the row as resting on an unconverged fit; a `mark` does likewise
    starred    stars a cell of a heat map
    source, target, floor   in a network: the ends of a link, and what noise alone would give it
    as_of      the date that the card states
    """

    key: str
    kind: Kind
    title: str
    meaning: str
    """What it shows and how to read it, for a reader who does not know the method."""
    unit: str
    """`{money}` stands for the page's unit of money."""
    sql: str
    fields: tuple[Field, ...]
    x: Field | None = None
    backdrop: str | None = None
    """Selects `x`, `median`, `low` and `high` of all banks, drawn behind one bank's history."""
    headline: str | None = None
    """The ranking measure whose history this is; the card states the bank's place by it."""
    among_peers: bool = False
    reference: float | None = None
    """Draws a line at this value; in a heat map, the middle of a two-sided scale."""
    wide: bool = False
    lacking: str = ""
    """Why there may be no rows although the family has results."""


@dataclass(frozen=True)
class Section:
    view: Literal["overview", "bank", "system", "evidence", "health"]
    title: str
    """Without one, the section leads its view."""
    figures: tuple[Figure, ...]


@dataclass(frozen=True)
class AddOn:
    """The `overview.js` in a family's folder, as `report/static/overview.js` describes it."""

    package: str
    data: Mapping[str, str]
    """Queries whose rows the script finds under `report.data`, with every digit."""
