"""The figures of a bank's view. Each query covers all banks; the page picks one."""

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.report import bank_default
from sysrisk_platform.report.figure import (
    PLOTTED,
    Field,
    Figure,
    Section,
    in_order,
    labelled,
    latest,
    latest_of_each_bank,
)
from sysrisk_platform.report.headlines import all_headlines
from sysrisk_platform.report.overview import format_and_unit
from sysrisk_platform.store.sql import literal

_MEASURES = {
    "srisk": "SRISK",
    "lrmes": "LRMES",
    "mes": "MES",
    "beta": "Beta",
    "correlation": "Correlation",
    "volatility": "Volatility",
}
_BY_MEASURE = f"""
    {labelled("measure", _MEASURES)} AS choice,
    CASE WHEN measure = 'srisk' THEN 'money' WHEN measure IN ('beta', 'correlation') THEN 'number'
        ELSE 'percent' END AS format,
    CASE measure WHEN 'srisk' THEN '{{money}}' WHEN 'beta' THEN 'ratio'
        WHEN 'correlation' THEN '-1 to 1' WHEN 'volatility' THEN '% a year' ELSE '%' END AS unit"""
_MEASURE_ORDER = in_order("measure", _MEASURES)

_DIRECTIONS = {
    "contribution": "From the bank to the system",
    "exposure": "From the system to the bank",
}
_MODELS = {"A": "A: all weeks", "B": "B: sure weeks", "C": "C: mixture"}


def _history(family: Family, headline: Headline) -> Figure:
    value_format, unit = format_and_unit(headline)
    whole = f"FROM headlines WHERE measure = {literal(headline.name)}"
    monthly = f"SELECT count(DISTINCT date) = count(DISTINCT last_day(date)) {whole}"
    rows = f"{whole} AND ({PLOTTED} OR ({monthly}))"
    return Figure(
        f"history_{headline.name}",
        family.name,
        "history",
        headline.label,
        headline.meaning,
        unit,
        f"SELECT bank, date AS x, value, converged {rows} ORDER BY bank, date",
        (Field("value", "This bank", value_format),),
        backdrop=f"""
        SELECT date AS x, median(value) AS median,
            quantile_cont(value, 0.25) AS low, quantile_cont(value, 0.75) AS high
        {rows} AND converged GROUP BY date ORDER BY date""",
        headline=headline.name,
    )


_INGREDIENTS = Figure(
    "srisk_ingredients",
    "srisk",
    "facts",
    "What SRISK is made of",
    "SRISK is the capital required on the assets left after the crash, less the equity left.",
    "",
    f"SELECT * FROM {latest_of_each_bank('srisk')} ORDER BY bank",
    (
        Field("srisk", "SRISK, {money}", "money"),
        Field("market_cap", "Market cap, {money}", "money"),
        Field("liabilities", "Liabilities, {money}", "money"),
        Field("leverage", "Leverage, times equity"),
        Field("lrmes", "LRMES", "percent"),
        Field("beta", "Market beta"),
        Field("correlation", "Market correlation"),
        Field("volatility", "Volatility a year", "percent"),
        Field("value_at_risk", "One-day 5% VaR", "percent"),
    ),
    wide=True,
)

_POSTERIOR = (
    Figure(
        "posterior_band",
        "srisk_bayes",
        "history",
        "Posterior mean and 95% band",
        "The band is the doubt about the model's parameters, not about the model itself.",
        "",
        f"""
        SELECT bank, {_BY_MEASURE}, date AS x, mean, hpd_low, hpd_high, converged
        FROM srisk_posterior WHERE {PLOTTED} ORDER BY {_MEASURE_ORDER}, bank, date""",
        (Field("mean", "Posterior mean", low="hpd_low", high="hpd_high"),),
    ),
    Figure(
        "posterior_density",
        "srisk_bayes",
        "curve",
        "Density against its nearest peers",
        "Where curves overlap, the data cannot tell the banks apart. Each is scaled to its peak; "
        "a bank whose SRISK is surely zero has none.",
        "",
        f"""
        WITH bins AS (
            SELECT *, smoothed / max(smoothed) OVER (PARTITION BY bank, measure) AS height FROM (
                SELECT *, sum(probability) OVER near / sum(high - low) OVER near AS smoothed
                FROM srisk_density
                WHERE date = (SELECT max(date) FROM srisk_posterior) AND density IS NOT NULL
                WINDOW near AS (
                    PARTITION BY bank, measure ORDER BY bin ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING
                )
            )
        ), points AS (
            SELECT date, bank, measure, converged, (low + high) / 2 AS x, height FROM bins
            UNION ALL SELECT date, bank, measure, converged, unnest([min(low), max(high)]), 0
            FROM bins GROUP BY date, bank, measure, converged
        )
        SELECT date AS as_of, bank, {_BY_MEASURE}, x, height, converged
        FROM points ORDER BY {_MEASURE_ORDER}, bank, x""",
        (Field("height", "Relative density"),),
        x=Field("x", ""),
        among_peers=True,
    ),
    Figure(
        "posterior_peers",
        "srisk_bayes",
        "intervals",
        "95% intervals of all banks",
        "Banks in different buckets, given in brackets, have intervals that do not overlap.",
        "",
        f"""
        SELECT as_of, bank, {_BY_MEASURE}, bank || coalesce(' (' || bucket || ')', '') AS x,
            mean, hpd_low, hpd_high, p.converged
        FROM {latest("srisk_posterior")} AS p LEFT JOIN srisk_buckets USING (date, measure, bank)
        ORDER BY {_MEASURE_ORDER}, rank, bank""",
        (Field("mean", "Posterior mean", low="hpd_low", high="hpd_high"),),
        among_peers=True,
    ),
    Figure(
        "posterior_ranks",
        "srisk_bayes",
        "bars",
        "How sure its rank is",
        "The probability of each rank that the bank may hold; 1 is the riskiest.",
        "%",
        f"""
        SELECT date AS as_of, bank, {labelled("measure", _MEASURES)} AS choice, rank::VARCHAR AS x,
            probability, converged
        FROM srisk_ranks WHERE date = (SELECT max(date) FROM srisk_buckets)
        ORDER BY {_MEASURE_ORDER}, bank, rank""",
        (Field("probability", "Probability", "percent"),),
        x=Field("x", "Rank", "text"),
    ),
)

_REGIMES = (
    Figure(
        "regime_path",
        "regimes",
        "history",
        "Calm and turmoil",
        "The probability that the bank's shares were in their volatile regime, as judged in each "
        "week itself.",
        "%",
        f"""
        SELECT bank, date AS x, p_turmoil, converged FROM regimes
        WHERE {PLOTTED} ORDER BY bank, date""",
        (Field("p_turmoil", "Probability of turmoil", "percent"),),
    ),
    Figure(
        "contagion_betas",
        "regimes",
        "bars",
        "Contagion in calm and in turmoil",
        "How much of a 1% weekly move passes on, by three ways of telling the regimes apart. A "
        "higher beta in turmoil is contagion; whiskers are 95% intervals.",
        "ratio",
        f"""
        SELECT as_of, bank, {labelled("direction", _DIRECTIONS)} AS choice,
            {labelled("model", _MODELS)} AS x, beta_calm, beta_turmoil,
            beta_calm - 1.96 * beta_calm_se AS calm_low,
            beta_calm + 1.96 * beta_calm_se AS calm_high,
            beta_turmoil - 1.96 * beta_turmoil_se AS turmoil_low,
            beta_turmoil + 1.96 * beta_turmoil_se AS turmoil_high, converged
        FROM {latest_of_each_bank("regime_contagion", "window_start")}
        ORDER BY direction, bank, model""",
        (
            Field("beta_calm", "Calm", low="calm_low", high="calm_high"),
            Field("beta_turmoil", "Turmoil", low="turmoil_low", high="turmoil_high"),
        ),
    ),
    Figure(
        "regime_losses",
        "mscovar",
        "table",
        "The bank's tail in each regime",
        "How likely each regime is, and what a bad week would cost the bank's shares in it.",
        "% of its value",
        f"""
        SELECT as_of, bank, if(regime = 'normal', 'Normal', 'High risk') AS name, probability,
            next_probability, msvar, mses, beta, converged
        FROM {latest_of_each_bank("mscovar_regimes")} ORDER BY bank, regime DESC""",
        (
            Field("name", "Regime", "text"),
            Field("probability", "This week", "percent"),
            Field("next_probability", "Next week", "percent"),
            Field("msvar", "Value at risk", "percent"),
            Field("mses", "Expected shortfall", "percent"),
            Field("beta", "System's tail beta"),
        ),
        wide=True,
    ),
)

_STRESS = (
    Figure(
        "stress_scenarios",
        "mscovar",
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
        FROM {latest_of_each_bank("mscovar")} ORDER BY bank, scenario""",
        (
            Field("delta_mscovar", "Delta-MSCoVaR", "percent", "var_low", "var_high"),
            Field("delta_mscoes", "Delta-MSCoES", "percent", "es_low", "es_high"),
        ),
    ),
    Figure(
        "simulated_lrmes",
        "srisk_bayes",
        "history",
        "Simulated loss in a crash",
        "The mean share of equity lost on the simulated paths where the market crashes, at month "
        "ends. The band holds 90% of those paths.",
        "% of its value",
        """
        SELECT bank, 'Fall of ' || round(100 * market_fall)::INTEGER || '% in ' || horizon
                || ' days' || if(illiquidity_adjusted, ', less half the spread', '') AS choice,
            date AS x, lrmes, loss_p05, loss_p95, lrmes_closed_form, converged
        FROM srisk_simulated ORDER BY illiquidity_adjusted, bank, date""",
        (
            Field("lrmes", "Simulated", "percent", "loss_p05", "loss_p95"),
            Field("lrmes_closed_form", "From beta alone", "percent"),
        ),
        lacking="The first month has not ended.",
    ),
)

_FITS = (
    Figure(
        "current_fits",
        None,
        "table",
        "Fits of its last window",
        "The models behind the latest figures. A Bayesian fit needs an R-hat near 1 and some "
        "hundreds of effective draws.",
        "",
        """
        SELECT *, window_start AS as_of FROM fits
        QUALIFY window_start = coalesce(
            max(window_start) FILTER (status <> 'skipped') OVER (PARTITION BY bank),
            max(window_start) OVER (PARTITION BY bank)
        ) ORDER BY bank, status = 'ok', family, model""",
        (
            Field("family", "Family", "text"),
            Field("model", "Model", "text"),
            Field("status", "Status", "status"),
            Field("n_obs", "Observations", "integer"),
            Field("r_hat", "R-hat"),
            Field("ess", "Effective draws", "integer"),
            Field("reason", "Reason", "text"),
        ),
        wide=True,
    ),
    Figure(
        "all_fits",
        None,
        "table",
        "Fits of all windows",
        "Early windows are skipped for want of history; that is no fault.",
        "fits",
        """
        SELECT bank, family, count_if(status = 'ok')::INTEGER AS ok,
            count_if(status = 'unconverged')::INTEGER AS unconverged,
            count_if(status = 'skipped')::INTEGER AS skipped,
            count_if(status = 'failed')::INTEGER AS failed
        FROM fits GROUP BY bank, family ORDER BY bank, family""",
        (
            Field("family", "Family", "text"),
            *(Field(s, s.title(), "integer") for s in ("ok", "unconverged", "skipped", "failed")),
        ),
        wide=True,
    ),
)


def sections() -> tuple[Section, ...]:
    return (
        Section("", (_INGREDIENTS,)),
        Section("Each measure's history", tuple(_history(*entry) for entry in all_headlines())),
        Section("How sure the figures are", _POSTERIOR),
        Section("Regimes and contagion", _REGIMES),
        Section("Stress scenarios", _STRESS),
        Section("Default risk and capital", bank_default.FIGURES),
        Section("The fits' health", _FITS),
    )
