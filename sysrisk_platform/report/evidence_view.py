"""The figures that show the tables of evidence."""

from sysrisk_platform.report.evidence_tables import POOLED
from sysrisk_platform.report.figure import Field, Figure, Section, in_order, labelled
from sysrisk_platform.report.headlines import all_headlines
from sysrisk_platform.report.ranking_tests import YARDSTICKS

_FORECASTS = {
    "daily_var": "Daily VaR (GARCH)",
    "weekly_var": "Weekly VaR (quantile regression)",
    "realised_covar": "CoVaR at the bank's actual return",
    "covar": "CoVaR in the bank's bad weeks",
}
_FORECAST, _FORECAST_ORDER = labelled("forecast", _FORECASTS), in_order("forecast", _FORECASTS)
_NO_FORECASTS = "It needs results of `srisk` or `covar`, and the returns that followed."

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
        None,
        "table",
        "All banks pooled",
        "A sound forecast is exceeded as often as it claims (Kupiec) and not in runs "
        "(independence); Christoffersen tests both. A p-value under 0.05, in bold, rejects. Banks "
        "fall together, so pooled tests reject too readily; the clustered one allows for that. In "
        "its bad weeks a bank is beyond its VaR, not at it, so the last row exceeds the claimed "
        "rate even for a true model.",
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
        None,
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

_MES = Figure(
    "mes_backtest",
    "srisk",
    "table",
    "Forecast and realised loss",
    "The evening's MES against the next day's loss, on days when the market fell below MES's "
    "threshold (2% unless set otherwise). A negative bias means that losses were worse than "
    "forecast. The pooled rank correlation says whether each day's order of banks was right.",
    "% of its value",
    f"FROM backtest_mes ORDER BY bank <> '{POOLED}', bank",
    (
        Field("bank", "Bank", "bank"),
        Field("n_obs", "Days", "integer"),
        Field("forecast_loss", "Forecast", "percent"),
        Field("realised_loss", "Realised", "percent"),
        Field("bias", "Bias", "percent"),
        Field("bias_se", "Its error", "percent"),
        Field("bias_p", "Bias p", "p_value"),
        Field("rank_correlation", "Rank correlation"),
        _LEFT_OUT,
    ),
    wide=True,
    lacking="The market has not fallen that far on a day with a forecast.",
)


def _crisis_figures() -> tuple[Figure, ...]:
    labels = {headline.name: headline.label for _, headline in all_headlines()}
    labels |= {name: f"Yardstick: {label.lower()}" for name, label in YARDSTICKS.items()}
    rows = f"""(
        SELECT *, crisis || if(complete, '', ' (so far)') AS crisis_label,
            {labelled("measure", labels)} AS label, {in_order("measure", labels)} AS position
        FROM crisis_rankings JOIN crises ON name = crisis
    )"""
    lacking = "It needs a range in the `crises` table that begins after the first results."
    return (
        Figure(
            "crisis_correlations",
            None,
            "heatmap",
            "Rank correlation with the losses that followed",
            "Each measure just before each crisis against the banks' losses in it: 1 is a perfect "
            "order, 0 useless, and below 0 the wrong way round. Large banks lose more money "
            "anyway, so judge a measure against the yardsticks. A star marks a p-value under 0.05.",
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
            None,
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


def sections() -> tuple[Section, ...]:
    return (
        Section("Did the rankings foretell the losses?", _crisis_figures()),
        Section("Were VaR and CoVaR exceeded as often as they claim?", _EXCEEDANCES),
        Section("Was MES right on the market's bad days?", (_MES,)),
    )
