"""The family's figures in the report."""

from sysrisk_platform.declarations import (
    PLOTTED,
    Field,
    Figure,
    Section,
    in_order,
    labelled,
    latest,
    latest_of_each_bank,
)

_SCENARIOS = {"low": "Calm year", "median": "Median year", "high": "Volatile year"}
_SERIES = {"equity": "shares", "cdx": "CDX", "itraxx": "iTraxx", "other_banks": "other banks' CDS"}
_NO_STRESS = "It is made at month ends, and needs a market cap and a balance sheet."
_NO_FACTORS = "The bank's model has no credit factor, for want of CDS spreads."
_NO_CDS = "It needs the CDS spreads of at least two banks."


_CAPITAL = (
    Figure(
        "merton",
        "facts",
        "Merton's model",
        "Equity is an option on the assets, so its price and volatility reveal theirs. The "
        "solvency distance and the cash shortfall hold assets at equity plus debt. The rest is "
        "Merton's own solution, which is unreliable where it has a mark; its probability of "
        "default is risk-neutral, which overstates the real one.",
        "",
        f"FROM {latest_of_each_bank('default_risk')} ORDER BY bank",
        (
            Field("solvency_distance", "Solvency distance, standard deviations"),
            Field("cash_shortfall", "Cash shortfall, {money}", "money"),
            Field("distance_to_default", "Distance to default, standard deviations"),
            Field("default_probability", "Default probability", "percent"),
            Field("capped_shortfall", "Capital shortfall, {money}", "money"),
            Field("asset_value", "Assets, {money}", "money"),
            Field("asset_vol", "Asset volatility a year", "percent"),
            Field("equity_vol", "Equity volatility a year", "percent"),
            Field("credit_factors", "Credit factors", "text"),
            Field("mark", "Mark", "text"),
        ),
        wide=True,
    ),
    Figure(
        "capital_curves",
        "curve",
        "Distance to default against cash injected",
        "What new cash would buy, for three levels of the coming year's simulated volatility. "
        "The dashed line is a default probability of 1%.",
        "standard deviations",
        f"""
        SELECT date AS as_of, bank, {labelled("scenario", _SCENARIOS)} AS series, injection AS x,
            cash_distance, converged
        FROM capital_curve SEMI JOIN {latest_of_each_bank("capital_scenarios")} USING (bank, date)
        WHERE scenario IS NOT NULL ORDER BY bank, {in_order("scenario", _SCENARIOS)}, injection""",
        (Field("cash_distance", "Distance to default"),),
        x=Field("x", "Cash injected, {money}", "money"),
        reference=2.3263,
        lacking=_NO_STRESS,
    ),
    Figure(
        "capital_strata",
        "bars",
        "Under stress",
        "The solvency distance, or the cash needed, in each equally likely band of the coming "
        "year's simulated volatility.",
        "",
        f"""
        SELECT as_of, bank, choice, stratum || '. ' || round(100 * equity_vol)::BIGINT || '%' AS x,
            CASE WHEN choice = 'Cash shortfall' THEN 'money' ELSE 'number' END AS format,
            CASE WHEN format = 'money' THEN '{{money}}' ELSE 'standard deviations' END AS unit,
            value, converged
        FROM {latest_of_each_bank("capital_stress")} UNPIVOT (value FOR choice IN (
            solvency_distance AS "Solvency distance", cash_shortfall AS "Cash shortfall"
        )) ORDER BY choice DESC, bank, stratum""",
        (Field("value", "In this stratum"),),
        x=Field("x", "Stratum, and its equity volatility a year", "text"),
        lacking=_NO_STRESS,
    ),
    Figure(
        "credit_correlation",
        "history",
        "Correlation with credit spreads",
        "The more negative it is, the more the bank's shares fall on days when spreads widen.",
        "-1 to 1",
        f"""
        SELECT bank, {labelled("factor", _SERIES)} AS series, date AS x, correlation, converged
        FROM credit_correlations WHERE {PLOTTED} ORDER BY bank, date, factor""",
        (Field("correlation", "Correlation"),),
        lacking=_NO_FACTORS,
    ),
    Figure(
        "volatility_responses",
        "curve",
        "Response of its volatility to a shock",
        "The change in the volatility of the bank's shares after a rise of one standard deviation "
        "in each series.",
        "percentage points a year",
        f"""
        SELECT as_of, bank, 'Shock to ' || {labelled("shock", _SERIES)} AS series, day AS x,
            100 * volatility AS response, converged
        FROM {latest_of_each_bank("default_responses", "window_start")} AS responses
        WHERE responses.series = 'equity' ORDER BY bank, {in_order("shock", _SERIES)}, day""",
        (Field("response", "Response"),),
        x=Field("x", "Trading days after the shock", "integer"),
        reference=0,
    ),
)

_CREDIT = (
    Figure(
        "cds_components",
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
        "bars",
        "The system's cash shortfall under stress",
        "The cash that would make every bank's default unlikely, if all met the same band of "
        "the coming year's simulated volatility.",
        "{money}",
        """
        SELECT date AS as_of, stratum::VARCHAR AS x, cash_shortfall, converged
        FROM capital_stress_system
        WHERE stratum IS NOT NULL AND date = (SELECT max(date) FROM capital_stress)
        ORDER BY stratum""",
        (Field("cash_shortfall", "Shortfall", "money"),),
        x=Field("x", "Stratum; 1 is the calmest", "text"),
        lacking="It is made at month ends, and needs market caps and balance sheets.",
    ),
)

SECTIONS = (
    Section("bank", "Default risk and capital", _CAPITAL),
    Section("system", "Credit and capital", _CREDIT),
)
