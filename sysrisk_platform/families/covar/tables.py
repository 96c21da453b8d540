"""The linear model's table, and the view that sets its forecasts against their outcomes."""

from sysrisk_platform.declarations import (
    BANK,
    MARK,
    WEEK,
    Table,
    View,
    day,
    flag,
    number,
    probability,
)

PLAUSIBLE_LOSS = (0.001, 3.0)
"""Of a bad week, as a log loss: from a tenth of a percent to 95%."""

_VALUE_AT_RISK = number(
    "value_at_risk",
    "decimal",
    "Log loss that the bank exceeds with probability `quantile`.",
    plausible=PLAUSIBLE_LOSS,
)
_COVAR = number("covar", "decimal", "The system's VaR if the bank loses its `value_at_risk`.")
_BANK_RETURN = number("bank_return", "decimal", "The bank's log return in the week to `date`.")
_SYSTEM_RETURN = number("system_return", "decimal", "The system's log return in that week.")
_QUANTILE = probability("quantile", "The tail probability in force.")

COVAR = Table(
    "covar",
    "Linear CoVaR. Forecasts are for the next week; the returns are those of the week just ended.",
    ("date", "bank"),
    WEEK,
    BANK,
    _VALUE_AT_RISK,
    _COVAR,
    number("delta_covar", "decimal", "`covar` less the same with the bank at `median_loss`."),
    number("median_loss", "decimal", "The bank's median log loss; negative is a gain."),
    number("beta", "ratio", "Slope of the system's tail quantile on the bank's return."),
    _BANK_RETURN,
    _SYSTEM_RETURN,
    _QUANTILE,
    MARK,
)

BACKTEST = View(
    "covar_backtest",
    "Each week's returns beside the forecasts made for it a week earlier.",
    """
    WITH paired AS (
        SELECT
            outcome.date, outcome.bank, forecast.date AS forecast_date, forecast.quantile,
            outcome.bank_return, outcome.system_return, forecast.value_at_risk, forecast.covar,
            forecast.covar - forecast.beta * (forecast.value_at_risk + outcome.bank_return)
                AS realised_covar
        FROM covar AS forecast JOIN covar AS outcome
            ON outcome.bank = forecast.bank
            -- A day is added because weeks run from Sunday.
            AND date_trunc('week', outcome.date + 1) = date_trunc('week', forecast.date + 8)
    )
    SELECT
        *,
        -bank_return > value_at_risk AS var_exceeded,
        CASE WHEN -bank_return > value_at_risk THEN -system_return > covar END AS covar_exceeded,
        -system_return > realised_covar AS realised_covar_exceeded
    FROM paired
    """,
    WEEK,
    BANK,
    day("forecast_date", "End of the week before, when the forecasts were made."),
    _QUANTILE,
    _BANK_RETURN,
    _SYSTEM_RETURN,
    _VALUE_AT_RISK,
    _COVAR,
    number("realised_covar", "decimal", "The system's VaR given the bank's actual return."),
    flag("var_exceeded", "The bank lost more than its VaR; should have rate `quantile`."),
    flag(
        "covar_exceeded",
        "The system lost more than `covar`; NULL unless `var_exceeded`. The bank is then "
        "beyond its VaR, not at it, so even a true model has a rate above `quantile`.",
        nullable=True,
    ),
    flag(
        "realised_covar_exceeded",
        "The system lost more than `realised_covar`; should have rate `quantile`.",
    ),
)
