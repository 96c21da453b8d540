"""Merton's model under another equity volatility, with the value of assets held."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats, as_vector

from .merton import MertonSolution, with_assets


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
    ones = np.ones(len(vols))
    assets, value, debt, interest = np.outer([asset_value, equity, liabilities, rate], ones)
    return with_assets(assets, value, vols, debt, interest, horizon)
