"""The family's figures in the report."""

from sysrisk_platform.declarations import Field, Figure, Section, latest, latest_of_each_bank

BSRI_MEANING = "The system's extra loss in a bad week if a typical bank is in distress."
_NO_REGIMES = "The bank's returns show no lasting regimes, so any scenario would be noise."


_FIRST = Figure(
    "bsri",
    "history",
    "Banking Systemic Risk Index (BSRI)",
    f"{BSRI_MEANING} It covers all banks, weighted by market cap. Its level drifts, so "
    "compare it over months and not years. It counts banks that show no regimes.",
    "% of the system's value",
    "SELECT date AS x, bsri, converged FROM bsri ORDER BY date",
    (Field("bsri", "BSRI", "percent"),),
)

_STRESS = Figure(
    "stress_scenarios",
    "bars",
    "The system's extra loss in three scenarios",
    "What a bad week at this bank adds to the system's VaR and expected shortfall, by who is "
    "in the high-risk regime. Whiskers are two posterior deviations.",
    "% of the system's value",
    f"""
    SELECT as_of, bank, ['1: both', '2: bank', '3: system'][scenario] AS x,
        delta_mscovar, delta_mscoes,
        delta_mscovar - 2 * delta_mscovar_sd AS var_low,
        delta_mscovar + 2 * delta_mscovar_sd AS var_high,
        delta_mscoes - 2 * delta_mscoes_sd AS es_low,
        delta_mscoes + 2 * delta_mscoes_sd AS es_high, converged
    FROM {latest_of_each_bank("mscovar")} WHERE mark IS NULL ORDER BY bank, scenario""",
    (
        Field("delta_mscovar", "Delta-MSCoVaR", "percent", "var_low", "var_high"),
        Field("delta_mscoes", "Delta-MSCoES", "percent", "es_low", "es_high"),
    ),
    lacking=_NO_REGIMES,
)

_REGIMES = Figure(
    "regime_losses",
    "table",
    "The bank's tail in each regime",
    "How likely each regime is, and what a bad week would cost the bank's shares in it.",
    "% of its value",
    f"""
    SELECT as_of, bank, CASE regime WHEN 'normal' THEN 'Normal' ELSE 'High risk' END AS name,
        probability, next_probability, msvar, mses, beta, converged
    FROM {latest_of_each_bank("mscovar_regimes")} WHERE mark IS NULL ORDER BY bank, regime DESC""",
    (
        Field("name", "Regime", "text"),
        Field("probability", "This week", "percent"),
        Field("next_probability", "Next week", "percent"),
        Field("msvar", "Value at risk", "percent"),
        Field("mses", "Expected shortfall", "percent"),
        Field("beta", "System's tail beta"),
    ),
    wide=True,
    lacking=_NO_REGIMES,
)

_TOGETHER = Figure(
    "contribution_correlation",
    "heatmap",
    "Correlation of contributions",
    "How alike two banks' contributions to the system's risk (delta-MSCoVaR) have moved.",
    "-1 to 1",
    f"""
    SELECT as_of, other AS x, bank AS y, correlation, converged
    FROM {latest("mscovar_correlations", "window_start")} WHERE bank <> other ORDER BY y, x""",
    (Field("correlation", "Correlation"),),
    reference=0,
)

SECTIONS = (
    Section("system", "Stress indices", (_FIRST,)),
    Section("bank", "Stress scenarios", (_STRESS,)),
    Section("bank", "Regimes and contagion", (_REGIMES,)),
    Section("system", "Who fails together", (_TOGETHER,)),
)
