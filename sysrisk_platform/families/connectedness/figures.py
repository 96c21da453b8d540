"""The family's figures in the report."""

from sysrisk_platform.declarations import (
    Field,
    Figure,
    Section,
    in_order,
    labelled,
    latest,
    latest_of_each_bank,
)

from .tables import ALL, BANDS, FROM_MARKET, TO_MARKET

_BAND, _BAND_ORDER = labelled("band", BANDS), in_order("band", BANDS)
_DIRECTIONS = {TO_MARKET: "The bank leads", FROM_MARKET: "The market leads"}
_NOISE = "Unrelated banks"
_MOST_LINKS, _MOST_LINKS_A_DATE = 15_000, 150
_MOST_IN_A_HEAT_MAP = 40

_NETWORK = Figure(
    "spillover_network",
    "network",
    "Who passes shocks to whom",
    "An arrow is the share of its target's forecast error variance that comes from shocks to its "
    "source. Only each date's strongest links are drawn. Most of it is moving together on the "
    "same day, which shows no cause.",
    "%",
    f"""
    WITH dates AS (
        SELECT date, link_floor, mark FROM spillover_bands WHERE band = '{ALL}'
        QUALIFY date = max(date) OVER (PARTITION BY date_trunc('month', date))
    )
    SELECT date AS x, source, bank AS target, share, link_floor AS floor, mark
    FROM spillovers JOIN dates USING (date) WHERE band = '{ALL}' AND bank <> source
    QUALIFY row_number() OVER (PARTITION BY date ORDER BY share DESC, source, bank)
        <= least({_MOST_LINKS_A_DATE}, {_MOST_LINKS} / (SELECT count(*) FROM dates))
    ORDER BY x, share DESC, source, target""",
    (Field("share", "Share of variance", "percent"),),
    wide=True,
)

_TOTALS = Figure(
    "spillover_total",
    "history",
    "Total spillover",
    "The mean share of a bank's surprises that comes from the other banks, in all or in one band "
    "of frequencies.",
    "%",
    f"""
    SELECT {_BAND} AS choice, date AS x, total, total_floor, mark
    FROM spillover_bands ORDER BY {_BAND_ORDER}, date""",
    (Field("total", "Spillover", "percent"), Field("total_floor", _NOISE, "percent")),
)

_TABLE = Figure(
    "spillover_table",
    "heatmap",
    "Spillover table",
    "The share of the row's variance that comes from the column's shocks, among the "
    f"{_MOST_IN_A_HEAT_MAP} banks that pass on most.",
    "%",
    f"""
    WITH shown AS (
        SELECT bank FROM {latest("bank_spillovers")} WHERE band = '{ALL}'
        ORDER BY to_others DESC, bank LIMIT {_MOST_IN_A_HEAT_MAP}
    )
    SELECT as_of, {_BAND} AS choice, source AS x, bank AS y, share FROM {latest("spillovers")}
    WHERE bank <> source AND bank IN (FROM shown) AND source IN (FROM shown)
    ORDER BY {_BAND_ORDER}, y, x""",
    (Field("share", "Share", "percent"),),
)

_GRANGER = Figure(
    "granger_density",
    "history",
    "Banks that predict each other",
    "The share of pairs in which one bank's return predicts the other's on the next day. The "
    "plain test takes a rise in volatility for links; the robust one does not.",
    "%",
    "SELECT date AS x, dci, dci_plain, dci_floor FROM connectedness ORDER BY date",
    (
        Field("dci", "Robust test", "percent"),
        Field("dci_plain", "Plain test", "percent"),
        Field("dci_floor", _NOISE, "percent"),
    ),
)

_GROUPS = Figure(
    "group_spillovers",
    "heatmap",
    "Between groups",
    "The mean over the pairs of a bank in the row's group and a source in the column's.",
    "%",
    f"""
    SELECT as_of, choice, source_group AS x, group_name AS y,
        CASE place WHEN 1 THEN mean_share WHEN 2 THEN dci ELSE mean_chi END AS mean
    FROM {latest("group_connectedness")},
        (VALUES (1, 'Spillover'), (2, 'Granger links'), (3, 'Chi')) AS menu(place, choice)
    WHERE mean IS NOT NULL ORDER BY place, y, x""",
    (Field("mean", "Mean", "percent"),),
    lacking="No bank belongs to a group.",
)

_CHI = Figure(
    "extremal_dependence",
    "history",
    "Dependence in the extremes",
    "The share of pairs whose very worst days coincide, and the mean probability that one bank "
    "has such a day when another does.",
    "%",
    "SELECT date AS x, dependence_rate, mean_chi, dependence_rate_floor FROM connectedness "
    "ORDER BY date",
    (
        Field("dependence_rate", "Dependent pairs", "percent"),
        Field("mean_chi", "Mean chi", "percent"),
        Field("dependence_rate_floor", "Dependent by chance", "percent"),
    ),
)

_FRM = Figure(
    "risk_meter",
    "history",
    "Financial Risk Meter",
    "The mean penalty of a lasso that explains each bank's bad days by the others. It grows with "
    "volatility even among unrelated banks, so it is no evidence of links.",
    "basis points",
    "SELECT date AS x, 1e4 * frm AS frm FROM connectedness WHERE frm IS NOT NULL ORDER BY date",
    (Field("frm", "FRM"),),
    lacking="It is measured in the last week of each month.",
)

_BANK_FIGURES = (
    Figure(
        "bank_spillover_sources",
        "bars",
        "Where its shocks come from",
        "The ten banks that account for most of its forecast error variance.",
        "%",
        f"""
        SELECT as_of, bank, source AS x, share FROM {latest("spillovers")}
        WHERE band = '{ALL}' AND bank <> source
        QUALIFY row_number() OVER (PARTITION BY bank ORDER BY share DESC, source) <= 10
        ORDER BY bank, share DESC, source""",
        (Field("share", "Share", "percent"),),
        x=Field("x", "Source", "text"),
    ),
    Figure(
        "bank_centrality",
        "table",
        "Its place among the Granger links",
        "Out-degree is the share of banks that it predicts, in-degree of those that predict it. "
        "Chance gives each about 0.05.",
        "",
        f"""
        SELECT as_of, bank, replace(measure, '_', '-') AS measure, value
        FROM {latest("centrality")} WHERE value IS NOT NULL ORDER BY bank, measure""",
        (Field("measure", "Measure", "text"), Field("value", "Value")),
    ),
    Figure(
        "quantilogram",
        "curve",
        "Do its bad days come before the market's?",
        "The correlation of one's worst days with the other's, so many days later, with its 95% "
        "interval. Clusters of volatility that both share raise it too.",
        "correlation",
        f"""
        SELECT as_of, bank, {labelled("direction", _DIRECTIONS)} AS choice, lag AS x,
            value, low, high, floor
        FROM {latest_of_each_bank("quantilogram", "window_start")}
        ORDER BY bank, direction, lag""",
        (Field("value", "Correlation", low="low", high="high"), Field("floor", "Limit of chance")),
        x=Field("x", "Days later", "integer"),
        reference=0,
        lacking="It needs a market index and two years of returns.",
    ),
)

SECTIONS = (
    Section("system", "Spillovers", (_NETWORK, _TOTALS, _TABLE, _GROUPS)),
    Section("system", "Other signs of connection", (_GRANGER, _CHI, _FRM)),
    Section("bank", "Connections", _BANK_FIGURES),
)
