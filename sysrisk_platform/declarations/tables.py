"""How tables are declared. Storage, comments, checks and the data dictionary all follow from it."""

from dataclasses import dataclass
from typing import Literal

SqlType = Literal["DATE", "TIMESTAMP", "VARCHAR", "DOUBLE", "INTEGER", "BOOLEAN", "DOUBLE[]"]


@dataclass(frozen=True)
class Column:
    """One column. Values outside `minimum`, `maximum` or `choices` are refused, not stored."""

    name: str
    type: SqlType
    description: str
    unit: str = ""
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    plausible: tuple[float, float] | None = None
    """A row outside this range is stored, with the reason in its table's MARK column."""


@dataclass(init=False, unsafe_hash=True)
class Relation:
    name: str
    description: str
    columns: tuple[Column, ...]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    def pick(self, names: str) -> list[Column]:
        """The columns with these names, for a view that passes them on."""
        return [self.columns[self.column_names.index(name)] for name in names.split()]


@dataclass(init=False, unsafe_hash=True)
class Table(Relation):
    """A stored table. `key` names the columns that identify a row."""

    key: tuple[str, ...]

    def __init__(self, name: str, description: str, key: tuple[str, ...], *columns: Column) -> None:
        self.name, self.description, self.key, self.columns = name, description, key, columns


@dataclass(init=False, unsafe_hash=True)
class View(Relation):
    """A query published beside the tables; it must return exactly `columns`, in order."""

    sql: str

    def __init__(self, name: str, description: str, sql: str, *columns: Column) -> None:
        self.name, self.description, self.sql, self.columns = name, description, sql, columns


@dataclass(init=False, unsafe_hash=True)
class Macro(Relation):
    """A table macro. `parameters` is DuckDB's parameter list, such as `fall, ratio := 0.08`."""

    parameters: str
    sql: str

    def __init__(self, name: str, about: str, parameters: str, sql: str, *columns: Column) -> None:
        self.name, self.description, self.columns = name, about, columns
        self.parameters, self.sql = parameters, sql


def number(
    name: str,
    unit: str,
    description: str,
    minimum: float | None = None,
    maximum: float | None = None,
    *,
    nullable: bool = False,
    plausible: tuple[float, float] | None = None,
) -> Column:
    return Column(name, "DOUBLE", description, unit, nullable, minimum, maximum, (), plausible)


def probability(name: str, description: str, *, nullable: bool = False) -> Column:
    return number(name, "probability", description, 0, 1, nullable=nullable)


def share(name: str, description: str, *, nullable: bool = False) -> Column:
    return number(name, "decimal", description, 0, 1, nullable=nullable)


def correlation(name: str, description: str, *, nullable: bool = True) -> Column:
    return number(name, "correlation", description, -1, 1, nullable=nullable)


def money(
    name: str, description: str, minimum: float | None = None, *, nullable: bool = False
) -> Column:
    return number(name, "millions", description, minimum, nullable=nullable)


def integer(
    name: str, description: str, minimum: float | None = 0, *, nullable: bool = False
) -> Column:
    return Column(name, "INTEGER", description, nullable=nullable, minimum=minimum)


def text(name: str, description: str, *choices: str, nullable: bool = False) -> Column:
    return Column(name, "VARCHAR", description, nullable=nullable, choices=choices)


def flag(name: str, description: str, *, nullable: bool = False) -> Column:
    return Column(name, "BOOLEAN", description, nullable=nullable)


def day(name: str, description: str, *, nullable: bool = False) -> Column:
    return Column(name, "DATE", description, nullable=nullable)


DATE = day("date", "Trading day; the row uses only what was known at its close.")
WEEK = day("date", "Last trading day of the week; the row uses only what was known at its close.")
WINDOW_START = day("window_start", "First calendar day of the window; fits use earlier data only.")
BANK = text("bank", "The bank's ticker.")
CONVERGED = flag("converged", "False if a fit behind the row is `unconverged` in `fits`.")
MARK = text("mark", "Why the row is not to be taken at face value; NULL if it is.", nullable=True)
