"""A bank's figures from the `default` family."""

from sysrisk_platform.report.figure import (
    PLOTTED,
    Field,
    Figure,
    in_order,
    labelled,
    latest_of_each_bank,
)

_SCENARIOS = {"low": "Calm year", "median": "Median year", "high": "Volatile year"}
_SERIES = {"equity": "shares", "cdx": "CDX", "itraxx": "iTraxx", "other_banks": "other banks' CDS"}
_NO_STRESS = "It is made at month ends, and needs a market cap and a balance sheet."
_NO_FACTORS = "The bank's model has no credit factor, for want of CDS spreads."

FIGURES = (
    Figure(
        "merton",
        "default",
        "facts",
        "Merton's model",
        "Equity is an option on the assets, so its price and volatility reveal theirs. The "
        "probability of default is risk-neutral, which overstates the real one.",
        "",
        f"FROM {latest_of_each_bank('default_risk')} ORDER BY bank",
        (
            Field("distance_to_default", "Distance to default, standard deviations"),
            Field("default_probability", "Default probability", "percent"),
            Field("capped_shortfall", "Capital shortfall, {money}", "money"),
            Field("asset_value", "Assets, {money}", "money"),
            Field("asset_vol", "Asset volatility a year", "percent"),
            Field("equity_vol", "Equity volatility a year", "percent"),
            Field("credit_factors", "Credit factors", "text"),
        ),
        wide=True,
    ),
    Figure(
        "capital_curves",
        "default",
        "curve",
        "Distance to default against capital injected",
        "What new capital would buy, for three levels of the coming year's simulated volatility. "
        "The dashed line is a default probability of 1%.",
        "standard deviations",
        f"""
        SELECT date AS as_of, bank, {labelled("scenario", _SCENARIOS)} AS series, injection AS x,
            distance_to_default, converged
        FROM capital_curve SEMI JOIN {latest_of_each_bank("capital_scenarios")} USING (bank, date)
        WHERE scenario IS NOT NULL ORDER BY bank, {in_order("scenario", _SCENARIOS)}, injection""",
        (Field("distance_to_default", "Distance to default"),),
        x=Field("x", "Capital injected, {money}", "money"),
        reference=2.3263,
        lacking=_NO_STRESS,
    ),
    Figure(
        "capital_strata",
        "default",
        "bars",
        "Under stress",
        "The distance to default, or the capital needed (at most the whole debt), in each equally "
        "likely band of the coming year's simulated volatility.",
        "",
        f"""
        SELECT as_of, bank, choice, stratum || '. ' || round(100 * equity_vol)::BIGINT || '%' AS x,
            if(choice = 'Capital shortfall', 'money', 'number') AS format,
            if(format = 'money', '{{money}}', 'standard deviations') AS unit, value, converged
        FROM {latest_of_each_bank("capital_stress")} UNPIVOT (value FOR choice IN (
            distance_to_default AS "Distance to default", capped_shortfall AS "Capital shortfall"
        )) ORDER BY choice DESC, bank, stratum""",
        (Field("value", "In this stratum"),),
        x=Field("x", "Stratum, and its equity volatility a year", "text"),
        lacking=_NO_STRESS,
    ),
    Figure(
        "credit_correlation",
        "default",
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
        "default",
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
