"""Engle's dynamic conditional correlation of a bank with the market, by two-step likelihood."""

from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    Region,
    maximize,
    require_aligned,
    sandwich_errors,
)

from . import dcc_kernels
from .garch import GarchFit, fit_standardized
from .garch_model import MAX_PERSISTENCE, standardize, variant_named

REGION = Region(np.array([[1.0, 0], [0, 1], [-1, -1]]), np.array([0, 0, -MAX_PERSISTENCE]))
_PERFECT_CORRELATION = 1 - 1e-6
# Pairs of a and b, in bands of long, middling and short memory: each band can hold a maximum.
_STARTS = np.array(
    [
        [(0.002, 0.996), (0.006, 0.992), (0.004, 0.985), (0.012, 0.983), (0.022, 0.975)],
        [(0.004, 0.93), (0.015, 0.955), (0.03, 0.945), (0.025, 0.89), (0.06, 0.89)],
        [(0.01, 0.7), (0.05, 0.75), (0.1, 0.6), (0.015, 0.2), (0.07, 0.2)],
    ]
)
# One more makes 16, which fill whole vector registers.
_START_LANES = np.resize(_STARTS, (16, 2)).T.copy()
_WORTH_A_CLIMB = 4.0
_NO_REACTION = 1e-10
_NEAR_CONSTANT = np.array([np.full(32, 1e-5), 1 - np.geomspace(1e-3, 1, 32)])


@dataclass(frozen=True)
class CorrelationFit:
    """The second step alone."""

    params: dict[str, float]
    std_errors: dict[str, float]
    loglik: float
    converged: bool
    target: Floats


@dataclass(frozen=True)
class DccFit:
    """A bank's and the market's volatility models, and the correlation between them."""

    params: dict[str, float]
    """`a` weighs the latest residuals, and `b` the previous Q."""
    std_errors: dict[str, float]
    """Robust errors that take the volatility models as known; NaN on a bound."""
    loglik: float
    """Of both series together."""
    converged: bool
    """Whether all three fits did."""
    correlation: Floats
    """Each day's conditional correlation, given the days before it."""
    forecast: float
    """The correlation of the day after the last."""
    bank: GarchFit
    market: GarchFit


def fit_dcc(bank: ArrayLike, market: ArrayLike, model: str = "gjr") -> DccFit:
    """Fit a volatility model to each series of returns, then a DCC(1,1) to their residuals."""
    variant = variant_named(model)
    series = standardize(bank, "bank"), standardize(market, "market")
    require_aligned(bank=bank, market=market)
    bank_fit, market_fit = (fit_standardized(data, variant) for data in series)
    fit = fit_correlation(bank_fit.residuals, market_fit.residuals)
    path, _ = dcc_kernels.filter_correlations(
        bank_fit.residuals[:, None].copy(),
        market_fit.residuals[:, None].copy(),
        np.array([[fit.params["a"]], [fit.params["b"]]]),
        fit.target[:, None].copy(),
    )
    return DccFit(
        params=fit.params,
        std_errors=fit.std_errors,
        loglik=bank_fit.loglik + market_fit.loglik + fit.loglik,
        converged=bank_fit.converged and market_fit.converged and fit.converged,
        correlation=path[:-1, 0],
        forecast=float(path[-1, 0]),
        bank=bank_fit,
        market=market_fit,
    )


def correlation_target(bank: Floats, market: Floats) -> Floats:
    """The second moments of standardized residuals, by day or day x lane, to which Q reverts."""
    lanes = (series.reshape(len(series), -1) for series in (bank, market))
    target = dcc_kernels.second_moments(*lanes).reshape(3, *bank.shape[1:])
    if (target[2] ** 2 > _PERFECT_CORRELATION * target[0] * target[1]).any():
        raise DataError("the bank's returns copy the market's, so there is no correlation to model")
    return target


def fit_correlation(bank: Floats, market: Floats) -> CorrelationFit:
    """Fit a and b to standardized residuals."""
    target = correlation_target(bank, market)

    derivatives = partial(dcc_kernels.totals, bank, market, target)
    heights = dcc_kernels.logliks(bank, market, _START_LANES, target)[:-1]
    optima = [
        maximize(derivatives, starts[band.argmax()].copy(), REGION)
        for starts, band in zip(_STARTS, heights.reshape(len(_STARTS), -1), strict=True)
        if band.max() > heights.max() - _WORTH_A_CLIMB
    ]
    best = max(optima, key=attrgetter("loglik"))
    if best.point[0] < _NO_REACTION:
        # At a = 0 every b is as good, but only from some of them does the likelihood rise with a.
        nudged = dcc_kernels.logliks(bank, market, _NEAR_CONSTANT, target)
        if nudged.max() > best.loglik:
            best = maximize(derivatives, _NEAR_CONSTANT[:, nudged.argmax()].copy(), REGION)
    scores = dcc_kernels.derivatives(bank, market, best.point, target)[1]
    a, b = np.maximum(best.point, 0).tolist()
    errors = sandwich_errors(best, scores @ scores.T, REGION).tolist()
    if a < _NO_REACTION:
        # The correlation is constant, whatever b is.
        a, b, errors = 0.0, 0.0, [np.nan, np.nan]
    return CorrelationFit(
        {"a": a, "b": b}, {"a": errors[0], "b": errors[1]}, best.loglik, best.converged, target
    )
