"""The posterior of the DCC's a and b, given one volatility model or each draw of one."""

from dataclasses import dataclass

import numpy as np

from sysrisk_platform.models.numerics import WIDTH, Floats, Singles, lane_array
from sysrisk_platform.models.sampling import Sample, Target, sample, spread_evenly

from . import dcc_kernels
from .dcc import REGION, correlation_target
from .dcc_pair import Margin
from .garch_posterior import PRIOR_VARIANCE
from .posterior_kernels import dcc_logliks
from .widening import correlation_widening, long_run_error, widen_correlation

_STEPS_TO_OWN_POSTERIOR = 10


@dataclass(frozen=True)
class CorrelationPosterior:
    chains: Sample
    """Given the residuals at the volatility models' posterior means."""
    loglik: float
    """The correlation's part, at the posterior mean."""
    widening: float
    """How much wider fat tails make the doubt about a and b."""
    long_run_error: float
    """Of the long-run correlation, in Fisher's z. The likelihood takes it as known."""

    def widened(self, draws: Floats, rng: np.random.Generator) -> Floats:
        """From draws of a and b, the three rows that a `Pair` takes."""
        shifts = self.long_run_error * rng.standard_normal(draws.shape[1])
        return np.vstack([widen_correlation(draws, self.widening), shifts])


@dataclass(frozen=True)
class _Residuals:
    """Day x lane, with each lane's long-run Q."""

    bank: Singles
    market: Singles
    target: Singles

    @classmethod
    def of(cls, bank: Floats, market: Floats) -> "_Residuals":
        """From one column, which every lane gets, or from `WIDTH` of them."""
        arrays = []
        for values in (bank, market, correlation_target(bank, market)):
            arrays.append(lane_array(len(values)))
            arrays[-1][:] = values
        return cls(*arrays)

    def log_posteriors(self, points: Floats) -> Floats:
        """Of allowed a and b, up to a constant for each lane."""
        logliks = dcc_logliks(self.bank, self.market, self.target, np.ascontiguousarray(points))
        return logliks - (points**2).sum(axis=0) / (2 * PRIOR_VARIANCE)


def sample_correlation(
    bank: Margin, market: Margin, rng: np.random.Generator, draws: int
) -> CorrelationPosterior:
    """Given one set of volatility parameters for each series."""
    own, common = bank.residuals(), market.residuals()
    residuals = _Residuals.of(own, common)

    def log_density(points: Floats) -> Floats:
        allowed = (REGION.normals @ points >= REGION.limits[:, None]).all(axis=0)
        heights = np.full(points.shape[1], -np.inf)
        heights[allowed] = residuals.log_posteriors(points[:, allowed])
        return heights

    chains = sample(Target(log_density, _scatter), rng, draws)
    series, mean = (own.ravel(), common.ravel()), chains.points.mean(axis=1, keepdims=True)
    loglik = dcc_kernels.logliks(*series, mean, correlation_target(*series))[0]
    rho = dcc_kernels.filter_correlations(own, common, mean, correlation_target(own, common))[0]
    widening = correlation_widening(*series, rho[:-1, 0])
    return CorrelationPosterior(chains, float(loglik), widening, long_run_error(*series))


def matching_draws(
    bank: Margin, market: Margin, chains: Sample, rng: np.random.Generator
) -> Floats:
    """2 x draw: for each draw of the volatility models, a and b given that draw's residuals.

    Each takes Metropolis steps that propose from `chains`. That posterior is nearly the right one,
    so most are accepted.
    """
    count, total = bank.params.shape[1], chains.points.shape[1]
    chosen, lanes = spread_evenly(total, count), np.arange(WIDTH)
    for first in range(0, count, WIDTH):
        draws = np.minimum(first + lanes, count - 1)
        residuals = _Residuals.of(bank.only(draws).residuals(), market.only(draws).residuals())
        offers = np.vstack(
            [chosen[draws], rng.integers(total, size=(_STEPS_TO_OWN_POSTERIOR, WIDTH))]
        )
        heights = residuals.log_posteriors(chains.points[:, offers.ravel()]).reshape(offers.shape)
        weights = heights - chains.log_densities[offers]
        at = np.zeros(WIDTH, int)
        for step in range(1, len(offers)):
            at[weights[step] + rng.standard_exponential(WIDTH) > weights[at, lanes]] = step
        chosen[draws] = offers[at, lanes]
    return chains.points[:, chosen]


def _scatter(rng: np.random.Generator, count: int) -> Floats:
    decay = 10 ** np.where(
        rng.random(count) < 0.3, rng.uniform(-0.7, 0, count), rng.uniform(-3.3, 0, count)
    )
    a = np.minimum(10 ** rng.uniform(-3, -0.5, count), 1 - decay)
    return np.array([a, 1 - decay - a])
