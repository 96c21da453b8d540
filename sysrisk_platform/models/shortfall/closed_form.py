"""Beta, marginal expected shortfall and capital shortfall from a filtered bank and market."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sysrisk_platform.models.numerics import Floats, kernel, vector_kernel
from sysrisk_platform.models.volatility import TRADING_DAYS_A_YEAR, Filtered, Pair

SMOOTHING_DAYS = 21
"""A trading month, about as long as a bank's volatility takes to catch up with the market's."""

# Residuals are binned, so that a tail mean costs a few hundred products and no normal integral.
_BINS_PER_BANDWIDTH = 12
_REACH = 6 * _BINS_PER_BANDWIDTH
_DEEPEST_RESIDUAL = -16.0
# Binning and interpolating smooth too, by a variance of a third of a bin squared.
_CURVE = ndtr(np.arange(_REACH, -_REACH - 1, -1) / math.sqrt(_BINS_PER_BANDWIDTH**2 - 1 / 3))
_KERNEL = np.concatenate([[1.0], _CURVE, [0.0]])


@dataclass(frozen=True)
class Forecasts:
    """Day x draw, for the days after the fit: forecasts of the next day."""

    volatility: Floats
    """Annualized."""
    market_volatility: Floats
    correlation: Floats
    beta: Floats
    beta_smooth: Floats
    """The mean of the last `SMOOTHING_DAYS` betas."""
    mes: Floats
    tail_days: Floats
    """The kernel's total weight: about how many past days stand behind MES."""


def forecast_pair(pair: Pair, first: int, market_threshold: float) -> Forecasts:
    return forecast(pair.filter(max(first + 1 - SMOOTHING_DAYS, 0)), first, market_threshold)


def forecast(filtered: Filtered, first: int, market_threshold: float) -> Forecasts:
    """The forecasts made on each day from position `first` on."""
    days, averaged = len(filtered.bank_residuals) - first, min(SMOOTHING_DAYS, first + 1)
    reached = days + averaged - 1
    bank = np.sqrt(filtered.bank_variance[-reached:])
    market = np.sqrt(filtered.market_variance[-reached:])
    correlation = filtered.full_correlation(reached)
    beta = correlation * bank / market
    # One after another, so that no bit of a day's mean depends on how many days follow it.
    beta_sum = np.zeros_like(beta[-days:])
    for back in range(averaged):
        beta_sum += beta[back : back + days]
    bank, market, correlation = bank[-days:], market[-days:], correlation[-days:]
    thresholds = market_threshold / market
    tail_days, market_tail, own_tail = _tail_means(
        filtered.bank_residuals,
        filtered.market_residuals,
        filtered.correlation,
        thresholds,
        first**-0.2 / _BINS_PER_BANDWIDTH,
        _KERNEL,
    )
    # Where the sample has nothing so extreme, the kernel's mean would lie above its own condition.
    market_tail = np.minimum(market_tail, thresholds)
    annual = math.sqrt(TRADING_DAYS_A_YEAR)
    return Forecasts(
        volatility=bank * annual,
        market_volatility=market * annual,
        correlation=correlation,
        beta=beta[-days:],
        beta_smooth=beta_sum / averaged,
        mes=-bank * (correlation * market_tail + np.sqrt(1 - correlation**2) * own_tail),
        tail_days=tail_days,
    )


def long_run_mes(beta: Floats, market_fall: float) -> Floats:
    return 1 - (1 - market_fall) ** beta


def capital_shortfall(
    lrmes: Floats, equity: Floats, debt: Floats, capital_ratio: Floats | float
) -> Floats:
    """Signed: SRISK is its positive part."""
    return capital_ratio * debt - (1 - capital_ratio) * (1 - lrmes) * equity


@kernel
def _tail_means(
    bank: Floats,
    market: Floats,
    correlation: Floats,
    thresholds: Floats,
    step: float,
    weights: Floats,
) -> Floats:
    """3 x day x draw: weight, and mean market and own residuals below the last days' thresholds.

    Each day uses the residuals up to and including its own.
    """
    days, lanes = bank.shape
    first, per_unit = days - len(thresholds), 1 / step
    zero = int(-_DEEPEST_RESIDUAL / step) + _REACH
    result = np.empty((3, len(thresholds), lanes))
    # Days are chosen for all lanes at once, and those that a lane does not need change nothing.
    highest, lowest = -np.inf, np.empty(days)
    for row in range(len(thresholds)):
        for k in range(lanes):
            highest = max(highest, thresholds[row, k])
    for t in range(days):
        lowest[t] = _least(market, t)
    for k in range(lanes):
        worst = np.inf
        for t in range(first):
            worst = min(worst, market[t, k]) if lowest[t] < worst else worst
        highest = max(highest, worst, _DEEPEST_RESIDUAL)
    cut = min(highest, 0.0) + (_REACH + 3) * step
    needed = np.flatnonzero((lowest < cut) | (np.arange(days) >= first))

    bins = np.empty((3, zero + 2 * _REACH))
    for k in range(lanes):
        bins[:] = 0.0
        worst = np.inf
        for t in needed:  # type: ignore[assignment]
            z = market[t, k]
            place = max(z, _DEEPEST_RESIDUAL) * per_unit + zero
            worst = min(worst, place)
            if z < cut:
                rho = correlation[t, k]
                own = (bank[t, k] - rho * z) / math.sqrt(1 - rho * rho)
                below = int(place)
                for cell, share in ((below, below + 1 - place), (below + 1, place - below)):
                    bins[0, cell] += share
                    bins[1, cell] += share * z
                    bins[2, cell] += share * own
            if t >= first:
                # Beyond the worst residual, all weights would vanish.
                place = min(max(thresholds[t - first, k] * per_unit + zero, worst), zero)
                count, common, own = _sums_below(bins, int(worst), place, weights)
                result[0, t - first, k] = count
                result[1, t - first, k] = common / count
                result[2, t - first, k] = own / count
    return result


@kernel
def _least(values: Floats, row: int) -> float:
    least = np.inf
    for k in range(values.shape[1]):
        least = values[row, k] if values[row, k] < least else least
    return least


@vector_kernel
def _sums_below(
    bins: Floats, lowest: int, place: float, weights: Floats
) -> tuple[float, float, float]:
    """Kernel-weighted sums of the three rows, interpolated between the two nearest thresholds."""
    start, share = int(place) - _REACH, place - int(place)
    count = common = own = 0.0
    # Unsigned positions spare the test for a negative index, which would stop vectorizing.
    for cell in range(np.uint64(min(lowest, start)), np.uint64(start)):
        count, common, own = count + bins[0, cell], common + bins[1, cell], own + bins[2, cell]
    for i in range(len(weights) - 1):
        near, weight = np.uint64(start + i), share * weights[i] + (1 - share) * weights[i + 1]
        count += weight * bins[0, near]
        common += weight * bins[1, near]
        own += weight * bins[2, near]
    return count, common, own
