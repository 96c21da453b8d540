"""Every family's ranking measures, as one view."""

from sysrisk_platform.declarations import (
    BANK,
    CONVERGED,
    DATE,
    MARK,
    Headline,
    View,
    literal,
    number,
    text,
)
from sysrisk_platform.engine.family import SYSTEM, Family
from sysrisk_platform.families import all_families

_OPTIONAL = "SELECT NULL::VARCHAR AS mark, NULL::DOUBLE AS unfloored WHERE false"


def all_headlines() -> list[tuple[Family, Headline]]:
    return [(family, headline) for family in all_families() for headline in family.headlines]


def all_yardsticks() -> list[tuple[Family, Headline]]:
    return [(family, yardstick) for family in all_families() for yardstick in family.yardsticks]


def as_rows(measures: list[tuple[Family, Headline]]) -> str:
    return " UNION ALL ".join(
        f"SELECT date, bank, {literal(family.name)} AS family, "
        f"{literal(headline.name)} AS measure, value::DOUBLE AS value, "
        f"{'' if headline.higher_is_riskier else '-'}value::DOUBLE AS riskiness, "
        f"converged, mark, coalesce(unfloored, value)::DOUBLE AS unfloored "
        f"FROM (({headline.sql}) UNION ALL BY NAME {_OPTIONAL}) WHERE value IS NOT NULL"
        for family, headline in measures
    )


GAUGES_SQL = " UNION ALL ".join(
    f"SELECT date, '{SYSTEM}' AS bank, {literal(family.name)} AS family, "
    f"{literal(gauge.name)} AS measure, value::DOUBLE AS value, converged "
    f"FROM ({gauge.sql}) WHERE value IS NOT NULL"
    for family in all_families()
    for gauge in family.gauges
)

HEADLINES = View(
    "headlines",
    "Every family's ranking measures in one long table.",
    as_rows(all_headlines()),
    DATE,
    BANK,
    text("family", "The measure's family."),
    text("measure", "The measure.", *(headline.name for _, headline in all_headlines())),
    number("value", "the measure's", "Its value."),
    number("riskiness", "the measure's", "`value`, negated if a lower one is riskier."),
    CONVERGED,
    MARK,
    number("unfloored", "the measure's", "`value` before any floor at zero."),
)
