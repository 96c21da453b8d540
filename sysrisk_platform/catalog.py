"""Everything that the published database holds."""

from functools import cache
from typing import NamedTuple

from sysrisk_platform.engine.tables import FITS, PARAMETERS, PARTITIONS, RETURNS_TABLE
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs.quality.tables import QUALITY_TABLES
from sysrisk_platform.inputs.sources.tables import SHARE_COUNTS, SOURCE_STATUS
from sysrisk_platform.inputs.tables import INBOX_FILES, INPUT_TABLES
from sysrisk_platform.report.evidence import EVIDENCE_TABLES, EVIDENCE_VIEWS
from sysrisk_platform.store.schema import Macro, Table, View, text

WORKSPACE_INFO = Table(
    "workspace_info",
    "The calendar, window, currency and market behind the results, and whether data is synthetic.",
    ("name",),
    (text("name", "Name of the fact."), text("value", "Its value.", nullable=True)),
)


class Chapter(NamedTuple):
    """Related objects. Each view or macro may use those before it."""

    title: str
    tables: tuple[Table, ...]
    macros: tuple[Macro, ...] = ()
    views: tuple[View, ...] = ()

    @property
    def queries(self) -> list[Macro | View]:
        return [*self.macros, *self.views]


@cache
def chapters() -> list[Chapter]:
    families = [
        Chapter(
            family.name,
            tuple(dict.fromkeys(table for stage in family.stages for table in stage.tables)),
            family.macros,
            family.views,
        )
        for family in all_families()
    ]
    health = (FITS, PARAMETERS, PARTITIONS, *QUALITY_TABLES, SOURCE_STATUS, INBOX_FILES)
    return [
        Chapter("Input", (*INPUT_TABLES.values(), SHARE_COUNTS, RETURNS_TABLE)),
        Chapter("Health", (*health, WORKSPACE_INFO)),
        *families,
        Chapter("Evidence", EVIDENCE_TABLES, views=EVIDENCE_VIEWS),
    ]


def all_tables() -> list[Table]:
    return [table for chapter in chapters() for table in chapter.tables]


def all_queries() -> list[Macro | View]:
    return [query for chapter in chapters() for query in chapter.queries]
