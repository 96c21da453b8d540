"""What the tables of backtests share."""

from .tables import Table, correlation, day, integer, number, probability, text

POOLED = "(all)"
"""Stands in the `bank` column of rows over all banks."""

N_UNCONVERGED = integer("n_unconverged", "Left out because they rest on an unconverged fit.")
TESTED = (
    text("bank", f"The bank's ticker, or `{POOLED}` for all banks pooled."),
    day("first_date", "First outcome tested."),
    day("last_date", "Last outcome tested."),
    integer("n_obs", "Forecasts tested.", 1),
    N_UNCONVERGED,
)


def loss_table(name: str, description: str) -> Table:
    """The backtest of an `ExpectedLoss`."""
    columns = (
        *TESTED,
        number("forecast_loss", "decimal", "Mean forecast of the evening before."),
        number("realised_loss", "decimal", "Mean log loss on the day."),
        number("bias", "decimal", "Forecast less realised; negative is too mild a forecast."),
        number("bias_se", "decimal", "Its standard error, clustered by date.", 0, nullable=True),
        probability("bias_p", "P-value that there is no bias.", nullable=True),
        correlation(
            "rank_correlation",
            "Of forecast and loss: over a bank's days; pooled, the daily mean across banks.",
        ),
    )
    return Table(name, description, ("bank",), *columns)
