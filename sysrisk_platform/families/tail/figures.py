"""The family's figures in the report."""

from sysrisk_platform.declarations import Field, Figure, Section, in_order, labelled, latest

_BASES = {"equity": "Share prices", "cds_change": "CDS changes", "cds_level": "CDS levels"}
_BASIS, _BASIS_ORDER = labelled("basis", _BASES), in_order("basis", _BASES)
_VARIABLES = {
    "vix": "VIX",
    "market_return": "market return",
    "fed_funds": "fed funds rate",
    "term_spread": "term spread",
    "rsi_share": "RSI",
}


def _responses(key: str, title: str, meaning: str, unit: str, fixed: str, free: str) -> Figure:
    # Rates and the VIX are stored in percent; the other two are decimals.
    points = "if(variable IN ('rsi_share', 'market_return'), 100, 1)"
    return Figure(
        key,
        "curve",
        title,
        f"{meaning} The band holds 90% of the draws.",
        unit,
        f"""
        SELECT as_of, {_BASIS} || ': ' || {labelled(free, _VARIABLES)} AS choice, horizon AS x,
            {points} * response AS response, {points} * band_low AS low,
            {points} * band_high AS high, stable AS converged
        FROM {latest("tail_var_responses", "window_start")} WHERE {fixed} = 'rsi_share'
        ORDER BY NOT stable, {_BASIS_ORDER}, {in_order(free, _VARIABLES)}, horizon""",
        (Field("response", "Response", low="low", high="high"),),
        x=Field("x", "Weeks after the shock", "integer"),
        reference=0,
        lacking="The panel VAR has not been fitted; see Health.",
    )


_TOGETHER = (
    Figure(
        "joint_failure",
        "heatmap",
        "Joint failure",
        "The probability that both banks have one of their worst days, given that one does. "
        "Unrelated banks get about 5%.",
        "%",
        f"""
        SELECT as_of, {_BASIS} AS choice, other AS x, bank AS y, cpjf
        FROM {latest("tail_dependence")} WHERE bank <> other ORDER BY {_BASIS_ORDER}, y, x""",
        (Field("cpjf", "Probability", "percent"),),
    ),
    Figure(
        "stability",
        "history",
        "Risk-Stability Index, mean of all banks",
        "The share of the other banks that are in distress on a bank's own days of distress.",
        "%",
        f"""
        SELECT {_BASIS} AS series, date AS x, avg(rsi_share) AS share
        FROM risk_stability GROUP BY basis, date ORDER BY {_BASIS_ORDER}, date""",
        (Field("share", "RSI", "percent"),),
    ),
)

_CONTAGION = Figure(
    "directional",
    "heatmap",
    "Directional distress",
    "Joint failure of the row's bank in one period and the column's in the next, matched day "
    "by day. The diagonal is persistence; chance alone gives about 5%.",
    "%",
    f"""
    SELECT as_of, {_BASIS} AS choice, other AS x, bank AS y, cpjf
    FROM {latest("tail_contagion", "window_start")} WHERE cpjf IS NOT NULL
    ORDER BY {_BASIS_ORDER}, y, x""",
    (Field("cpjf", "Probability", "percent"),),
    lacking="It needs two whole periods of quotes before the window.",
)

_RESPONSES = (
    _responses(
        "rsi_responses",
        "How joint distress responds to the economy",
        "The Risk-Stability Index after a shock of one standard deviation to the chosen series.",
        "percentage points",
        fixed="variable",
        free="shock",
    ),
    _responses(
        "economy_responses",
        "How the economy responds to joint distress",
        "The chosen series after a shock of one standard deviation to the Risk-Stability Index.",
        "percentage points",
        fixed="shock",
        free="variable",
    ),
)

SECTIONS = (
    Section("system", "Who fails together", _TOGETHER),
    Section("system", "Directional contagion", (_CONTAGION,)),
    Section("system", "Impulse responses", _RESPONSES),
)
