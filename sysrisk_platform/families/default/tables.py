"""The family's stored tables."""

from dataclasses import replace

from sysrisk_platform.store.schema import (
    BANK,
    CONVERGED,
    DATE,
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
FALLBACK = "fallback_rate"
SCENARIOS = ("low", "median", "high")


def factor_label(factors: tuple[str, ...]) -> str:
    return "+".join(factors) or "none"


_FACTORS = ("cdx", "itraxx", "other_banks")
_CREDIT_FACTORS = text(
    "credit_factors",
    "What the model has beside equity; `other_banks` is their mean CDS change.",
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

DEFAULT_RISK = Table(
    "default_risk",
    "Merton's daily distance to default. It is NULL without a market cap and a balance sheet.",
    ("date", "bank"),
    (
        DATE,
        BANK,
        number("equity_vol", "decimal a year", "BEKK forecast of the next day's volatility.", 0),
        money("market_cap", "Market value of equity on the day.", 0, nullable=True),
        money("liabilities", "Last published, separate accounts included.", 0, nullable=True),
        number("rate", "decimal a year", "Risk-free rate, taken as continuously compounded."),
        *(replace(column, nullable=True) for column in _MERTON),
        text("rate_source", "The macro series or setting behind `rate`.", *RATE_SERIES, FALLBACK),
        *_ASSUMED,
    ),
)


def _stress_table(name: str, description: str, case: Column, volatility: str) -> Table:
    return Table(
        name,
        description,
        ("date", "bank", case.name),
        (
            _MONTH_END,
            BANK,
            case,
            number("equity_vol", "decimal a year", volatility, 0),
            money("liabilities", "Last published, separate accounts included.", 0),
            *_MERTON,
            *_ASSUMED,
        ),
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
)

CREDIT_CORRELATIONS = Table(
    "credit_correlations",
    "The credit factors in each bank's model: forecasts for the next day, made after the close.",
    ("date", "bank", "factor"),
    (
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
    ),
)

LIKELIHOODS = Table(
    "default_likelihoods",
    "How well the long and the rolling fit, both frozen at the window's start, forecast each day.",
    ("date", "bank"),
    (
        DATE,
        BANK,
        number("long_loglik", "log density", "Of the day's changes under `var_bekk`."),
        number("rolling_loglik", "log density", "Of the same under `var_bekk_rolling`."),
        CONVERGED,
    ),
)

RESPONSES = Table(
    "default_responses",
    "Responses of each VAR-BEKK fit to one standard deviation of a Cholesky shock, equity first.",
    ("window_start", "bank", "shock", "series", "day"),
    (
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
    ),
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
    (
        WINDOW_START,
        *_SPECTRUM,
        number("cumulative_share", "decimal", "Share of this and all larger components.", 0, 1),
    ),
)
CDS_LOADINGS = Table(
    "cds_loadings",
    "Each bank's weight in the leading components of `cds_components`.",
    ("window_start", "component", "bank"),
    (
        WINDOW_START,
        _COMPONENT,
        BANK,
        number(
            "loading", "decimal", "Entry of the unit eigenvector, signed to a positive sum.", -1, 1
        ),
    ),
)
CDS_SCORES = Table(
    "cds_scores",
    "The leading components day by day, under the window's frozen loadings.",
    ("date", "component"),
    (
        DATE,
        _COMPONENT,
        number("score", "decimal", "Sum of loading times log change over the banks quoted."),
    ),
)
CDS_EIGENVALUES = Table(
    "cds_eigenvalues",
    "Leading eigenvalues of the covariance of CDS log changes over the last `cds_rolling_days`.",
    ("date", "component"),
    (DATE, *_SPECTRUM),
)
