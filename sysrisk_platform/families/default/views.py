"""Rankings, totals and capital curves over the stored tables."""

from dataclasses import replace

from sysrisk_platform.families.default.tables import CAPITAL_SCENARIOS, CAPITAL_STRESS, DEFAULT_RISK
from sysrisk_platform.store.schema import (
    Column,
    Macro,
    Table,
    View,
    flag,
    integer,
    money,
    number,
    text,
)


def _of(table: Table, names: str) -> tuple[Column, ...]:
    return tuple(table.columns[table.column_names.index(name)] for name in names.split())


_GROUP = text("group_name", "The bank's group, or `(no group)`.")
_GROUP_SQL = "coalesce(group_name, '(no group)') AS group_name"
_SOLVED = "(FROM default_risk WHERE distance_to_default IS NOT NULL)"
_STRESSED = "(FROM capital_stress UNION ALL BY NAME FROM capital_scenarios)"
_CASE = (
    integer("stratum", "As in `capital_stress`; NULL on a scenario's row.", 1, nullable=True),
    replace(
        *_of(CAPITAL_SCENARIOS, "scenario"),
        description="As in `capital_scenarios`; NULL on a stratum's row.",
        nullable=True,
    ),
)

_DETAILS = (
    "distance_to_default default_probability capital_shortfall capped_shortfall equity_vol "
    "asset_vol market_cap liabilities credit_factors converged"
)
_LATEST = View(
    "default_latest",
    "The ranking on the last day with a distance to default.",
    f"""
    SELECT date, bank, {_GROUP_SQL}, rank() OVER (ORDER BY distance_to_default)::INTEGER AS rank,
        {", ".join(_DETAILS.split())}
    FROM {_SOLVED} LEFT JOIN bank_groups USING (bank)
    WHERE date = (SELECT max(date) FROM {_SOLVED})
    ORDER BY distance_to_default, bank""",
    (
        *_of(DEFAULT_RISK, "date bank"),
        _GROUP,
        integer("rank", "1 is the closest to default.", 1),
        *_of(DEFAULT_RISK, _DETAILS),
    ),
)

_TOTALS = (
    money(
        "capital_shortfall",
        "Sum of the banks' shortfalls. One bank can swamp it if `n_capped` is above zero.",
        0,
        nullable=True,
    ),
    money("capped_shortfall", "Sum of their shortfalls, each at most its discounted debt.", 0),
    money("liabilities", "Sum of their liabilities.", 0),
    number("distance_to_default", "standard deviations", "Their mean, weighted by liabilities."),
    number("expected_defaults", "banks", "Sum of their default probabilities.", 0),
    integer("n_banks", "Banks with a distance to default."),
    integer("n_short", "Those with a shortfall above zero."),
    integer("n_capped", "Those whose shortfall exceeds their discounted liabilities."),
    flag("converged", "False if a fit behind any of them is `unconverged` in `fits`."),
)
_TOTALS_SQL = """
    CASE WHEN count(capital_shortfall) = count(*) THEN sum(capital_shortfall) END
        AS capital_shortfall,
    sum(capped_shortfall) AS capped_shortfall, sum(liabilities) AS liabilities,
    sum(distance_to_default * liabilities) / sum(liabilities) AS distance_to_default,
    sum(default_probability) AS expected_defaults, count(*)::INTEGER AS n_banks,
    count_if(capped_shortfall > 0)::INTEGER AS n_short,
    count_if(capital_shortfall IS DISTINCT FROM capped_shortfall)::INTEGER AS n_capped,
    bool_and(converged) AS converged"""


def _totals(prefix: str, what: str, rows: str, key: tuple[Column, ...]) -> tuple[View, View]:
    by = ", ".join(column.name for column in key)
    return (
        View(
            f"{prefix}_system",
            f"{what}, over all banks.",
            f"SELECT {by}, {_TOTALS_SQL} FROM {rows} GROUP BY ALL",
            (*key, *_TOTALS),
        ),
        View(
            f"{prefix}_groups",
            f"{what}, for each group of banks.",
            f"SELECT {by}, {_GROUP_SQL}, {_TOTALS_SQL} "
            f"FROM {rows} LEFT JOIN bank_groups USING (bank) GROUP BY ALL",
            (*key, _GROUP, *_TOTALS),
        ),
    )


def _after_injection(amount: str, rows: str) -> str:
    return f"""
    SELECT date, bank, stratum, scenario, {amount} AS injection,
        distance_to_default + ln(1 + {amount} / asset_value) / (asset_vol * sqrt(horizon))
            AS distance_to_default,
        converged
    FROM {rows}"""


_CURVE_COLUMNS = (
    *_of(CAPITAL_STRESS, "date bank"),
    *_CASE,
    money("injection", "Extra assets, as volatile as the others.", 0),
    number("distance_to_default", "standard deviations", "The distance with those assets."),
    *_of(CAPITAL_STRESS, "converged"),
)
_CURVE = View(
    "capital_curve",
    "Distance to default against capital injected, from 0 to 25% of liabilities in ten steps.",
    _after_injection("liabilities * step / 40", f"{_STRESSED}, range(11) AS steps(step)"),
    _CURVE_COLUMNS,
)
DISTANCE_AFTER = Macro(
    "distance_after",
    "The point of `capital_curve` at any injection, in millions.",
    "amount",
    _after_injection("amount::DOUBLE", _STRESSED)
    + """
    WHERE CASE WHEN amount::DOUBLE < 0 THEN error('distance_after: amount cannot be negative')
        ELSE true END""",
    _CURVE_COLUMNS,
)

VIEWS = (
    _LATEST,
    *_totals("default", "Daily totals of `default_risk`", _SOLVED, _of(DEFAULT_RISK, "date")),
    *_totals(
        "capital_stress",
        "Month-end totals if every bank meets the same stratum or scenario",
        _STRESSED,
        (*_of(CAPITAL_STRESS, "date"), *_CASE),
    ),
    _CURVE,
)
