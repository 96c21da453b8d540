"""Rankings, totals and capital curves over the stored tables."""

from collections.abc import Sequence
from dataclasses import replace

from sysrisk_platform.declarations import Column, Macro, View, flag, integer, money, number, text
from sysrisk_platform.engine.totals import AS_OF, COUNTS, COUNTS_SQL, STALE, carried

from .measuring import MEASURE_STAGE
from .tables import CAPITAL_SCENARIOS, CAPITAL_STRESS, DEFAULT_RISK

_GROUP = text("group_name", "The bank's group, or `(no group)`.")
_GROUP_SQL = "coalesce(group_name, '(no group)') AS group_name"
_SOLVED = "(FROM default_risk WHERE distance_to_default IS NOT NULL)"
_STRESSED = "(FROM capital_stress UNION ALL BY NAME FROM capital_scenarios)"
_CASE = (
    integer("stratum", "As in `capital_stress`; NULL on a scenario's row.", 1, nullable=True),
    replace(
        *CAPITAL_SCENARIOS.pick("scenario"),
        description="As in `capital_scenarios`; NULL on a stratum's row.",
        nullable=True,
    ),
)

_DETAILS = (
    "distance_to_default default_probability capital_shortfall capped_shortfall equity_vol "
    "asset_vol market_cap liabilities credit_factors converged"
)
_SOUND = "solvency_distance cash_shortfall mark"
_LATEST = View(
    "default_latest",
    "The ranking on the last day with a distance to default.",
    f"""
    SELECT date, bank, {_GROUP_SQL}, rank() OVER (ORDER BY distance_to_default)::INTEGER AS rank,
        {", ".join(_DETAILS.split())}, CASE WHEN solvency_distance IS NOT NULL
            THEN rank() OVER (ORDER BY solvency_distance)::INTEGER END AS solvency_rank,
        {", ".join(_SOUND.split())}, as_of, stale
    FROM {carried(_SOLVED, MEASURE_STAGE, latest=True, daily=True)}
    LEFT JOIN bank_groups USING (bank) ORDER BY distance_to_default, bank""",
    *DEFAULT_RISK.pick("date bank"),
    _GROUP,
    integer("rank", "1 has the least `distance_to_default`.", 1),
    *DEFAULT_RISK.pick(_DETAILS),
    integer("solvency_rank", "1 has the least `solvency_distance`.", 1, nullable=True),
    *DEFAULT_RISK.pick(_SOUND),
    AS_OF,
    STALE,
)

_TOTALS = (
    money(
        "capital_shortfall",
        "Sum of the banks' shortfalls. One bank can swamp it if `n_capped` is above zero.",
        0,
        nullable=True,
    ),
    money(
        "capped_shortfall",
        "Sum of their shortfalls, each at most its discounted debt. Marked rows can swamp it.",
        0,
    ),
    money("liabilities", "Sum of their liabilities.", 0),
    number(
        "distance_to_default",
        "standard deviations",
        "Their mean, weighted by liabilities, marked rows included.",
    ),
    number("expected_defaults", "banks", "Sum of their default probabilities.", 0),
    integer("n_banks", "Banks with a distance to default."),
    integer("n_short", "Those with a shortfall above zero."),
    integer("n_capped", "Those whose shortfall exceeds their discounted liabilities."),
    flag("converged", "False if a fit behind any of them is `unconverged` in `fits`."),
    money(
        "cash_shortfall", "Sum of the banks' cash shortfalls: the total to use.", 0, nullable=True
    ),
    number(
        "solvency_distance",
        "standard deviations",
        "Their mean, weighted by liabilities.",
        nullable=True,
    ),
    integer("n_marked", "Banks whose row has a mark."),
    *COUNTS,
)


def _if_complete(column: str, total: str) -> str:
    return f"CASE WHEN count({column}) = count(*) THEN {total} END AS {column}"


_TOTALS_SQL = f"""
    {_if_complete("capital_shortfall", "sum(capital_shortfall)")},
    sum(capped_shortfall) AS capped_shortfall, sum(liabilities) AS liabilities,
    sum(distance_to_default * liabilities) / sum(liabilities) AS distance_to_default,
    sum(default_probability) AS expected_defaults, count(*)::INTEGER AS n_banks,
    count_if(capped_shortfall > 0)::INTEGER AS n_short,
    count_if(capital_shortfall IS DISTINCT FROM capped_shortfall)::INTEGER AS n_capped,
    bool_and(converged) AS converged, {_if_complete("cash_shortfall", "sum(cash_shortfall)")},
    {_if_complete("solvency_distance", "sum(solvency_distance * liabilities) / sum(liabilities)")},
    count(mark)::INTEGER AS n_marked, {COUNTS_SQL}"""


def _totals(prefix: str, what: str, rows: str, key: Sequence[Column]) -> tuple[View, View]:
    by, rows = ", ".join(column.name for column in key), carried(rows, MEASURE_STAGE)
    return (
        View(
            f"{prefix}_system",
            f"{what}, over all banks.",
            f"SELECT {by}, {_TOTALS_SQL} FROM {rows} GROUP BY ALL",
            *key,
            *_TOTALS,
        ),
        View(
            f"{prefix}_groups",
            f"{what}, for each group of banks.",
            f"SELECT {by}, {_GROUP_SQL}, {_TOTALS_SQL} "
            f"FROM {rows} LEFT JOIN bank_groups USING (bank) GROUP BY ALL",
            *key,
            _GROUP,
            *_TOTALS,
        ),
    )


def _after_injection(amount: str, rows: str) -> str:
    spread = "(held_asset_vol * sqrt(horizon))"
    return f"""
    SELECT date, bank, stratum, scenario, {amount} AS injection,
        distance_to_default + ln(1 + {amount} / asset_value) / (asset_vol * sqrt(horizon))
            AS distance_to_default,
        converged,
        CASE WHEN {amount} < debt
            THEN ln(held_asset_value / greatest(debt - {amount}, 1e-9)) / {spread} - {spread} / 2
        END AS cash_distance
    FROM {rows}"""


_WITH_DEBT = f"""{_STRESSED} JOIN (
    SELECT date, bank, liabilities * exp(-rate * horizon) AS debt FROM default_risk
) USING (date, bank)"""
_CURVE_COLUMNS = (
    *CAPITAL_STRESS.pick("date bank"),
    *_CASE,
    money("injection", "Extra assets, as volatile as the others.", 0),
    number("distance_to_default", "standard deviations", "The distance with those assets."),
    *CAPITAL_STRESS.pick("converged"),
    number(
        "cash_distance",
        "standard deviations",
        "The distance of `held_asset_value` if the injection is cash; it reaches the target at "
        "`cash_shortfall`, and is NULL once no debt is left.",
        nullable=True,
    ),
)
_CURVE = View(
    "capital_curve",
    "Distance to default against capital injected, from 0 to 25% of liabilities in ten steps.",
    _after_injection("liabilities * step / 40", f"{_WITH_DEBT}, range(11) AS steps(step)"),
    *_CURVE_COLUMNS,
)
DISTANCE_AFTER = Macro(
    "distance_after",
    "The point of `capital_curve` at any injection, in millions.",
    "amount",
    _after_injection("amount::DOUBLE", _WITH_DEBT)
    + """
    WHERE CASE WHEN amount::DOUBLE < 0 THEN error('distance_after: amount cannot be negative')
        ELSE true END""",
    *_CURVE_COLUMNS,
)

VIEWS = (
    _LATEST,
    *_totals("default", "Daily totals of `default_risk`", _SOLVED, DEFAULT_RISK.pick("date")),
    *_totals(
        "capital_stress",
        "Month-end totals if every bank meets the same stratum or scenario",
        _STRESSED,
        (*CAPITAL_STRESS.pick("date"), *_CASE),
    ),
    _CURVE,
)
