"""What a fitted VAR-BEKK says about later days: filtering and impulse responses."""

import math
from dataclasses import dataclass

import numpy as np

from sysrisk_platform.models.numerics import DataError, Floats, kernel

from .fit import BekkFit, BekkParams, correlation_of, volatility_of


@dataclass(frozen=True)
class Filtered:
    next_covariance: Floats
    """For each row, the covariance forecast made after it."""
    log_density: Floats
    """Of each row's observed values, under the forecast made before it."""


def filter_bekk(params: BekkParams, mean: Floats, covariance: Floats, rows: Floats) -> Filtered:
    """Run frozen parameters through new rows, from the first row's forecast mean and covariance.

    A NaN is a closed market. Its residual, and the residual's square, take their expected values
    given the series that did trade, so no day of theirs is lost.
    """
    given = (mean, covariance, rows, params.intercept, params.lag, params.K @ params.K.T)
    arrays = [np.array(values, float, order="C") for values in (*given, params.A, params.B)]
    return Filtered(*_filter(*arrays))


@kernel
def _condition(row: Floats, mean: Floats, residual: Floats, unknown: Floats, gain: Floats) -> float:
    """Takes in a row's values one by one, and returns their log density.

    `residual` and `unknown` go from the residuals' forecast mean and covariance to what is left.
    """
    k, density = len(row), 0.0
    for p in range(k):
        if not math.isnan(row[p]):
            variance, surprise = unknown[p, p], row[p] - mean[p] - residual[p]
            density -= 0.5 * (math.log(2 * math.pi * variance) + surprise**2 / variance)
            for i in range(k):
                gain[i] = unknown[i, p] / variance
            for i in range(k):
                residual[i] += gain[i] * surprise
                for j in range(k):
                    unknown[i, j] -= gain[i] * gain[j] * variance
    return density


@kernel
def _filter(
    mean: Floats,
    h: Floats,
    rows: Floats,
    intercept: Floats,
    lag: Floats,
    constant: Floats,
    a: Floats,
    b: Floats,
) -> tuple[Floats, Floats]:
    n, k = rows.shape
    forecasts, densities = np.empty((n, k, k)), np.empty(n)
    residual, earlier, gain, unknown = np.empty(k), np.empty(k), np.empty(k), np.empty((k, k))
    for t in range(n):
        for i in range(k):
            residual[i], earlier[i] = 0.0, mean[i]
            for j in range(k):
                unknown[i, j] = h[i, j]
        densities[t] = _condition(rows[t], mean, residual, unknown, gain)
        for i in range(k):
            mean[i] = intercept[i]
            for p in range(k):
                mean[i] += lag[i, p] * (earlier[p] + residual[p])
            for j in range(i + 1):
                total = constant[i, j]
                for p in range(k):
                    for q in range(k):
                        outer = residual[p] * residual[q] + unknown[p, q]
                        total += a[p, i] * outer * a[q, j] + b[p, i] * h[p, q] * b[q, j]
                forecasts[t, i, j] = forecasts[t, j, i] = total
        h = forecasts[t]
    return forecasts, densities


@dataclass(frozen=True)
class ImpulseResponses:
    """Changes caused by a shock on day 0, indexed by shock, day and series, on the data's scale."""

    mean: Floats
    volatility: Floats
    correlation: Floats
    """With a last axis for the pair's second series."""


def bekk_impulse_responses(fit: BekkFit, days: int = 50) -> ImpulseResponses:
    """Responses to one standard deviation of each Cholesky shock, in the order of the columns.

    Day 0 has the residuals' sample covariance. The shock is added to that day's residual, and the
    expected covariance that follows is compared with the one that follows without it.
    """
    if days < 1:
        raise DataError(f"days must be at least 1, but is {days}")
    params, usual = fit.params, np.atleast_2d(np.cov(fit.residuals.T))
    shocks = np.linalg.cholesky(usual).T

    # All shocks at once, after the path without one.
    jumps = np.vstack([np.zeros(len(usual)), shocks])
    first = params.next_covariance(usual + jumps[:, :, None] * jumps[:, None, :], usual)
    step = np.kron(params.A, params.A) + np.kron(params.B, params.B)
    constant = (params.K @ params.K.T).ravel()
    path = [np.tile(usual.ravel(), (len(jumps), 1)), first.reshape(len(jumps), -1)]
    means = [shocks, shocks @ params.lag.T]
    while len(path) <= days:
        path.append(constant + path[-1] @ step)
        means.append(means[-1] @ params.lag.T)
    expected = np.stack(path, axis=1).reshape(len(jumps), days + 1, *usual.shape)
    calm, shocked = expected[0], expected[1:]
    return ImpulseResponses(
        mean=np.stack(means, axis=1),
        volatility=volatility_of(shocked) - volatility_of(calm),
        correlation=correlation_of(shocked) - correlation_of(calm),
    )
