"""The family's stored tables."""

from dataclasses import replace

from sysrisk_platform.declarations import (
    BANK,
    CONVERGED,
    DATE,
    MARK,
    WINDOW_START,
    Column,
    Table,
    day,
    integer,
    money,
    number,
    probability,
    text,
)

EQUITY = "equity"
FACTOR_SETS = (("cdx", "itraxx"), ("cdx",), ("itraxx",), ("other_banks",), ())
"""The credit factors that a fit tries, in order."""
RATE_SERIES = ("risk_free", "tbill_3m", "fed_funds")
OWN_CURRENCY, FALLBACK = "own_currency", "fallback_rate"
RATE_SOURCES = (OWN_CURRENCY, *RATE_SERIES, FALLBACK)
SCENARIOS = ("low", "median", "high")
PLAUSIBLE_VOLATILITY = (0.05, 25.0)
"""From a price that is pegged, as in a takeover, to one that loses 99% in a day."""
THIN_EQUITY = 0.01
"""The share of liabilities below which a market cap is only an option on a rescue."""


def factor_label(factors: tuple[str, ...]) -> str:
    return "+".join(factors) or "none"


_FACTORS = ("cdx", "itraxx", "other_banks")
_CREDIT_FACTORS = text(
    "credit_factors",
    "What the VAR-BEKK has beside equity; `other_banks` is their mean CDS change.",
    *map(factor_label, FACTOR_SETS),
)
_MONTH_END = day("date", "Last trading day of the month; the row uses only what was known then.")

_MERTON = (
    money("asset_value", "Market value of assets that the day's equity implies.", 0),
    number("asset_vol", "decimal a year", "Implied volatility of assets.", 0),
    number(
        "distance_to_default",
        "standard deviations",
        "How far assets are expected to exceed liabilities at the horizon; lower is riskier.",
    ),
    probability("default_probability", "Risk-neutral probability of default at the horizon."),
    money(
        "capital_shortfall",
        "Extra assets, as volatile as the others, that restore `target_probability`. It explodes "
        "with `asset_vol`, and is NULL beyond the range of a double.",
        0,
        nullable=True,
    ),
    money(
        "capped_shortfall",
        "The shortfall, but at most the discounted liabilities: that much cash repays them all.",
        0,
    ),
    number(
        "distance_gap",
        "standard deviations",
        "The distance that `target_probability` needs less the actual one; positive is a lack.",
    ),
)
_ASSUMED = (
    probability("target_probability", "The default probability that the shortfall restores."),
    number("horizon", "years", "Time until the liabilities are taken to fall due.", 0),
    _CREDIT_FACTORS,
    CONVERGED,
)
_HELD = (
    number(
        "solvency_distance",
        "standard deviations",
        "The distance of `held_asset_value` from an uncertain debt; unlike `distance_to_default` "
        "it nears zero as equity vanishes.",
        nullable=True,
    ),
    money(
        "cash_shortfall",
        "The cash that restores `target_probability`, with assets at `held_asset_value`.",
        0,
        nullable=True,
    ),
    money("cash_gap", "`cash_shortfall` before its floor at zero.", nullable=True),
    money("held_asset_value", "Market cap plus discounted liabilities.", 0, nullable=True),
    number(
        "held_asset_vol",
        "decimal a year",
        "The volatility at which those assets give `equity_vol`.",
        0,
        nullable=True,
    ),
    MARK,
)


def _equity_vol(description: str) -> Column:
    return number("equity_vol", "decimal a year", description, 0, plausible=PLAUSIBLE_VOLATILITY)


DEFAULT_RISK = Table(
    "default_risk",
    "Merton's daily distance to default. It is NULL without a market cap and a balance sheet.",
    ("date", "bank"),
    DATE,
    BANK,
    _equity_vol("Forecast of the next day's volatility, by the setting `equity_volatility`."),
    money("market_cap", "Market value of equity on the day.", 0, nullable=True),
    money("liabilities", "Last published, separate accounts included.", 0, nullable=True),
    number("rate", "decimal a year", "Risk-free rate, taken as continuously compounded."),
    *(replace(column, nullable=True) for column in _MERTON),
    text(
        "rate_source",
        "The macro series or setting behind `rate`; `own_currency` is a series such as "
        "`risk_free_eur`, for the currency of the bank's debts.",
        *RATE_SOURCES,
    ),
    *_ASSUMED,
    *_HELD,
    number(
        "bekk_equity_vol",
        "decimal a year",
        "The VAR-BEKK's forecast, whatever that setting; NULL if its fit is unconverged.",
        0,
        nullable=True,
    ),
    number(
        "distance_to_capital",
        "standard deviations",
        "`distance_to_default` with the barrier at liabilities / (1 - `capital_ratio`), where a "
        "supervisor would step in.",
        nullable=True,
    ),
    number(
        "capital_ratio",
        "decimal",
        "The bank's or its country's, or the setting.",
        0,
        1,
        nullable=True,
    ),
)


def _stress_table(
    name: str, description: str, case: Column, volatility: str, *more: Column
) -> Table:
    return Table(
        name,
        description,
        ("date", "bank", case.name),
        _MONTH_END,
        BANK,
        case,
        _equity_vol(volatility),
        money("liabilities", "Last published, separate accounts included.", 0),
        *_MERTON,
        *_ASSUMED,
        *_HELD,
        integer("path_days", "Trading days in each simulated path.", 1, nullable=True),
        *more,
    )


CAPITAL_STRESS = _stress_table(
    "capital_stress",
    "Month-end capital shortfall in each stratum of the coming year's simulated volatility.",
    integer("stratum", "Equally likely band of simulated paths; 1 is the calmest.", 1),
    "Mean volatility of the stratum's paths.",
)
CAPITAL_SCENARIOS = _stress_table(
    "capital_scenarios",
    "Month-end capital shortfall at three quantiles of the coming year's simulated volatility.",
    text("scenario", "By default the 5%, 50% and 95% quantile of the paths.", *SCENARIOS),
    "That quantile of the paths' volatilities.",
    probability("path_quantile", "The share of paths that are calmer.", nullable=True),
)

CREDIT_CORRELATIONS = Table(
    "credit_correlations",
    "The credit factors in each bank's model: forecasts for the next day, made after the close.",
    ("date", "bank", "factor"),
    DATE,
    BANK,
    text("factor", "A credit index, or the other banks' mean CDS change.", *_FACTORS),
    number("volatility", "decimal a year", "Of the factor's log change.", 0),
    number("correlation", "decimal", "With the bank's equity return.", -1, 1),
    number(
        "index_correlation",
        "decimal",
        "Between CDX and iTraxx, if the model has both.",
        -1,
        1,
        nullable=True,
    ),
    CONVERGED,
)

LIKELIHOODS = Table(
    "default_likelihoods",
    "How well the long and the rolling fit, both frozen at the window's start, forecast each day.",
    ("date", "bank"),
    DATE,
    BANK,
    number("long_loglik", "log density", "Of the day's changes under `var_bekk`."),
    number("rolling_loglik", "log density", "Of the same under `var_bekk_rolling`."),
    CONVERGED,
)

RESPONSES = Table(
    "default_responses",
    "Responses of each VAR-BEKK fit to one standard deviation of a Cholesky shock, equity first.",
    ("window_start", "bank", "shock", "series", "day"),
    WINDOW_START,
    BANK,
    text("shock", "The series that jumps up.", EQUITY, *_FACTORS),
    text("series", "The series that responds.", EQUITY, *_FACTORS),
    integer("day", "Trading days since the shock."),
    number("mean", "decimal", "Change in that day's expected log change."),
    number("volatility", "decimal a year", "Change in its volatility."),
    number(
        "correlation",
        "decimal",
        "Change in a factor's correlation with equity; NULL for equity itself.",
        -2,
        2,
        nullable=True,
    ),
    number(
        "index_correlation",
        "decimal",
        "Change in the correlation of CDX and iTraxx, on their rows if the model has both.",
        -2,
        2,
        nullable=True,
    ),
    CONVERGED,
)

_COMPONENT = integer("component", "1 has the largest variance.", 1)
_SPECTRUM = (
    _COMPONENT,
    number("eigenvalue", "decimal squared", "The component's variance over one day.", 0),
    number("variance_share", "decimal", "Its share of the banks' total variance.", 0, 1),
    integer("n_banks", "Banks with enough CDS quotes to take part.", 2),
)

CDS_COMPONENTS = Table(
    "cds_components",
    "Principal components of the banks' daily CDS log changes, up to `cds_variance_share`.",
    ("window_start", "component"),
    WINDOW_START,
    *_SPECTRUM,
    number("cumulative_share", "decimal", "Share of this and all larger components.", 0, 1),
)
CDS_LOADINGS = Table(
    "cds_loadings",
    "Each bank's weight in the leading components of `cds_components`.",
    ("window_start", "component", "bank"),
    WINDOW_START,
    _COMPONENT,
    BANK,
    number("loading", "decimal", "Entry of the unit eigenvector, signed to a positive sum.", -1, 1),
)
CDS_SCORES = Table(
    "cds_scores",
    "The leading components day by day, under the window's frozen loadings.",
    ("date", "component"),
    DATE,
    _COMPONENT,
    number("score", "decimal", "Sum of loading times log change over the banks quoted."),
)
CDS_EIGENVALUES = Table(
    "cds_eigenvalues",
    "Leading eigenvalues of the covariance of CDS log changes over the last `cds_rolling_days`.",
    ("date", "component"),
    DATE,
    *_SPECTRUM,
)
