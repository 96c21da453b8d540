"""Beta, marginal expected shortfall and capital shortfall from a filtered bank and market."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel, vector_kernel
from sysrisk_platform.models.dcc_pair import Filtered
from sysrisk_platform.models.garch_model import TRADING_DAYS_A_YEAR

# Residuals are binned, so that a tail mean costs a few hundred products and no normal integral.
_BINS_PER_BANDWIDTH = 12
_REACH = 6 * _BINS_PER_BANDWIDTH
_DEEPEST_RESIDUAL = -16.0
# Binning and interpolating smooth too, by a variance of a third of a bin squared.
_KERNEL = ndtr(np.arange(_REACH, -_REACH - 1, -1) / math.sqrt(_BINS_PER_BANDWIDTH**2 - 1 / 3))


@dataclass(frozen=True)
class Forecasts:
    """Day x draw, for the days after the fit: forecasts of the next day."""

    volatility: Floats
    """Annualized."""
    market_volatility: Floats
    correlation: Floats
    beta: Floats
    mes: Floats
    tail_days: Floats
    """The kernel's total weight: about how many past days stand behind MES."""


def forecast(filtered: Filtered, first: int, market_threshold: float) -> Forecasts:
    """The forecasts made on each day from position `first` on."""
    bank = np.sqrt(filtered.bank_variance[first:])
    market = np.sqrt(filtered.market_variance[first:])
    correlation = filtered.correlation[first + 1 :]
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
        beta=correlation * bank / market,
        mes=-bank * (correlation * market_tail + np.sqrt(1 - correlation**2) * own_tail),
        tail_days=tail_days,
    )


def long_run_mes(beta: Floats, market_fall: float) -> Floats:
    return 1 - (1 - market_fall) ** beta


def capital_shortfall(lrmes: Floats, equity: Floats, debt: Floats, capital_ratio: float) -> Floats:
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
    first = days - len(thresholds)
    zero = int(-_DEEPEST_RESIDUAL / step) + _REACH
    result = np.empty((3, len(thresholds), lanes))
    bins = np.empty((3, zero + 2 * _REACH))
    for k in range(lanes):
        bins[:] = 0.0
        highest, worst = -np.inf, np.inf
        for row in range(len(thresholds)):
            highest = max(highest, thresholds[row, k])
        for t in range(days):
            z = market[t, k]
            place = max(z, _DEEPEST_RESIDUAL) / step + zero
            worst = min(worst, place)
            if place < min(max(highest / step + zero, worst), zero) + _REACH + 3:
                rho = correlation[t, k]
                own = (bank[t, k] - rho * z) / math.sqrt(1 - rho * rho)
                below = int(place)
                for cell, share in ((below, below + 1 - place), (below + 1, place - below)):
                    bins[0, cell] += share
                    bins[1, cell] += share * z
                    bins[2, cell] += share * own
            if t >= first:
                # Beyond the worst residual, all weights would vanish.
                place = min(max(thresholds[t - first, k] / step + zero, worst), zero)
                for i in range(3):
                    result[i, t - first, k] = _sum_below(bins[i], int(worst), place, weights)
                result[1, t - first, k] /= result[0, t - first, k]
                result[2, t - first, k] /= result[0, t - first, k]
    return result


@vector_kernel
def _sum_below(bins: Floats, lowest: int, place: float, weights: Floats) -> float:
    """The kernel-weighted sum of the bins, interpolated between the two nearest thresholds."""
    start, share = int(place) - _REACH, place - int(place)
    total = share * bins[start]
    deep, near = bins[lowest:start], bins[start:]
    for i in range(len(deep)):
        total += deep[i]
    for i in range(len(weights)):
        total += weights[i] * ((1 - share) * near[i] + share * near[i + 1])
    return total
