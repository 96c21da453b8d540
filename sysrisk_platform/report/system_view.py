"""The figures of the system view."""

from sysrisk_platform.engine.family import SYSTEM
from sysrisk_platform.report.figure import (
    PLOTTED,
    Field,
    Figure,
    Section,
    in_order,
    labelled,
    latest,
)
from sysrisk_platform.report.headlines import all_headlines

_BASES = {"equity": "Share prices", "cds_change": "CDS changes", "cds_level": "CDS levels"}
_BASIS, _BASIS_ORDER = labelled("basis", _BASES), in_order("basis", _BASES)
_VARIABLES = {
    "vix": "VIX",
    "market_return": "market return",
    "fed_funds": "fed funds rate",
    "term_spread": "term spread",
    "rsi_share": "RSI",
}
_LABELS = {headline.name: headline.label for _, headline in all_headlines()}

_TOGETHER = (
    Figure(
        "joint_failure",
        "tail",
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
        "comovement",
        "regimes",
        "heatmap",
        "Co-movement of regimes",
        "1 if two banks were always in calm and in turmoil together, 0 if as often as not, -1 if "
        "never.",
        "-1 to 1",
        f"""
        SELECT as_of, other AS x, bank AS y, comovement, converged
        FROM {latest("regime_comovement", "window_start")} WHERE bank <> other ORDER BY y, x""",
        (Field("comovement", "Co-movement"),),
        reference=0,
    ),
    Figure(
        "contribution_correlation",
        "mscovar",
        "heatmap",
        "Correlation of contributions",
        "How alike two banks' contributions to the system's risk (delta-MSCoVaR) have moved.",
        "-1 to 1",
        f"""
        SELECT as_of, other AS x, bank AS y, correlation, converged
        FROM {latest("mscovar_correlations", "window_start")} WHERE bank <> other ORDER BY y, x""",
        (Field("correlation", "Correlation"),),
        reference=0,
    ),
    Figure(
        "stability",
        "tail",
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

_CONTAGION = (
    Figure(
        "directional",
        "tail",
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
    ),
    Figure(
        "beta_change",
        "regimes",
        "intervals",
        "Rise of beta in turmoil",
        "How much more of a weekly move passes on in turmoil than in calm, with 95% intervals. "
        "Above zero is contagion.",
        "ratio",
        f"""
        SELECT as_of, if(direction = 'contribution', 'From the bank to the system',
                'From the system to the bank') AS choice,
            bank AS x, beta_change, beta_change - 1.96 * beta_change_se AS low,
            beta_change + 1.96 * beta_change_se AS high, converged
        FROM {latest("regime_contagion", "window_start")}
        WHERE model = 'A' AND bank <> '{SYSTEM}' ORDER BY direction, beta_change DESC, bank""",
        (Field("beta_change", "Turmoil less calm", low="low", high="high"),),
        reference=0,
        lacking="No bank's sample has enough weeks of both calm and turmoil.",
    ),
)


def _responses(key: str, title: str, meaning: str, unit: str, fixed: str, free: str) -> Figure:
    # Rates and the VIX are stored in percent; the other two are decimals.
    points = "if(variable IN ('rsi_share', 'market_return'), 100, 1)"
    return Figure(
        key,
        "tail",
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

_NO_CDS = "It needs the CDS spreads of at least two banks."

_CREDIT = (
    Figure(
        "cds_components",
        "default",
        "bars",
        "Principal components of CDS changes",
        "The share of all banks' daily spread moves that each common factor explains. A large "
        "first one means that their credit moves as one.",
        "% of variance",
        f"""
        SELECT as_of, component::VARCHAR AS x, variance_share
        FROM {latest("cds_components", "window_start")} ORDER BY component""",
        (Field("variance_share", "Share", "percent"),),
        x=Field("x", "Component", "text"),
        lacking=_NO_CDS,
    ),
    Figure(
        "cds_eigenvalues",
        "default",
        "history",
        "The leading components over time",
        "The same shares over a rolling span of days, 50 unless set otherwise.",
        "% of variance",
        f"""
        SELECT 'Component ' || component AS series, date AS x, variance_share
        FROM cds_eigenvalues WHERE component <= 3 AND {PLOTTED} ORDER BY component, date""",
        (Field("variance_share", "Share", "percent"),),
        lacking=_NO_CDS,
    ),
    Figure(
        "cds_loadings",
        "default",
        "intervals",
        "Each bank's weight in a component",
        "Banks of the same sign move together along that factor.",
        "-1 to 1",
        f"""
        SELECT as_of, 'Component ' || component AS choice, bank AS x, loading
        FROM {latest("cds_loadings", "window_start")} ORDER BY component, loading DESC, bank""",
        (Field("loading", "Loading"),),
        reference=0,
        lacking=_NO_CDS,
    ),
    Figure(
        "system_stress",
        "default",
        "bars",
        "The system's capital shortfall under stress",
        "The capital that would make every bank's default unlikely, if all met the same band of "
        "the coming year's simulated volatility.",
        "{money}",
        """
        SELECT date AS as_of, stratum::VARCHAR AS x, capped_shortfall, converged
        FROM capital_stress_system
        WHERE stratum IS NOT NULL AND date = (SELECT max(date) FROM capital_stress)
        ORDER BY stratum""",
        (Field("capped_shortfall", "Shortfall", "money"),),
        x=Field("x", "Stratum; 1 is the calmest", "text"),
        lacking="It is made at month ends, and needs market caps and balance sheets.",
    ),
)

_AGREEMENT = Figure(
    "agreement",
    None,
    "heatmap",
    "How far the rankings agree",
    "Rank correlation between two measures across banks: 1 is the same order of riskiness, 0 no "
    "relation. They measure different things, so trust a bank's place most where they agree.",
    "-1 to 1",
    f"""
    SELECT choice, {labelled("other", _LABELS)} AS x, {labelled("measure", _LABELS)} AS y, value
    FROM (
        SELECT 'Now' AS choice, measure, other, rank_correlation AS value FROM ranking_agreement
        WHERE month >= (SELECT max(month) FROM ranking_agreement) - INTERVAL 1 MONTH
        UNION ALL
        SELECT 'Mean of all months', measure, other, mean_rank_correlation FROM ranking_agreement
    ) ORDER BY choice DESC, {in_order("measure", _LABELS)}, {in_order("other", _LABELS)}""",
    (Field("value", "Rank correlation"),),
    reference=0,
    wide=True,
    lacking="It needs two measures with results for four banks.",
)

SECTIONS = (
    Section("The methods side by side", (_AGREEMENT,)),
    Section("Who fails together", _TOGETHER),
    Section("Directional contagion", _CONTAGION),
    Section("Impulse responses", _RESPONSES),
    Section("Credit and capital", _CREDIT),
)
