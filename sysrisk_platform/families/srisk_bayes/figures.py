"""The family's figures in the report."""

from sysrisk_platform.declarations import (
    PLOTTED,
    Field,
    Figure,
    Section,
    in_order,
    labelled,
    latest,
)

_MEASURES = {
    "srisk": "Daily SRISK",
    "lrmes": "Daily LRMES",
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


_POSTERIOR = (
    Figure(
        "posterior_band",
        "history",
        "Posterior mean and 95% band",
        "The band is the doubt about the model's parameters, not about the model itself.",
        "",
        f"""
        SELECT bank, {_BY_MEASURE}, date AS x, mean, hpd_low, hpd_high, converged, mark
        FROM srisk_posterior WHERE {PLOTTED} ORDER BY {_MEASURE_ORDER}, bank, date""",
        (Field("mean", "Posterior mean", low="hpd_low", high="hpd_high"),),
    ),
    Figure(
        "posterior_density",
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
        "intervals",
        "95% intervals of all banks",
        "Banks in one bucket, given in brackets, all have intervals that overlap.",
        "",
        f"""
        SELECT as_of, bank, {_BY_MEASURE}, bank || coalesce(' (' || bucket || ')', '') AS x,
            mean, hpd_low, hpd_high, p.converged, mark
        FROM {latest("srisk_posterior")} AS p LEFT JOIN srisk_buckets USING (date, measure, bank)
        ORDER BY {_MEASURE_ORDER}, rank, bank""",
        (Field("mean", "Posterior mean", low="hpd_low", high="hpd_high"),),
        among_peers=True,
    ),
    Figure(
        "posterior_ranks",
        "bars",
        "How sure its rank is",
        "The probability of each rank that the bank may hold; 1 is the riskiest. A system with "
        "more banks than all_pairs_up_to keeps only that many ranks.",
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

_STRESS = Figure(
    "simulated_lrmes",
    "history",
    "Simulated loss in a crash",
    "The mean share of equity lost on the simulated paths where the market crashes, at month "
    "ends. The band holds 90% of those paths.",
    "% of its value",
    """
    SELECT bank, 'Fall of ' || round(100 * market_fall)::INTEGER || '% in ' || horizon
            || ' days'
            || CASE WHEN illiquidity_adjusted THEN ', less half the spread' ELSE '' END AS choice,
        date AS x, lrmes, loss_p05, loss_p95, lrmes_closed_form, converged, mark
    FROM srisk_simulated ORDER BY illiquidity_adjusted, bank, date""",
    (
        Field("lrmes", "Simulated", "percent", "loss_p05", "loss_p95"),
        Field("lrmes_closed_form", "From beta alone", "percent"),
    ),
    lacking="The first month has not ended.",
)

SECTIONS = (
    Section("bank", "How sure the figures are", _POSTERIOR),
    Section("bank", "Stress scenarios", (_STRESS,)),
)
