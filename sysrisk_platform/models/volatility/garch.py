"""GTARCH volatility models by Gaussian quasi-maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, Optimum, Region, maximize, sandwich_errors

from . import garch_kernels
from .garch_model import (
    PARAMETER_NAMES,
    VARIANTS,
    Standardized,
    Variant,
    risk_aversion,
    standardize,
    variant_named,
)

COLLAPSED_VARIANCE = 1e-6
"""As a share of the sample variance."""

_Derivatives = Callable[[Floats], tuple[float, Floats, Floats]]
_LOGLIK = attrgetter("loglik")
_GAPS_TRIED = 8
# How far mu is searched, in standard errors of the sample mean.
_REACH = 5
_TILTS = (0.03, 0.07, 0.15, 0.3)
_USUAL_KURTOSIS = 7.0


@dataclass(frozen=True)
class GarchFit:
    """A fitted volatility model, on the scale of the returns given."""

    model: str
    params: dict[str, float]
    """mu, omega, a1, a2, b1 and b2; those that the model ties are equal."""
    std_errors: dict[str, float]
    """Robust (sandwich) errors; NaN for a parameter on its bound."""
    loglik: float
    converged: bool
    volatility: Floats
    """Each day's conditional standard deviation, given the days before it."""
    forecast: float
    """The standard deviation of the day after the last."""
    residuals: Floats
    """Returns less mu, divided by `volatility`."""
    backcast: float
    """The variance from which the recursion starts."""

    @property
    def risk_aversion(self) -> float:
        """The correlation of a return with the log change in variance that follows it."""
        path = np.append(self.volatility, self.forecast)
        return risk_aversion(self.residuals * self.volatility, path)


def fit_garch(returns: ArrayLike, model: str = "gjr") -> GarchFit:
    """Fit a constant mean and a `gtarch`, `gjr`, `gtarch0` or `garch` variance to daily returns.

    With e the previous residual and h the previous variance, the variance is
    `omega + a1*e^2 + b1*h` after e < 0 and `omega + a2*e^2 + b2*h` otherwise.
    """
    return fit_standardized(standardize(returns), variant_named(model))


def fit_standardized(data: Standardized, variant: Variant) -> GarchFit:
    optimum = best_optimum(data, variant)
    params = variant.expansion @ optimum.point
    params[1:] = np.maximum(params[1:], 0)
    volatility, residuals, spread = garch_kernels.residuals_and_spread(
        data.returns, params, data.backcast
    )
    spread = variant.expansion.T @ spread @ variant.expansion
    errors = sandwich_errors(optimum, spread, variant.region)
    a, b = params[2::2] if residuals[-1] < 0 else params[3::2]
    units = data.units
    return GarchFit(
        model=variant.name,
        params=named(params * units),
        std_errors=named(errors[variant.positions] * units),
        loglik=optimum.loglik - len(residuals) * math.log(data.scale),
        # A long run of equal returns lets the variance vanish and the likelihood grow without end.
        converged=optimum.converged and bool(volatility.min() ** 2 > COLLAPSED_VARIANCE),
        volatility=volatility * data.scale,
        forecast=math.sqrt(params[1] + (a * residuals[-1] ** 2 + b) * volatility[-1] ** 2)
        * data.scale,
        residuals=residuals,
        backcast=data.backcast * data.scale**2,
    )


def best_optimum(data: Standardized, variant: Variant) -> Optimum:
    if not variant.switches_b:
        return max(smooth_optima(data, variant), key=_LOGLIK)
    # Starting from the variants nested in this one guarantees that it fits at least as well.
    nested = ("gjr", "gtarch0") if variant.name == "gtarch" else ("garch",)
    starts = [VARIANTS[n].expansion @ best_optimum(data, VARIANTS[n]).point for n in nested]
    starts += _tilted_starts(data, starts[0])
    return max((_climb_gaps(data, variant, variant.reduction @ s) for s in starts), key=_LOGLIK)


def _tilted_starts(data: Standardized, smooth: Floats) -> list[Floats]:
    """Only with b1 and b2 apart does it show which mu lets the difference explain the most."""
    means = smooth[0] + np.linspace(-_REACH, _REACH, 128) / math.sqrt(len(data.returns))
    starts = []
    for side in (1, -1):
        candidates = np.repeat(smooth[:, None], len(means) * len(_TILTS), axis=1)
        candidates[0] = np.tile(means, len(_TILTS))
        candidates[4:] *= 1 + np.outer([side, -side], np.repeat(_TILTS, len(means)))
        heights = garch_kernels.logliks(data.returns, candidates, data.backcast)
        starts.append(candidates[:, heights.argmax()])
    return starts


def named(values: Floats) -> dict[str, float]:
    return dict(zip(PARAMETER_NAMES, values.tolist(), strict=True))


def free_derivatives(data: Standardized, variant: Variant) -> _Derivatives:
    return partial(garch_kernels.free_derivatives, data.returns, data.backcast, variant.positions)


def _start_grid() -> Floats:
    """6 x 64 starts, from slow to fast decay, at long-run variances around the sample's."""
    return np.array(
        [
            (0, level * (1 - total), a * (1 + tilt), a * (1 - tilt), total - a, total - a)
            for a, total in (
                *((0.01, 0.998), (0.03, 0.995), (0.06, 0.995), (0.06, 0.98)),
                *((0.1, 0.99), (0.1, 0.95), (0.16, 0.99), (0.16, 0.9)),
                *((0.25, 0.98), (0.4, 0.97), (0.03, 0.9), (0.05, 0.6)),
                *((0.25, 0.7), (0.6, 0.9), (0.1, 0.15), (0.4, 0.45)),
            )
            for level in (0.4, 1.0)
            for tilt in (0.0, 0.7)
        ]
    ).T.copy()


_STARTS = _start_grid()
_MEMORY_BANDS = np.digitize(_STARTS[4], [0.3, 0.7, 0.86, 0.93])


def smooth_optima(data: Standardized, variant: Variant) -> list[Optimum]:
    """Local maxima of `gjr` or `garch`, from the best of a grid of starts."""
    starts = variant.reduction @ _STARTS
    starts[0] = data.returns.sum() / len(data.returns)
    heights = garch_kernels.logliks(data.returns, variant.expansion @ starts, data.backcast)
    climb = partial(maximize, free_derivatives(data, variant), region=variant.region)
    first = climb(starts[:, heights.argmax()])
    if first.converged and not has_outliers(data, variant.expansion @ first.point):
        return [first]
    bands = set(_MEMORY_BANDS.tolist()) - {_MEMORY_BANDS[heights.argmax()]}
    others = [np.where(band == _MEMORY_BANDS, heights, -np.inf).argmax() for band in sorted(bands)]
    return [first, *(climb(starts[:, start]) for start in others)]


def has_outliers(data: Standardized, params: Floats) -> bool:
    """A short or a long memory can each explain a few huge moves, which gives several maxima."""
    return garch_kernels.residual_kurtosis(data.returns, params, data.backcast) > _USUAL_KURTOSIS


def within_gap(region: Region, low: float, high: float) -> Region:
    """The part of a region with mu between two values."""
    along_mu = np.eye(region.normals.shape[1])[0]
    normals = np.vstack([region.normals, along_mu, -along_mu])
    return Region(normals, np.append(region.limits, [low, -high]))


def _climb_gaps(data: Standardized, variant: Variant, start: Floats) -> Optimum:
    """The likelihood is smooth only while mu stays in one gap between sorted returns.

    Maximize inside a gap, score all nearby gaps at that maximum, and go on to the best of them.
    """
    reach = _REACH / math.sqrt(len(data.returns))
    inner = np.unique(data.returns[np.abs(data.returns - start[0]) < reach])
    edges = np.concatenate([[start[0] - reach], inner, [start[0] + reach]])
    # The margin keeps mu in its gap when it is scaled back and rounded.
    lows, highs = edges[:-1] + 1e-9, edges[1:] - 1e-9
    lows, highs = lows[lows < highs], highs[lows < highs]

    def climb(gap: int, point: Floats) -> Optimum:
        region = within_gap(variant.region, lows[gap], highs[gap])
        inside = np.append(np.clip(point[0], lows[gap], highs[gap]), point[1:])
        return maximize(free_derivatives(data, variant), inside, region)

    tried = {int(np.searchsorted(highs, start[0]))}
    best = climb(min(tried), start)
    while True:
        candidates = np.repeat((variant.expansion @ best.point)[:, None], len(lows), axis=1)
        candidates[0] = np.clip(best.point[0], lows, highs)
        heights = garch_kernels.logliks(data.returns, candidates, data.backcast)
        gaps = set(np.argsort(-heights)[:_GAPS_TRIED].tolist()) - tried
        if not gaps:
            return best
        tried |= gaps
        best = max([best, *(climb(gap, best.point) for gap in sorted(gaps))], key=_LOGLIK)
