"""Draws of beta, MES, LRMES and SRISK that carry both steps' parameter uncertainty."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, require_aligned
from sysrisk_platform.models.sampling import CHAINS
from sysrisk_platform.models.volatility import (
    GarchPosterior,
    Margin,
    Pair,
    matching_draws,
    percent_factor,
    sample_correlation,
    sample_standardized,
    standardize,
    variant_named,
)

from .closed_form import capital_shortfall, forecast_pair, long_run_mes

DRAWS_A_CHAIN = 64
# A gain grows exponentially as beta falls below zero, so one wild draw could be the whole mean.
_LOWEST_LRMES = -1.0


@dataclass(frozen=True)
class SriskPosterior:
    """Draws of the forecasts for the day after the last. All arrays pair up draw by draw."""

    volatility: Floats
    """Annualized. This and `mes` are on the scale of the returns given."""
    correlation: Floats
    beta: Floats
    mes: Floats
    lrmes: Floats
    dcc: Floats
    """Draw x (a, b)."""
    bank: GarchPosterior
    market: GarchPosterior
    converged: bool
    """Whether all three posteriors did."""
    beta_smooth: Floats
    lrmes_smooth: Floats
    """From the mean of the last 21 days' betas."""
    long_run_shift: Floats
    """What each draw adds to Fisher's z of the sample's correlation, for the DCC's target."""

    def shortfall(self, market_cap: float, debt: float, capital_ratio: float = 0.08) -> Floats:
        """Draws of the capital lacking in the crisis; negative is a surplus."""
        if not (market_cap > 0 and debt >= 0 and 0 < capital_ratio < 1):
            raise ValueError(
                "market_cap must be positive, debt not negative and capital_ratio a decimal such "
                f"as 0.08, not {market_cap}, {debt} and {capital_ratio}"
            )
        return capital_shortfall(self.lrmes, np.array(market_cap), np.array(debt), capital_ratio)

    def srisk(self, market_cap: float, debt: float, capital_ratio: float = 0.08) -> Floats:
        return np.maximum(self.shortfall(market_cap, debt, capital_ratio), 0)


def sample_srisk(
    bank: ArrayLike,
    market: ArrayLike,
    model: str = "gjr",
    seed: int = 0,
    *,
    market_fall: float = 0.4,
    market_threshold: float = -0.02,
    unit: str | None = None,
    robust: bool = True,
) -> SriskPosterior:
    """Sample `fit_dcc`'s model of daily log returns, and its measures in 2,048 draws.

    Banks sampled with the same market and seed share the market's draws. `market_fall` and
    `market_threshold` are decimals. `unit` and `robust` are as in `sample_garch`.
    """
    variant, series = (
        variant_named(model),
        (standardize(bank, "bank"), standardize(market, "market")),
    )
    require_aligned(bank=bank, market=market)
    if not (0 < market_fall < 1 and -1 < market_threshold < 0):
        raise ValueError(
            "market_fall and market_threshold must be decimals such as 0.4 and -0.02, "
            f"not {market_fall} and {market_threshold}"
        )
    in_percent = percent_factor(series[1].scale, unit)
    # With one stream for all, two banks' draws would move together for no reason.
    signs = np.packbits(series[0].returns > 0).tolist()
    own_rng, market_rng = np.random.default_rng([seed, *signs]), np.random.default_rng(seed)
    own = sample_standardized(series[0], variant, own_rng, DRAWS_A_CHAIN, in_percent, robust=robust)
    common = sample_standardized(
        series[1], variant, market_rng, DRAWS_A_CHAIN, in_percent, robust=robust
    )

    fits, count = ((bank, own), (market, common)), CHAINS * DRAWS_A_CHAIN
    means = [Margin.whole(r, [*fit.params.values()], fit.backcast) for r, fit in fits]
    drawn = [Margin.whole(r, fit.thinned(count), fit.backcast) for r, fit in fits]
    correlation = sample_correlation(means[0], means[1], own_rng, DRAWS_A_CHAIN)
    dcc = matching_draws(drawn[0], drawn[1], correlation.chains, own_rng)
    dcc, days = correlation.widened(dcc, own_rng) if robust else dcc, len(series[0].returns)
    pair, threshold = Pair(drawn[0], drawn[1], dcc, days), market_threshold * 100 / in_percent
    draws = forecast_draws(pair, days - 1, threshold, market_fall)
    return SriskPosterior(
        **{name: values[0] for name, values in draws.items()},
        dcc=dcc[:2].T,
        long_run_shift=dcc[2] if robust else np.zeros(count),
        bank=own,
        market=common,
        converged=own.converged and common.converged and correlation.chains.converged,
    )


def forecast_draws(
    pair: Pair, first: int, market_threshold: float, market_fall: float
) -> dict[str, Floats]:
    """Day x draw of each measure but SRISK, for the days from position `first` on."""
    parts = [forecast_pair(batch, first, market_threshold) for batch in pair.batches()]
    draws = {
        name: np.hstack([getattr(part, name) for part in parts])
        for name in ("volatility", "correlation", "beta", "beta_smooth", "mes")
    }
    for lrmes, beta in (("lrmes", "beta"), ("lrmes_smooth", "beta_smooth")):
        draws[lrmes] = np.maximum(long_run_mes(draws[beta], market_fall), _LOWEST_LRMES)
    return draws
