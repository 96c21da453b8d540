"""Fit the market once a window and each bank against it, then filter through the window."""

import math
from typing import Any

import numpy as np

from sysrisk_platform.engine.family import MARKET_INDEX, Fit, Output, Stage
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import CLOSES_EARLY, MARKET, OWN_MARKET, RETURNS
from sysrisk_platform.models.shortfall import forecast_pair, long_run_mes
from sysrisk_platform.models.volatility import (
    TRADING_DAYS_A_YEAR,
    VARIANTS,
    CorrelationFit,
    GarchFit,
    Pair,
    fit_correlation,
    fit_standardized,
    standardize,
)

from .ingredients import CAPITAL_SIGNALS, Capital, market_sample
from .pairing import OWN_INDEX, Pairing, market_state, own_index_sample, with_prefix
from .settings import MEASURE_KEYS, SriskSettings
from .tables import SRISK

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
    variant = VARIANTS[history.settings(SriskSettings).model]
    output = Output()
    if (index := own_index_sample(history)) is not None:
        fit = fit_standardized(standardize(index, "the market's return"), variant)
        output.fits.append(_fit_row(OWN_INDEX + fit.model, fit, len(index), None))
        output.state |= with_prefix(OWN_INDEX, _volatility_state(fit))
    market = market_state(output.state, history.state(MARKET_STAGE))

    pairing = Pairing.to_fit(history)
    fit = fit_standardized(standardize(returns, "the bank's return"), variant)
    own = _volatility_state(fit)
    dcc = fit_correlation(
        pairing.bank_margin(own["params"], own["backcast"]).residuals().ravel(),
        pairing.market_margin(market["params"], market["backcast"]).residuals().ravel(),
    )
    output.fits.append(_fit_row(fit.model, fit, len(returns), None))
    output.fits.append(_fit_row("dcc", dcc, len(pairing.days), None))
    output.state |= {
        **own,
        **pairing.state,
        "converged": fit.converged and dcc.converged and bool(market["converged"]),
        "dcc": [*dcc.params.values()],
        "residual_quantile": np.quantile(fit.residuals, _VAR_PROBABILITY),
    }
    return output


def fitted_pair(history: History) -> tuple[Pairing, Pair]:
    """For a stage that comes after both fits and reads `RETURNS` and `OWN_MARKET`."""
    bank = history.state(FIT_STAGE)
    market = market_state(bank, history.state(MARKET_STAGE))
    pairing = Pairing.as_fitted(history, bank)
    return pairing, pairing.pair(
        pairing.bank_margin(bank["params"], bank["backcast"]),
        pairing.market_margin(market["params"], market["backcast"]),
        bank["dcc"],
        history,
    )


def measure(history: History) -> Output:
    settings, bank = history.settings(SriskSettings), history.state(FIT_STAGE)
    pairing, pair = fitted_pair(history)
    days = pairing.days_to_measure(history)
    forecasts = forecast_pair(pair, pair.n_fitted, settings.market_threshold)
    columns = {name: values[:, 0] for name, values in vars(forecasts).items()}

    capital = Capital.on(days, history)
    for kind in ("", "_smooth"):
        lrmes = columns[f"lrmes{kind}"] = long_run_mes(columns[f"beta{kind}"], settings.market_fall)
        shortfall = columns[f"shortfall{kind}"] = capital.shortfall(lrmes)
        columns[f"srisk{kind}"] = np.maximum(shortfall, 0)
    daily_volatility = columns["volatility"] / math.sqrt(TRADING_DAYS_A_YEAR)
    rows = {
        "date": days,
        **columns,
        "market_cap": capital.market_cap,
        "liabilities": capital.liabilities,
        "separate_accounts": capital.separate_accounts,
        "leverage": 1 + capital.debt / capital.market_cap,
        "value_at_risk": -(bank["params"][0] + daily_volatility * bank["residual_quantile"]),
        **settings.model_dump(include=set(MEASURE_KEYS)),
        "capital_ratio": capital.ratio,
        "lagged_share": pairing.lag.share,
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
    reads=(RETURNS, MARKET, OWN_MARKET, CLOSES_EARLY),
    after=(MARKET_STAGE,),
    settings=(SriskSettings,),
    ignores=MEASURE_KEYS,
    version=2,
)
MEASURE_STAGE = Stage(
    "srisk_measure",
    "Daily beta, MES, LRMES and SRISK under the window's frozen parameters.",
    "bank",
    "window",
    measure,
    reads=(RETURNS, OWN_MARKET, *CAPITAL_SIGNALS),
    after=(MARKET_STAGE, FIT_STAGE),
    tables=(SRISK,),
    settings=(SriskSettings,),
    version=2,
)
