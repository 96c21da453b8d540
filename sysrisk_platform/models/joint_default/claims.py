"""From Jobst and Gray, "Systemic contingent claims analysis", with an empirical copula."""

import numpy as np
from scipy.special import gamma
from scipy.stats import rankdata

from sysrisk_platform.models.credit import MertonSolution
from sysrisk_platform.models.numerics import Floats

_FEWEST_TO_FIT = 30


def contingent_liabilities(merton: MertonSolution, spread: Floats) -> tuple[Floats, Floats]:
    """Creditors' expected loss by the share price, and the part of it that the CDS does not price.

    The spread is a decimal a year.
    """
    debt = merton.discounted_debt
    put = np.maximum(debt - (merton.asset_value - merton.equity), 0)
    return put, np.maximum(put + debt * np.expm1(-spread * merton.horizon), 0)


def fit_extreme_value(values: Floats) -> tuple[float, float, float]:
    """Location, scale and shape, which is positive for a heavy tail.

    By Hosking, Wallis and Wood, "Estimation of the generalized extreme-value distribution by the
    method of probability-weighted moments". Unlike a likelihood's maximum, they always exist.
    """
    ordered, n = np.sort(values), len(values)
    once = np.arange(n) / (n - 1)
    mean, first, second = ordered.mean(), once @ ordered / n, (once * (np.arange(n) - 1)) @ ordered
    spread = 2 * first - mean
    c = spread / (3 * second / (n * (n - 2)) - mean) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2 or 1e-9
    scale = spread * k / (gamma(1 + k) * (1 - 2**-k))
    return float(mean + scale * (gamma(1 + k) - 1) / k), float(scale), float(-k)


def joint_tail(amounts: Floats, limits: Floats, level: float = 0.95) -> tuple[float, float]:
    """The VaR and expected shortfall of the sum of day x bank amounts, each at most its limit.

    A bank's zeros stay, and its other days take its fitted margin's value at their rank.
    """
    total = np.zeros(len(amounts))
    for column, limit in zip(amounts.T, limits, strict=True):
        values, positive = column.copy(), column > 0
        if positive.sum() >= _FEWEST_TO_FIT and np.ptp(column[positive]) > 0:
            location, scale, shape = fit_extreme_value(column[positive])
            ranks = rankdata(column[positive]) / (positive.sum() + 1)
            values[positive] = location + scale * np.expm1(-shape * np.log(-np.log(ranks))) / shape
        total += np.clip(values, 0, limit)
    value_at_risk = np.quantile(total, level)
    return float(value_at_risk), float(total[total >= value_at_risk].mean())
