"""Fit the market once a window and each bank against it, then filter through the window."""

import math
from typing import Any

import numpy as np

from sysrisk_platform.engine.family import MARKET_INDEX, Fit, Output, Stage
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import MARKET, RETURNS
from sysrisk_platform.families.srisk.ingredients import (
    CAPITAL_SIGNALS,
    Capital,
    days_to_measure,
    margin,
    market_sample,
    shared_days,
    shared_sample,
)
from sysrisk_platform.families.srisk.settings import MEASURE_KEYS, SriskSettings
from sysrisk_platform.families.srisk.tables import SRISK
from sysrisk_platform.models.dcc import CorrelationFit, fit_correlation
from sysrisk_platform.models.dcc_pair import Pair
from sysrisk_platform.models.garch import GarchFit, fit_standardized
from sysrisk_platform.models.garch_model import TRADING_DAYS_A_YEAR, VARIANTS, standardize
from sysrisk_platform.models.shortfall import capital_shortfall, forecast, long_run_mes

_VAR_PROBABILITY = 0.05
_NO_MAXIMUM = "the likelihood has no clear maximum; look for long runs of unchanged prices"


def _fit_row(model: str, fit: GarchFit | CorrelationFit, n_obs: int, bank: str | None) -> Fit:
    return Fit(
        model,
        "ok" if fit.converged else "unconverged",
        None if fit.converged else _NO_MAXIMUM,
        n_obs=n_obs,
        loglik=fit.loglik,
        estimates=fit.params,
        std_errors=fit.std_errors,
        bank=bank,
    )


def _volatility_state(fit: GarchFit) -> dict[str, Any]:
    return {"params": [*fit.params.values()], "backcast": fit.backcast, "converged": fit.converged}


def fit_market(history: History) -> Output:
    returns = market_sample(history)
    variant = VARIANTS[history.settings(SriskSettings).model]
    fit = fit_standardized(standardize(returns, "the market's return"), variant)
    row = _fit_row(fit.model, fit, len(returns), MARKET_INDEX)
    return Output([row], state=_volatility_state(fit))


def fit_bank(history: History) -> Output:
    returns = history.sample(history[RETURNS], "returns")
    days = shared_sample(history, returns)
    variant = VARIANTS[history.settings(SriskSettings).model]
    fit = fit_standardized(standardize(returns, "the bank's return"), variant)

    market = history.state(MARKET_STAGE)
    market_residuals, _ = margin(
        history[MARKET], days, market["params"], market["backcast"]
    ).filter()
    dcc = fit_correlation(fit.residuals[returns.index.isin(days)], market_residuals.ravel())
    return Output(
        [_fit_row(fit.model, fit, len(returns), None), _fit_row("dcc", dcc, len(days), None)],
        state={
            **_volatility_state(fit),
            "converged": fit.converged and dcc.converged and bool(market["converged"]),
            "dcc": [*dcc.params.values()],
            "residual_quantile": np.quantile(fit.residuals, _VAR_PROBABILITY),
        },
    )


def measure(history: History) -> Output:
    settings = history.settings(SriskSettings)
    bank, market = history.state(FIT_STAGE), history.state(MARKET_STAGE)
    days = days_to_measure(history, history[RETURNS])
    shared = shared_days(history[RETURNS], history[MARKET])
    pair = Pair(
        margin(history[RETURNS], shared, bank["params"], bank["backcast"]),
        margin(history[MARKET], shared, market["params"], market["backcast"]),
        bank["dcc"].reshape(2, 1).copy(),
        len(shared) - len(days),
    )
    forecasts = forecast(pair.filter(), pair.n_fitted, settings.market_threshold)
    columns = {name: values[:, 0] for name, values in vars(forecasts).items()}

    capital = Capital.on(days, history)
    lrmes = long_run_mes(columns["beta"], settings.market_fall)
    shortfall = capital_shortfall(lrmes, capital.market_cap, capital.debt, settings.capital_ratio)
    daily_volatility = columns["volatility"] / math.sqrt(TRADING_DAYS_A_YEAR)
    rows = {
        "date": days,
        **columns,
        "lrmes": lrmes,
        "market_cap": capital.market_cap,
        "liabilities": capital.liabilities,
        "separate_accounts": capital.separate_accounts,
        "leverage": 1 + capital.debt / capital.market_cap,
        "shortfall": shortfall,
        "srisk": np.maximum(shortfall, 0),
        "value_at_risk": -(bank["params"][0] + daily_volatility * bank["residual_quantile"]),
        **settings.model_dump(include=set(MEASURE_KEYS)),
        "converged": bool(bank["converged"]),
    }
    return Output(capital.gaps(), {SRISK: rows})


MARKET_STAGE = Stage(
    "srisk_market",
    "The market's volatility model, by maximum likelihood.",
    "window",
    "past",
    fit_market,
    reads=(MARKET,),
    settings=(SriskSettings,),
    ignores=MEASURE_KEYS,
)
FIT_STAGE = Stage(
    "srisk_fit",
    "The bank's volatility model and its dynamic correlation with the market.",
    "bank",
    "past",
    fit_bank,
    reads=(RETURNS, MARKET),
    after=(MARKET_STAGE,),
    settings=(SriskSettings,),
    ignores=MEASURE_KEYS,
)
MEASURE_STAGE = Stage(
    "srisk_measure",
    "Daily beta, MES, LRMES and SRISK under the window's frozen parameters.",
    "bank",
    "window",
    measure,
    reads=(RETURNS, MARKET, *CAPITAL_SIGNALS),
    after=(MARKET_STAGE, FIT_STAGE),
    tables=(SRISK,),
    settings=(SriskSettings,),
)
