"""Sample the market's posteriors once a window, then each bank's against the market's draws."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import MARKET_INDEX, Fit, Output, Skip, Stage
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import CDS_CHANGES, MARKET, RETURNS
from sysrisk_platform.families.srisk.ingredients import margin, market_sample, shared_sample
from sysrisk_platform.families.srisk_bayes.illiquidity import NET_RETURNS
from sysrisk_platform.families.srisk_bayes.settings import SIMULATION_KEYS, BayesSettings
from sysrisk_platform.families.srisk_bayes.tables import VARIANTS
from sysrisk_platform.models import garch_model
from sysrisk_platform.models._arrays import DataError, Floats
from sysrisk_platform.models.dcc_pair import Margin
from sysrisk_platform.models.dcc_posterior import (
    CorrelationPosterior,
    matching_draws,
    sample_correlation,
)
from sysrisk_platform.models.garch_posterior import (
    GarchPosterior,
    best_by_mbic,
    sample_standardized,
)
from sysrisk_platform.models.mcmc import hpd_interval
from sysrisk_platform.models.srisk_posterior import DRAWS_A_CHAIN

ILLIQUID = "illiquid_"
"""Starts the names of the models and the state of returns net of the spread."""

_DRAWS_OF_A_VARIANT = 512


def fit_market(history: History) -> Output:
    output = Output(rows={VARIANTS: []})
    used = _compare_variants(history, output, market_sample(history), "equity", MARKET_INDEX)
    output.state = {**_volatility_state(used), "draws": _kept_draws(history, used)}
    return output


def fit_bank(history: History) -> Output:
    """Prices, quotes and CDS spreads are each fitted if they can be."""
    output = Output(rows={VARIANTS: []})
    with _skipping(output, "equity"):
        used = _fit_equity(history, output)
        with _skipping(output, "illiquid"):
            _fit_net_returns(history, output, used.model)
    with _skipping(output, "cds"):
        changes = history.sample(history[CDS_CHANGES], "CDS spreads")
        _compare_variants(history, output, changes, "cds", history.bank)
    if not output.state and output.rows[VARIANTS]:
        # The CDS fits keep this partition from being skipped, so later stages need telling.
        output.state["skipped"] = next(fit.reason for fit in output.fits if fit.model == "equity")
    return output


@contextmanager
def _skipping(output: Output, model: str) -> Iterator[None]:
    try:
        yield
    except (Skip, DataError) as reason:
        output.fits.append(Fit(model, "skipped", str(reason)))


def _fit_equity(history: History, output: Output) -> GarchPosterior:
    returns = history.sample(history[RETURNS], "returns")
    days = shared_sample(history, returns)
    used = _compare_variants(history, output, returns, "equity", history.bank)
    market, draws = history.state(MARKET_STAGE), _kept_draws(history, used)
    posterior = _sample_dcc(history, returns, days, used, "dcc")
    dcc = matching_draws(
        margin(returns, days, draws, np.array(used.backcast)),
        margin(history[MARKET], days, market["draws"], market["backcast"]),
        posterior.chains,
        history.rng("matching"),
    )
    output.fits.append(_dcc_row("dcc", posterior, dcc, len(days)))
    output.state |= _pair_state(history, used, posterior, dcc)
    output.state |= {"draws": draws, "dcc_draws": dcc.astype(np.float32)}
    return used


def _fit_net_returns(history: History, output: Output, model: str) -> None:
    if history[NET_RETURNS].empty:
        raise Skip("no bid and ask quotes, so no illiquidity adjustment; ingest them with prices")
    returns = history.sample(history[NET_RETURNS], "returns with bid and ask quotes")
    days = shared_sample(history, returns)
    data = garch_model.standardize(returns, "the return net of the spread")
    fit = _sample(history, data, model, ILLIQUID)
    posterior = _sample_dcc(history, returns, days, fit, ILLIQUID + "dcc")
    dcc = posterior.chains.points
    output.fits.append(_garch_row(ILLIQUID + model, fit, len(returns), history.bank))
    output.fits.append(_dcc_row(ILLIQUID + "dcc", posterior, dcc, len(days)))
    state = _pair_state(history, fit, posterior, dcc)
    output.state |= {ILLIQUID + name: value for name, value in state.items()}


def _compare_variants(
    history: History, output: Output, returns: pd.Series, series: str, bank: str
) -> GarchPosterior:
    """Add all four variants to the output, and return the one that the settings choose."""
    is_cds = series == "cds"
    prefix = "cds_" if is_cds else ""
    data = garch_model.standardize(returns, "the CDS spread's change" if is_cds else "the return")
    fits = {model: _sample(history, data, model, prefix) for model in garch_model.VARIANTS}
    best = best_by_mbic(fits.values())
    used = fits.get(history.settings(BayesSettings).model, best)
    for model, fit in fits.items():
        output.fits.append(_garch_row(prefix + model, fit, len(returns), bank))
        volatility = _volatility_forecasts(returns, fit)
        low, high = hpd_interval(volatility)
        output.rows[VARIANTS].append(
            {
                "bank": bank,
                "series": series,
                "model": model,
                "mbic_mean": fit.mbic_mean,
                "mbic_mode": fit.mbic_mode,
                "best": fit is best,
                "used": fit is used and not is_cds,
                "risk_aversion": fit.risk_aversion,
                "persistence": garch_model.persistence(_means(fit)),
                "volatility": volatility.mean(),
                "volatility_low": low,
                "volatility_high": high,
                "converged": fit.converged,
            }
        )
    return used


def _sample(
    history: History, data: garch_model.Standardized, model: str, prefix: str
) -> GarchPosterior:
    variant, rng = garch_model.VARIANTS[model], history.rng(prefix + model)
    return sample_standardized(data, variant, rng, DRAWS_A_CHAIN, in_percent=100)


def _sample_dcc(
    history: History, returns: pd.Series, days: pd.DatetimeIndex, fit: GarchPosterior, name: str
) -> CorrelationPosterior:
    market = history.state(MARKET_STAGE)
    return sample_correlation(
        margin(returns, days, _means(fit), np.array(fit.backcast)),
        margin(history[MARKET], days, market["params"], market["backcast"]),
        history.rng(name),
        DRAWS_A_CHAIN,
    )


def _volatility_forecasts(returns: pd.Series, fit: GarchPosterior) -> Floats:
    drawn = Margin.whole(returns, fit.thinned(_DRAWS_OF_A_VARIANT), fit.backcast)
    return np.sqrt(drawn.last_variances() * garch_model.TRADING_DAYS_A_YEAR)


def _means(fit: GarchPosterior) -> Floats:
    return np.array([*fit.params.values()])


def _kept_draws(history: History, fit: GarchPosterior) -> Any:
    return fit.thinned(history.settings(BayesSettings).draws).astype(np.float32)


def _volatility_state(fit: GarchPosterior) -> dict[str, Any]:
    return {"params": _means(fit), "backcast": fit.backcast, "converged": fit.converged}


def _pair_state(
    history: History, fit: GarchPosterior, posterior: CorrelationPosterior, dcc: Floats
) -> dict[str, Any]:
    market = bool(history.state(MARKET_STAGE)["converged"])
    converged = fit.converged and posterior.chains.converged and market
    return {**_volatility_state(fit), "dcc": dcc.mean(axis=1), "converged": converged}


def _garch_row(model: str, fit: GarchPosterior, n_obs: int, bank: str) -> Fit:
    return Fit(
        model,
        "ok" if fit.converged else "unconverged",
        fit.reason,
        n_obs,
        fit.loglik,
        fit.r_hat,
        fit.ess,
        fit.params,
        fit.std_errors,
        bank,
    )


def _dcc_row(model: str, posterior: CorrelationPosterior, draws: Floats, n_obs: int) -> Fit:
    chains = posterior.chains
    return Fit(
        model,
        "ok" if chains.converged else "unconverged",
        chains.reason,
        n_obs,
        posterior.loglik,
        chains.r_hat,
        chains.ess,
        dict(zip("ab", draws.mean(axis=1), strict=True)),
        dict(zip("ab", draws.std(axis=1, ddof=1), strict=True)),
    )


MARKET_STAGE = Stage(
    "srisk_bayes_market",
    "Posteriors of the market's four volatility models. All banks share its draws.",
    "window",
    "past",
    fit_market,
    reads=(MARKET,),
    tables=(VARIANTS,),
    settings=(BayesSettings,),
    ignores=SIMULATION_KEYS,
)
FIT_STAGE = Stage(
    "srisk_bayes_fit",
    "Posteriors of the four volatility models of the bank's equity and CDS, and of its DCC.",
    "bank",
    "past",
    fit_bank,
    reads=(RETURNS, MARKET, NET_RETURNS, CDS_CHANGES),
    after=(MARKET_STAGE,),
    tables=(VARIANTS,),
    settings=(BayesSettings,),
    ignores=SIMULATION_KEYS,
)
