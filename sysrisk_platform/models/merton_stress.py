"""Merton's model under another equity volatility, with the value of assets held."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sysrisk_platform.models._arrays import DataError, Floats, as_vector
from sysrisk_platform.models.merton import MertonSolution


def stratum_means(values: Floats, strata: int) -> Floats:
    """The mean of each of these equally large bands, from the lowest values up."""
    return np.array([band.mean() for band in np.array_split(np.sort(values), strata)])


def stress_merton(
    equity: float,
    equity_vol: ArrayLike,
    liabilities: float,
    rate: float,
    asset_value: float,
    horizon: float = 1.0,
) -> MertonSolution:
    """For each equity volatility, the asset volatility at which these assets would produce it.

    Only the volatility equation is solved: s N(d1) = equity_vol x equity / asset_value.
    """
    vols = as_vector(np.atleast_1d(equity_vol), "equity_vol")
    positive = np.array([equity, liabilities, asset_value, horizon, vols.min()])
    if not (np.isfinite(positive).all() and positive.min() > 0 and math.isfinite(rate)):
        raise DataError("the rate must be finite, and every other argument finite and positive")
    moneyness, root = math.log(asset_value / liabilities) + rate * horizon, math.sqrt(horizon)

    def implied(exposure: float) -> float:
        def error(s: float) -> float:
            return s * 0.5 * math.erfc(-(moneyness / s + s / 2) / math.sqrt(2)) - exposure

        # The left side rises with s, and N(d1) is at least a half once s^2 >= 2 |moneyness|.
        highest = max(3 * exposure, math.sqrt(2 * abs(moneyness)))
        return brentq(error, exposure / 2, highest, xtol=exposure * 1e-14, maxiter=500)

    s = np.array([implied(vol * root * equity / asset_value) for vol in vols])
    return MertonSolution(
        asset_value=np.full(len(s), asset_value, dtype=float),
        asset_vol=s / root,
        distance_to_default=moneyness / s - s / 2,
        converged=np.ones(len(s), dtype=bool),
        liabilities=np.full(len(s), liabilities, dtype=float),
        rate=np.full(len(s), rate, dtype=float),
        horizon=horizon,
    )
