"""The figures that show the tables of evidence."""

from sysrisk_platform.declarations import POOLED, Field, Figure, Section, in_order, labelled
from sysrisk_platform.evidence.consensus import CONSENSUS_LABELS
from sysrisk_platform.evidence.headlines import all_yardsticks
from sysrisk_platform.evidence.tables import BANDS, FORECASTS
from sysrisk_platform.families import all_families

_LABELS = {
    **CONSENSUS_LABELS,
    **{m.name: m.label for family in all_families() for m in family.measures},
    **{plain.name: f"Yardstick: {plain.label.lower()}" for _, plain in all_yardsticks()},
}
_FORECASTS = {forecast.name: forecast.label for forecast in FORECASTS}
_FORECAST, _FORECAST_ORDER = labelled("forecast", _FORECASTS), in_order("forecast", _FORECASTS)
_NO_FORECASTS = "It needs a family's forecasts, and the returns that followed."

_COVERAGE = (
    Field("n_obs", "Forecasts", "integer"),
    Field("expected_rate", "Claimed", "percent"),
    Field("rate", "Exceeded", "percent"),
    Field("kupiec_p", "Kupiec p", "p_value"),
    Field("independence_p", "Independence p", "p_value"),
    Field("christoffersen_p", "Christoffersen p", "p_value"),
)
_LEFT_OUT = Field("n_unconverged", "Unconverged, left out", "integer")

_EXCEEDANCES = (
    Figure(
        "exceedances_pooled",
        "table",
        "All banks pooled",
        "A sound forecast is exceeded as often as it claims (Kupiec) and not in runs "
        "(independence); Christoffersen tests both. A p-value under 0.05, in bold, rejects. The "
        "pooled tests allow for banks that fall together. A limit that even a true model would "
        "miss is counted, not tested.",
        "% of forecasts",
        f"""
        SELECT {_FORECAST} AS name, * EXCLUDE (bank) FROM backtest_exceedances
        WHERE bank = '{POOLED}' ORDER BY {_FORECAST_ORDER}""",
        (
            Field("name", "Forecast", "text"),
            *_COVERAGE,
            Field("clustered_p", "Clustered p", "p_value"),
            _LEFT_OUT,
        ),
        wide=True,
        lacking=_NO_FORECASTS,
    ),
    Figure(
        "exceedances_by_bank",
        "table",
        "Bank by bank",
        "The same tests for each bank. One in twenty rejects by chance alone.",
        "% of forecasts",
        f"""
        SELECT {_FORECAST} AS choice, * FROM backtest_exceedances
        WHERE bank <> '{POOLED}' ORDER BY {_FORECAST_ORDER}, bank""",
        (Field("bank", "Bank", "bank"), *_COVERAGE, _LEFT_OUT),
        wide=True,
        lacking=_NO_FORECASTS,
    ),
)


def _crisis_figures() -> tuple[Figure, ...]:
    rows = f"""(
        SELECT *, crisis || if(complete, '', ' (so far)')
                || if(median_loss <= 0, ' (banks gained)', '') AS crisis_label,
            {labelled("measure", _LABELS)} AS label, {in_order("measure", _LABELS)} AS position
        FROM crisis_rankings JOIN crises ON name = crisis
    )"""
    lacking = "It needs a range in the `crises` table that begins after the first results."
    return (
        Figure(
            "crisis_correlations",
            "heatmap",
            "Rank correlation with the losses that followed",
            "Each measure just before each crisis against the banks' losses in it: 1 is a perfect "
            "order, 0 useless, and below 0 the wrong way round. Against losses in percent, money "
            "is taken over market cap. Judge a measure against the yardsticks. A star marks a "
            "p-value under 0.05.",
            "-1 to 1",
            f"""
            SELECT choice, crisis_label AS x, label AS y, value,
                epoch(start_date)::BIGINT AS x_order,
                if(choice = 'Loss in money', money_p_value, p_value) < 0.05 AS starred
            FROM {rows} UNPIVOT (
                value FOR choice IN (
                    rank_correlation AS "Loss in percent", money_rank_correlation AS "Loss in money"
                )
            ) ORDER BY choice DESC, position, start_date""",
            (Field("value", "Rank correlation"),),
            reference=0,
            wide=True,
            lacking=lacking,
        ),
        Figure(
            "crisis_details",
            "table",
            "Crisis by crisis",
            "Among few banks, chance alone gives large correlations; a p-value under 0.05, in "
            "bold, is more than chance would usually give.",
            "-1 to 1",
            f"""
            SELECT crisis_label AS choice, * FROM {rows}
            ORDER BY avg((reason IS NULL)::INTEGER) OVER (PARTITION BY crisis) < 0.5,
                start_date, crisis, position""",
            (
                Field("label", "Measure", "text"),
                Field("measured_on", "Measured on", "text"),
                Field("n_banks", "Banks", "integer"),
                Field("rank_correlation", "With loss in percent"),
                Field("p_value", "Its p", "p_value"),
                Field("money_rank_correlation", "With loss in money"),
                Field("money_p_value", "Its p", "p_value"),
                _LEFT_OUT,
                Field("reason", "Why none", "text"),
            ),
            wide=True,
            lacking=lacking,
        ),
    )


_AGREEMENT = Figure(
    "agreement",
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

_REPORT_CARD = Figure(
    "report_card",
    "table",
    "Every measure, on this workspace's own data",
    "A measure fails if its limits or bands are clearly missed here, or if its method is known to "
    "fail; it then carries a cross wherever it appears. The last columns compare its ranking "
    "before each crisis in which banks lost with that of plain leverage.",
    "",
    f"""
    SELECT {labelled("measure", _LABELS)} AS label, * REPLACE (nullif(n_crises, 0) AS n_crises,
        CASE WHEN n_crises > 0 THEN n_better END AS n_better)
    FROM report_card WHERE family IS NULL OR measure IN (
        SELECT measure FROM headlines UNION SELECT measure FROM gauges
    ) ORDER BY {in_order("measure", _LABELS)}""",
    (
        Field("label", "Measure", "text"),
        Field("family", "Family", "text"),
        Field("verdict", "Verdict", "status"),
        Field("reason", "Forecasts and bands", "text"),
        Field("n_crises", "Crises", "integer"),
        Field("n_better", "Beat leverage in", "integer"),
        Field("rank_correlation", "Mean correlation"),
        Field("leverage_correlation", "Leverage's"),
    ),
    wide=True,
)

_BANDS = Figure(
    "bands",
    "table",
    "Bands",
    "How often each interval held what followed, all banks pooled.",
    "% of outcomes",
    f"""
    SELECT {labelled("band", {"": "", **{band.name: band.label for band in BANDS}})} AS name,
        * EXCLUDE (bank) FROM backtest_bands WHERE bank = '{POOLED}' ORDER BY band""",
    (
        Field("name", "Band", "text"),
        Field("n_obs", "Outcomes", "integer"),
        Field("expected_rate", "Claimed", "percent"),
        Field("rate", "Held", "percent"),
        _LEFT_OUT,
    ),
    wide=True,
    lacking="No band has met its outcome yet.",
)

SECTIONS = (
    Section("evidence", "Report card", (_REPORT_CARD,)),
    Section("system", "The methods side by side", (_AGREEMENT,)),
    Section("evidence", "Did the rankings foretell the losses?", _crisis_figures()),
    Section(
        "evidence", "Were the limits exceeded as often as they claim?", (*_EXCEEDANCES, _BANDS)
    ),
)
