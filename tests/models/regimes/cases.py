"""Samples and peers for the tests and the benchmark of the regimes family."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from tests import real_data

CHAIN = {"stay": (0.95, 0.85), "sigma": (0.03, 0.06)}
"""The source's parameters in the thesis's Tables 1 and 2."""


def simulate_chain(rng, n, stay=CHAIN["stay"], sigma=CHAIN["sigma"], mean=(0.0, 0.0)):
    """Regimes and returns, starting from calm. `stay` may hold a pair for each period."""
    chances = np.broadcast_to(stay, (n, 2)).tolist()
    regime, regimes = 0, []
    for uniform, chance in zip(rng.random(n).tolist(), chances, strict=True):
        regime = regime if uniform < chance[regime] else 1 - regime
        regimes.append(regime)
    regimes = np.array(regimes)
    return regimes, np.take(mean, regimes) + np.take(sigma, regimes) * rng.standard_normal(n)


@cache
def _us_weeks():
    daily = real_data.us_returns()
    returns = daily.resample("W-FRI").sum(min_count=1).iloc[:-1]
    state = real_data.us_sheet("State Variables")[["VIX", "YIELD_SPREAD", "CREDIT_SPREAD"]]
    levels = state.assign(TBILL=100 * real_data.us_sheet("CDS")["RF"]).loc[daily.index]
    controls = levels.resample("W-FRI").last().diff().assign(SP500=returns["SP500"]).shift()
    controls = controls.reindex(returns.index).dropna()
    return returns.loc[controls.index], controls


def us_firms():
    return list(_us_weeks()[0].columns[1:])


def us_weekly(ticker, until=None):
    """A ticker's weekly decimal log returns, and the thesis's five lagged controls."""
    returns, controls = _us_weeks()
    returns = returns[ticker].dropna().loc[:until]
    return returns, controls.loc[returns.index]


def peer_model(y, exog=None, transition_exog=None, switching_exog=False):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    drivers = None
    if transition_exog is not None:
        drivers = np.column_stack([np.ones(len(y)), transition_exog])
    return MarkovRegression(
        np.asarray(y),
        2,
        exog=None if exog is None else pd.DataFrame(exog).to_numpy(),
        exog_tvtp=drivers,
        switching_exog=switching_exog,
        switching_variance=True,
    )


def peer_fit(model, **options):
    """statsmodels' default fit, without its warnings that it has not converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(**options)


def responder(rng, regimes, x, beta=(0.3, 0.6), sigma=(0.02, 0.04), intercept=(0.0, 0.0)):
    """Returns that follow the source's regimes; by default, model 2 of the thesis's Table 2."""
    noise = np.take(sigma, regimes) * rng.standard_normal(len(x))
    return np.take(intercept, regimes) + np.take(beta, regimes) * x + noise


def us_system():
    """The firms' equally weighted weekly log return."""
    return np.log(np.exp(_us_weeks()[0][us_firms()]).mean(axis=1))
