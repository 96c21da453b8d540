"""The objects of a published database."""

from dataclasses import dataclass

from .tables import Macro, Table, View


@dataclass(frozen=True)
class Chapter:
    """Related objects. Each view or macro may use those before it."""

    title: str
    tables: tuple[Table, ...]
    queries: tuple[Macro | View, ...] = ()


@dataclass(frozen=True)
class Catalog:
    chapters: tuple[Chapter, ...]

    @property
    def tables(self) -> list[Table]:
        return [table for chapter in self.chapters for table in chapter.tables]

    @property
    def queries(self) -> list[Macro | View]:
        return [query for chapter in self.chapters for query in chapter.queries]
