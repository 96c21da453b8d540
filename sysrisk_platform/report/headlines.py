"""Every family's ranking measures, as one view."""

import re

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.families import all_families
from sysrisk_platform.store.schema import BANK, CONVERGED, DATE, Table, View, number, text
from sysrisk_platform.store.sql import literal


def all_headlines() -> list[tuple[Family, Headline]]:
    return [(family, headline) for family in all_families() for headline in family.headlines]


def _source_of_convergence(family: Family, headline: Headline) -> str | None:
    """The first relation that the headline's query names and that flags each bank and date."""
    relations: list[Table | View] = [table for stage in family.stages for table in stage.tables]
    relations += family.views
    columns = {item.name: {column.name for column in item.columns} for item in relations}
    named = re.findall(r"\b(?:FROM|JOIN)\s+(\w+)", headline.sql, re.IGNORECASE)
    return next((n for n in named if {"date", "bank", "converged"} <= columns.get(n, set())), None)


def _select(family: Family, headline: Headline) -> str:
    rows, converged = f"({headline.sql})", "true"
    if source := _source_of_convergence(family, headline):
        flags = f"SELECT DISTINCT date, bank, true AS doubted FROM {source} WHERE NOT converged"
        rows, converged = f"{rows} LEFT JOIN ({flags}) USING (date, bank)", "doubted IS NULL"
    return (
        f"SELECT date, bank, {literal(family.name)} AS family, "
        f"{literal(headline.name)} AS measure, value::DOUBLE AS value, "
        f"{'' if headline.higher_is_riskier else '-'}value::DOUBLE AS riskiness, "
        f"{converged} AS converged FROM {rows} WHERE value IS NOT NULL"
    )


HEADLINES = View(
    "headlines",
    "Every family's ranking measures in one long table.",
    " UNION ALL ".join(_select(*entry) for entry in all_headlines()),
    (
        DATE,
        BANK,
        text("family", "The measure's family."),
        text("measure", "The measure.", *(headline.name for _, headline in all_headlines())),
        number("value", "the measure's", "Its value."),
        number("riskiness", "the measure's", "`value`, negated if a lower one is riskier."),
        CONVERGED,
    ),
)
