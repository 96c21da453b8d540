"""Sample the market's posteriors once a window, then each bank's against the market's draws."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import MARKET_INDEX, SYSTEM, Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip, State
from sysrisk_platform.engine.signals import CDS_CHANGES, CLOSES_EARLY, MARKET, OWN_MARKET, RETURNS
from sysrisk_platform.families.srisk.ingredients import market_sample
from sysrisk_platform.families.srisk.pairing import (
    OWN_INDEX,
    Pairing,
    market_state,
    own_index_sample,
    with_prefix,
)
from sysrisk_platform.models.numerics import DataError, Floats
from sysrisk_platform.models.sampling import hpd_interval
from sysrisk_platform.models.shortfall import DRAWS_A_CHAIN
from sysrisk_platform.models.volatility import (
    TRADING_DAYS_A_YEAR,
    VARIANTS,
    CorrelationPosterior,
    GarchPosterior,
    Margin,
    Standardized,
    best_by_mbic,
    matching_draws,
    persistence,
    sample_correlation,
    sample_standardized,
    standardize,
)

from .illiquidity import NET_RETURNS
from .settings import SIMULATION_KEYS, BayesSettings
from .tables import VARIANT_FITS

ILLIQUID = "illiquid_"
"""Starts the names of the models and the state of returns net of the spread."""

_DRAWS_OF_A_VARIANT = 512


def fit_market(history: History) -> Output:
    output = Output(rows={VARIANT_FITS: []})
    used = _compare_variants(history, output, market_sample(history), "equity", MARKET_INDEX)
    output.state = {**_volatility_state(used), "draws": _kept_draws(history, used)}
    return output


def fit_bank(history: History) -> Output:
    """Prices, quotes and CDS spreads are each fitted if they can be."""
    output = Output(rows={VARIANT_FITS: []})
    with _skipping(output, "equity"):
        used, pairing = _fit_equity(history, output)
        with _skipping(output, "illiquid"):
            _fit_net_returns(history, output, used.model, pairing)
    with _skipping(output, "cds"):
        changes = history.sample(history[CDS_CHANGES], "CDS spreads")
        _compare_variants(history, output, changes, "cds", history.bank)
    if not output.state and output.rows[VARIANT_FITS]:
        # The CDS fits keep this partition from being skipped, so later stages need telling.
        output.state["skipped"] = next(fit.reason for fit in output.fits if fit.model == "equity")
    return output


@contextmanager
def _skipping(output: Output, model: str) -> Iterator[None]:
    try:
        yield
    except (Skip, DataError) as reason:
        output.fits.append(Fit(model, "skipped", str(reason)))


def _fit_equity(history: History, output: Output) -> tuple[GarchPosterior, Pairing]:
    returns, index = history.sample(history[RETURNS], "returns"), own_index_sample(history)
    pairing = Pairing.to_fit(history)
    state = {} if index is None else _fit_own_index(history, output, index)
    market = market_state(state, history.state(MARKET_STAGE))
    used = _compare_variants(history, output, returns, "equity", history.bank)
    draws = _kept_draws(history, used)
    posterior, rng = _sample_dcc(history, pairing, used, market, "dcc"), history.rng("matching")
    dcc = matching_draws(
        pairing.bank_margin(draws, used.backcast),
        pairing.market_margin(market["draws"], market["backcast"]),
        posterior.chains,
        rng,
    )
    widened = posterior.widened(dcc, rng) if _is_robust(history) else dcc
    output.fits.append(_dcc_row("dcc", posterior, dcc, widened, len(pairing.days)))
    output.state |= state | pairing.state | _pair_state(used, market, posterior, dcc)
    output.state |= {"draws": draws, "dcc_draws": widened.astype(np.float32)}
    return used, pairing


def _fit_own_index(history: History, output: Output, returns: pd.Series) -> dict[str, Any]:
    """The random numbers are the window's, so that all banks of an index share its draws."""
    data, shared = standardize(returns, "the market's return"), replace(history, bank=SYSTEM)
    model = history.settings(BayesSettings).model
    models = VARIANTS if model == "best" else [model]
    fit = best_by_mbic(_sample(shared, data, name, OWN_INDEX) for name in models)
    output.fits.append(_garch_row(OWN_INDEX + fit.model, fit, len(returns), history.bank))
    return with_prefix(OWN_INDEX, {**_volatility_state(fit), "draws": _kept_draws(history, fit)})


def _fit_net_returns(history: History, output: Output, model: str, pairing: Pairing) -> None:
    if history[NET_RETURNS].empty:
        raise Skip("no bid and ask quotes, so no illiquidity adjustment; ingest them with prices")
    returns = history.sample(history[NET_RETURNS], "returns with bid and ask quotes")
    pairing = pairing.with_returns(returns)
    pairing.require_sample(history)
    market = market_state(output.state, history.state(MARKET_STAGE))
    fit = _sample(history, standardize(returns, "the return net of the spread"), model, ILLIQUID)
    posterior = _sample_dcc(history, pairing, fit, market, ILLIQUID + "dcc")
    dcc = posterior.chains.points
    widened = posterior.widened(dcc, history.rng("widening")) if _is_robust(history) else dcc
    output.fits.append(_garch_row(ILLIQUID + model, fit, len(returns), history.bank))
    output.fits.append(_dcc_row(ILLIQUID + "dcc", posterior, dcc, widened, len(pairing.days)))
    output.state |= with_prefix(ILLIQUID, _pair_state(fit, market, posterior, dcc))


def _compare_variants(
    history: History, output: Output, returns: pd.Series, series: str, bank: str
) -> GarchPosterior:
    """Add all four variants to the output, and return the one that the settings choose."""
    is_cds = series == "cds"
    prefix = "cds_" if is_cds else ""
    data = standardize(returns, "the CDS spread's change" if is_cds else "the return")
    fits = {model: _sample(history, data, model, prefix) for model in VARIANTS}
    best = best_by_mbic(fits.values())
    used = fits.get(history.settings(BayesSettings).model, best)
    for model, fit in fits.items():
        output.fits.append(_garch_row(prefix + model, fit, len(returns), bank))
        volatility = _volatility_forecasts(returns, fit)
        low, high = hpd_interval(volatility)
        output.rows[VARIANT_FITS].append(
            {
                "bank": bank,
                "series": series,
                "model": model,
                "mbic_mean": fit.mbic_mean,
                "mbic_mode": fit.mbic_mode,
                "best": fit is best,
                "used": fit is used and not is_cds,
                "risk_aversion": fit.risk_aversion,
                "persistence": persistence(_means(fit)),
                "volatility": volatility.mean(),
                "volatility_low": low,
                "volatility_high": high,
                "converged": fit.converged,
            }
        )
    return used


def _is_robust(history: History) -> bool:
    return history.settings(BayesSettings).intervals == "robust"


def _sample(history: History, data: Standardized, model: str, prefix: str) -> GarchPosterior:
    variant, rng, robust = VARIANTS[model], history.rng(prefix + model), _is_robust(history)
    return sample_standardized(data, variant, rng, DRAWS_A_CHAIN, in_percent=100, robust=robust)


def _sample_dcc(
    history: History, pairing: Pairing, fit: GarchPosterior, market: State, name: str
) -> CorrelationPosterior:
    return sample_correlation(
        pairing.bank_margin(_means(fit), fit.backcast),
        pairing.market_margin(market["params"], market["backcast"]),
        history.rng(name),
        DRAWS_A_CHAIN,
    )


def _volatility_forecasts(returns: pd.Series, fit: GarchPosterior) -> Floats:
    drawn = Margin.whole(returns, fit.thinned(_DRAWS_OF_A_VARIANT), fit.backcast)
    return np.sqrt(drawn.last_variances() * TRADING_DAYS_A_YEAR)


def _means(fit: GarchPosterior) -> Floats:
    return np.array([*fit.params.values()])


def _kept_draws(history: History, fit: GarchPosterior) -> Any:
    return fit.thinned(history.settings(BayesSettings).draws).astype(np.float32)


def _volatility_state(fit: GarchPosterior) -> dict[str, Any]:
    return {"params": _means(fit), "backcast": fit.backcast, "converged": fit.converged}


def _pair_state(
    fit: GarchPosterior, market: State, posterior: CorrelationPosterior, dcc: Floats
) -> dict[str, Any]:
    converged = fit.converged and posterior.chains.converged and bool(market["converged"])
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


def _dcc_row(
    model: str, posterior: CorrelationPosterior, draws: Floats, widened: Floats, n_obs: int
) -> Fit:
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
        dict(zip("ab", widened[:2].std(axis=1, ddof=1), strict=True)),
    )


MARKET_STAGE = Stage(
    "srisk_bayes_market",
    "Posteriors of the market's four volatility models. All banks share its draws.",
    "window",
    "past",
    fit_market,
    reads=(MARKET,),
    tables=(VARIANT_FITS,),
    settings=(BayesSettings,),
    ignores=SIMULATION_KEYS,
    version=2,
)
FIT_STAGE = Stage(
    "srisk_bayes_fit",
    "Posteriors of the four volatility models of the bank's equity and CDS, and of its DCC.",
    "bank",
    "past",
    fit_bank,
    reads=(RETURNS, MARKET, OWN_MARKET, CLOSES_EARLY, NET_RETURNS, CDS_CHANGES),
    after=(MARKET_STAGE,),
    tables=(VARIANT_FITS,),
    settings=(BayesSettings,),
    ignores=SIMULATION_KEYS,
    version=2,
)
