"""The tables of evidence."""

from sysrisk_platform.store.schema import (
    BANK,
    Column,
    Table,
    day,
    flag,
    integer,
    money,
    number,
    probability,
    text,
)

POOLED = "(all)"
"""Stands in the `bank` column of rows over all banks."""

_SUBJECT = text("bank", f"The bank's ticker, or `{POOLED}` for all banks pooled.")
_SPAN = (day("first_date", "First outcome tested."), day("last_date", "Last outcome tested."))
_UNCONVERGED = integer("n_unconverged", "Left out because they rest on an unconverged fit.")
_CRISIS = text("crisis", "The range's name in `crises`.")


def _test(name: str, description: str, *, nullable: bool = True) -> tuple[Column, Column]:
    return (
        number(name, "statistic", description, 0, nullable=nullable),
        probability(f"{name}_p", f"P-value of `{name}`; small rejects.", nullable=nullable),
    )


def _correlation(name: str, description: str, *, nullable: bool = True) -> Column:
    return number(name, "correlation", description, -1, 1, nullable=nullable)


EXCEEDANCES = Table(
    "backtest_exceedances",
    "How often each out-of-sample VaR and CoVaR was exceeded, by bank and pooled.",
    ("forecast", "bank"),
    (
        text(
            "forecast",
            "`daily_var` of `srisk`; `weekly_var` of `covar`; `covar` in the weeks when the bank "
            "exceeded its VaR; `realised_covar`, given the bank's actual return, in all weeks.",
            "daily_var",
            "weekly_var",
            "covar",
            "realised_covar",
        ),
        _SUBJECT,
        *_SPAN,
        integer("n_obs", "Forecasts tested.", 1),
        _UNCONVERGED,
        integer("n_exceedances", "Those that the loss exceeded."),
        probability("rate", "Exceedances over forecasts."),
        probability("expected_rate", "The rate that the forecast claims."),
        *_test("kupiec", "Likelihood ratio that the rate is the expected one.", nullable=False),
        *_test("independence", "Likelihood ratio that exceedances do not follow each other."),
        *_test("christoffersen", "Conditional coverage: `kupiec` plus `independence`."),
        probability(
            "clustered_p",
            "Pooled rows only: p-value of the rate, allowing that banks fall on the same dates.",
            nullable=True,
        ),
    ),
)

MES = Table(
    "backtest_mes",
    "MES against the next day's loss, on days when the market fell below `market_threshold`.",
    ("bank",),
    (
        _SUBJECT,
        *_SPAN,
        integer("n_obs", "Forecasts tested.", 1),
        _UNCONVERGED,
        number("forecast_loss", "decimal", "Mean MES of the evening before."),
        number("realised_loss", "decimal", "Mean log loss on the day."),
        number("bias", "decimal", "Forecast less realised; negative is too mild a forecast."),
        number("bias_se", "decimal", "Its standard error, clustered by date.", 0, nullable=True),
        probability("bias_p", "P-value that there is no bias.", nullable=True),
        _correlation(
            "rank_correlation",
            "Of forecast and loss: over a bank's days; pooled, the daily mean across banks.",
        ),
    ),
)

CRISIS_LOSSES = Table(
    "crisis_losses",
    "What each bank's shares lost over each crisis range.",
    ("crisis", "bank"),
    (
        _CRISIS,
        BANK,
        day("from_date", "The last close before the range."),
        day("to_date", "The bank's last close in it; a failed bank counts to its last price."),
        number("equity_loss", "decimal", "Fall in price; negative is a gain.", None, 1),
        money("money_loss", "`equity_loss` times the market cap before.", nullable=True),
    ),
)

CRISIS_RANKINGS = Table(
    "crisis_rankings",
    "How well each measure, just before each crisis range, ranked the losses that followed.",
    ("crisis", "measure"),
    (
        _CRISIS,
        text(
            "measure", "As in `headlines`, or a yardstick: `market_cap`, `leverage`, `volatility`."
        ),
        day("measured_on", "The measure's last date before the range.", nullable=True),
        flag("complete", "False while the range runs on past the data."),
        integer("n_banks", "Banks with both a converged value and a loss."),
        _UNCONVERGED,
        _correlation("rank_correlation", "Spearman's, with `equity_loss`; positive is right."),
        probability("p_value", "Two-sided, that it is zero.", nullable=True),
        _correlation("money_rank_correlation", "Spearman's, with `money_loss`."),
        probability("money_p_value", "Two-sided, that it is zero.", nullable=True),
        text("reason", "Why there is no correlation.", nullable=True),
    ),
)

AGREEMENT = Table(
    "ranking_agreement",
    "How alike two measures rank the banks, from each one's last values of every month.",
    ("measure", "other"),
    (
        text("measure", "As in `headlines`."),
        text("other", "The measure compared with it."),
        day("month", "First day of the last month in which the two can be compared."),
        _correlation("rank_correlation", "Spearman's in that month.", nullable=False),
        _correlation("mean_rank_correlation", "Its mean over all months.", nullable=False),
        integer("n_months", "Months in the mean.", 1),
    ),
)
