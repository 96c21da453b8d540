"""Each function takes days along the last axis, and gives NaN where it has too few of them."""

import numpy as np
from scipy.special import ndtr

from sysrisk_platform.models.numerics import Floats


def _mean(values: Floats, least_share: float = 0.5) -> Floats:
    counts = (~np.isnan(values)).sum(axis=-1)
    enough = counts >= least_share * values.shape[-1]
    return np.nansum(values, axis=-1) / np.where(enough, counts, np.nan)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def amihud(returns: Floats, volumes: Floats) -> Floats:
    """Amihud, "Illiquidity and stock returns": the price's move for each unit of money traded."""
    return _mean(np.abs(returns) / _positive(volumes))


def turnover(volumes: Floats, caps: Floats) -> Floats:
    return _mean(_positive(volumes) / _positive(caps))


def hui_heubel(returns: Floats, volumes: Floats, caps: Floats) -> Floats:
    """The range of these days' closes over their turnover. The first day's return is not used."""
    moves = np.nan_to_num(returns)
    traded = np.nansum(volumes, axis=-1) + 0 * _mean(volumes)
    spread = np.expm1(np.ptp(moves.cumsum(axis=-1), axis=-1)) + 0 * _mean(returns)
    return spread / (_positive(traded) / _mean(_positive(caps), 0.1))


def roll(returns: Floats) -> tuple[Floats, Floats]:
    """Roll, "A simple implicit measure of the effective bid-ask spread in an efficient market".

    Also the p-value that returns do not reverse, which allows for changing volatility.
    """
    later, earlier = (
        part - part.mean(axis=-1, keepdims=True) for part in (returns[..., 1:], returns[..., :-1])
    )
    products = later * earlier
    covariance = products.sum(axis=-1) / (products.shape[-1] - 1)
    score = products.sum(axis=-1) / _positive(np.sqrt((products**2).sum(axis=-1)))
    return 2 * np.sqrt(_positive(-covariance)), ndtr(score)


def variance_ratio(returns: Floats, days: int = 5) -> tuple[Floats, Floats]:
    """Lo and MacKinlay, "Stock market prices do not follow random walks", with its robust test."""
    n = returns.shape[-1]
    centred = returns - returns.mean(axis=-1, keepdims=True)
    squares = centred**2
    total = _positive(squares.sum(axis=-1))
    sums = sum(centred[..., lag : n - days + 1 + lag] for lag in range(days))
    ratio = np.square(sums).sum(axis=-1) / (days * (n - days + 1) * (1 - days / n))
    ratio /= total / (n - 1)
    variance = sum(
        4 * (1 - lag / days) ** 2 * (squares[..., lag:] * squares[..., :-lag]).sum(axis=-1)
        for lag in range(1, days)
    )
    return ratio, 2 * ndtr(-np.abs(ratio - 1) * total / _positive(np.sqrt(variance)))
