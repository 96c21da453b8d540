"""The family's figures in the report."""

from sysrisk_platform.declarations import PLOTTED, Field, Figure, Section

_NO_VOLUMES = "It needs volumes and market caps."


def _of_bank(key: str, title: str, meaning: str, unit: str, field: Field, lacking: str) -> Figure:
    sql = (
        f"SELECT bank, date AS x, {field.column}, mark FROM liquidity "
        f"WHERE {PLOTTED} AND {field.column} IS NOT NULL ORDER BY bank, date"
    )
    return Figure(key, "history", title, meaning, unit, sql, (field,), lacking=lacking)


_SYSTEM = Figure(
    "system_liquidity",
    "history",
    "Price impact of trading",
    "The median bank's range of prices in a week, over the share of it that changed hands.",
    "ratio",
    "SELECT date AS x, median(hui_heubel) AS impact FROM liquidity "
    "WHERE hui_heubel IS NOT NULL AND mark IS NULL GROUP BY date ORDER BY date",
    (Field("impact", "Hui-Heubel"),),
    lacking=_NO_VOLUMES,
)

_BANK_FIGURES = (
    _of_bank(
        "turnover",
        "Turnover",
        "The share of the bank's market value that changes hands in a day. It soars in a run.",
        "% a day",
        Field("turnover", "Turnover", "percent"),
        _NO_VOLUMES,
    ),
    _of_bank(
        "variance_ratio",
        "Variance ratio",
        "Below 1, the price's moves partly reverse within a week, as in a thin market. Chance "
        "alone moves it by about 0.3 either way.",
        "ratio",
        Field("variance_ratio", "Variance ratio"),
        "It needs a year of returns.",
    ),
)

SECTIONS = (Section("system", "Liquidity", (_SYSTEM,)), Section("bank", "Liquidity", _BANK_FIGURES))
