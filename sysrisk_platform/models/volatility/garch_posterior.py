"""Posteriors of the GTARCH volatility models, and their comparison by MBIC."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, maximize
from sysrisk_platform.models.sampling import CHAINS, Sample, Target, sample, spread_evenly

from .garch import COLLAPSED_VARIANCE, best_optimum, free_derivatives, named, within_gap
from .garch_kernels import logliks
from .garch_model import (
    Standardized,
    Variant,
    percent_factor,
    risk_aversion,
    standardize,
    variant_named,
    volatility_path,
)
from .posterior_kernels import garch_log_posteriors
from .widening import volatility_widening, widen_volatility

PRIOR_VARIANCE = 10.0
"""Of every parameter, on percent returns."""
MIN_DRAWS = 32

_MANY_TIES = 0.15
_COLLAPSE = "the variance vanishes in a long run of unchanged quotes; look for stale data"


@dataclass(frozen=True)
class GarchPosterior:
    """Draws from a volatility model's posterior, on the scale of the returns given."""

    model: str
    names: tuple[str, ...]
    """The free parameters."""
    draws: Floats
    """Chain x draw x free parameter, after `widening`."""
    params: dict[str, float]
    """Posterior means of mu, omega, a1, a2, b1 and b2; those that the model ties are equal."""
    std_errors: dict[str, float]
    """Their posterior deviations, after `widening`."""
    mode: dict[str, float]
    loglik: float
    """At the posterior mean."""
    mbic_mean: float
    mbic_mode: float
    """Both are of percent returns, whatever was given; lower is better."""
    risk_aversion: float
    """The correlation of a return with the log change in variance that follows it."""
    r_hat: float
    """The largest split R-hat of the free parameters."""
    ess: float
    """Their least effective sample size."""
    reason: str | None
    """Why the draws cannot be trusted, such as an R-hat above 1.05 or an ESS under 400."""
    backcast: float
    """The variance from which the recursion starts."""
    widening: float = 1.0
    """How far the draws of all but mu were spread to allow for fat tails."""

    @property
    def converged(self) -> bool:
        return self.reason is None

    def thinned(self, count: int) -> Floats:
        """All six parameters of `count` draws from all chains, 6 x draw."""
        pooled = self.draws.reshape(-1, len(self.names))
        return variant_named(self.model).expansion @ pooled[spread_evenly(len(pooled), count)].T


def sample_garch(
    returns: ArrayLike,
    model: str = "gjr",
    seed: int | np.random.Generator = 0,
    *,
    draws: int = 128,
    unit: str | None = None,
    robust: bool = True,
) -> GarchPosterior:
    """Sample the posterior of `fit_garch`'s model: `draws` from each of 32 chains.

    The priors are normal with mean 0 and variance 10 on percent returns. `unit` is "decimal" or
    "percent"; by default it is the power of 100 that puts the deviation between 0.2% and 20%.
    With `robust` false, the draws are those of the Gaussian likelihood, which fat tails make too
    narrow. MBIC rests on those either way.
    """
    variant, data = variant_named(model), standardize(returns)
    if draws < MIN_DRAWS:
        raise ValueError(f"draws must be at least {MIN_DRAWS} a chain, not {draws}")
    in_percent = percent_factor(data.scale, unit)
    rng = np.random.default_rng(seed)
    return sample_standardized(data, variant, rng, draws, in_percent, robust=robust)


def sample_standardized(
    data: Standardized,
    variant: Variant,
    rng: np.random.Generator,
    draws: int,
    in_percent: float,
    *,
    robust: bool = True,
) -> GarchPosterior:
    """`in_percent` multiplies the returns that were given to percent."""
    density = _Density(data, variant, data.scale * in_percent)
    chains = sample(density.target(), rng, draws)
    mean, mode = chains.points.mean(axis=1), density.mode(chains)
    params = variant.expansion @ mean
    volatility = volatility_path(data.returns, params, data.backcast)
    widening = volatility_widening((data.returns - params[0]) / volatility[:-1]) if robust else 1.0
    six = widen_volatility(variant.expansion @ chains.points, widening) * data.units[:, None]
    return GarchPosterior(
        model=variant.name,
        names=variant.free,
        draws=(six.T @ variant.reduction.T).reshape(CHAINS, draws, -1),
        params=named(params * data.units),
        std_errors=named(six.std(axis=1, ddof=1)),
        mode=named(variant.expansion @ mode * data.units),
        loglik=density.loglik(mean) - len(data.returns) * math.log(data.scale),
        mbic_mean=density.mbic(mean, chains),
        mbic_mode=density.mbic(mode, chains),
        risk_aversion=risk_aversion(data.returns, volatility),
        r_hat=chains.r_hat,
        ess=chains.ess,
        reason=_COLLAPSE if volatility.min() ** 2 <= COLLAPSED_VARIANCE else chains.reason,
        backcast=data.backcast * data.scale**2,
        widening=widening,
    )


def best_by_mbic(posteriors: Iterable[GarchPosterior]) -> GarchPosterior:
    """At the mode, since a mean can fall between jumps of the likelihood. Converged ones first."""
    return min(posteriors, key=lambda posterior: (not posterior.converged, posterior.mbic_mode))


def _scatter(data: Standardized, variant: Variant, rng: np.random.Generator, count: int) -> Floats:
    """From no memory to nearly endless, with shocks that matter little to ones that are all."""
    decay, shock = 10 ** rng.uniform(-2.7, 0, count), 10 ** rng.uniform(-2.2, 0, count)
    level = 10 ** rng.uniform(-1.5, 0.3, count)
    a, b = (1 - decay) * shock, (1 - decay) * (1 - shock)
    a_tilt, b_tilt = rng.uniform(-1, 1, (2, count)) * [a, b * np.sqrt(shock)]
    centre = rng.choice([data.returns.mean(), np.median(data.returns)], count)
    mu = centre + rng.standard_normal(count) * 2 / math.sqrt(len(data.returns))
    six = [mu, level * decay, a + a_tilt, a - a_tilt, b + b_tilt, b - b_tilt]
    return variant.reduction @ np.array(six)


@lru_cache(maxsize=2)
def _smooth_maximum(data: Standardized, model: str) -> Floats:
    """The six parameters of greatest likelihood, a hair off any bound. Two variants share each."""
    variant = variant_named(model)
    six = variant.expansion @ best_optimum(data, variant).point
    six[1:] = six[1:] * (1 - 1e-9) + 1e-12
    return six


class _Density:
    """The posterior of the free parameters of standardized returns."""

    def __init__(self, data: Standardized, variant: Variant, percent_scale: float) -> None:
        self._data, self._variant, self._percent_scale = data, variant, percent_scale
        self._to_percent = np.ones(len(variant.free))
        self._to_percent[:2] = percent_scale, percent_scale**2
        self._precisions = self._to_percent**2 / PRIOR_VARIANCE

    def target(self) -> Target:
        singles, region = self._data.returns.astype(np.float32), self._variant.region
        log_density = partial(
            garch_log_posteriors,
            singles,
            self._data.backcast,
            self._variant.positions,
            region.normals,
            region.limits,
            self._precisions,
        )
        scatter = partial(_scatter, self._data, self._variant)
        known = _smooth_maximum(self._data, "gjr" if "a1" in self._variant.free else "garch")
        landmark = float(log_density(self._variant.reduction @ known[:, None])[0])
        if not self._variant.switches_b:
            return Target(log_density, scatter, landmark=landmark)
        values, repeats = np.unique(singles, return_counts=True)
        jumps = np.concatenate([values[:1] - 1, values, values[-1:] + 1], dtype=float)
        # On the two sides of a much repeated return, such as zero, lie quite different models.
        agreeing = 4 if repeats.max() > _MANY_TIES * len(singles) else 2
        return Target(log_density, scatter, jumps, agreeing, landmark)

    def loglik(self, point: Floats) -> float:
        params = self._variant.expansion @ point[:, None]
        return float(logliks(self._data.returns, params, self._data.backcast)[0])

    def mode(self, chains: Sample) -> Floats:
        """The maximum nearest to the highest draw."""
        start, region = chains.points[:, chains.log_densities.argmax()], self._variant.region
        if self._variant.switches_b:
            returns = self._data.returns
            low = returns[returns < start[0]].max(initial=start[0] - 1) + 1e-9
            high = returns[returns >= start[0]].min(initial=start[0] + 1) - 1e-9
            region = within_gap(region, min(low, start[0]), max(high, start[0]))
        return maximize(self._derivatives, start, region).point

    def _derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        loglik, gradient, hessian = free_derivatives(self._data, self._variant)(point)
        pull = self._precisions * point
        height = loglik - float(pull @ point) / 2
        return height, gradient - pull, hessian - np.diag(self._precisions)

    def mbic(self, point: Floats, chains: Sample) -> float:
        """With the marginal likelihood by Laplace's method and the draws' covariance."""
        size = len(point)
        loglik = self.loglik(point) - len(self._data.returns) * math.log(self._percent_scale)
        # The prior's and Laplace's factors of 2 pi cancel.
        log_prior = -(self._precisions @ point**2 + size * math.log(PRIOR_VARIANCE)) / 2
        volume = np.linalg.slogdet(np.cov(chains.points * self._to_percent[:, None]))[1] / 2
        return float(-2 * (loglik + log_prior + volume) + 2 * (size + 1))
