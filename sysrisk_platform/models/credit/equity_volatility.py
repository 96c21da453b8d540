"""The equity volatility that Merton's model needs: the mean variance of a GJR and an EWMA.

A fitted model learns from calm years to ignore returns, and from any sample to expect its level
again. The moving average has no parameter to learn either with.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats, kernel
from sysrisk_platform.models.volatility import GarchFit

MEMORY = 0.94
"""RiskMetrics' weight of yesterday's variance."""
_LANES = 128


@dataclass(frozen=True)
class BlendedVariance:
    weights: Floats
    """The GJR's omega, its weight of a fall and of a rise, and its memory."""
    mean: float
    start: float
    """Both variances on the first day."""

    @classmethod
    def of(cls, gjr: GarchFit) -> "BlendedVariance":
        weights = np.array([gjr.params[name] for name in ("omega", "a1", "a2", "b1")])
        return cls(weights, gjr.params["mu"], float(gjr.volatility[0] ** 2))

    def filter(self, returns: Floats) -> Floats:
        """Both variances for each day given the days before, and last for the next day."""
        return _filter(returns - self.mean, np.array(self.weights), self.start)

    def shocks(self, returns: Floats) -> Floats:
        """Each return over its forecast deviation, scaled to a mean square of one."""
        shocks = (returns - self.mean) / np.sqrt(self.filter(returns)[:-1].mean(axis=1))
        return shocks / np.sqrt(np.mean(shocks**2))

    def path_volatilities(
        self, variances: Floats, shocks: Floats, days: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        """The realised daily volatility of paths that start at `variances` and redraw `shocks`.

        Each block of lanes reads a day's shocks from a random place in the shuffled pool.
        """
        pool = np.resize(rng.permutation(shocks), len(shocks) + _LANES)
        places = rng.integers(len(shocks), size=(-(-paths // _LANES), days))
        omega, after_fall, after_rise, memory = self.weights
        news = np.where(pool < 0, after_fall, after_rise)
        totals = _simulate(variances[0], variances[1], omega, memory, pool**2, news, places)
        return np.sqrt(totals.ravel()[:paths] / days)


@kernel
def _filter(residuals: Floats, weights: Floats, start: float) -> Floats:
    variances = np.full((len(residuals) + 1, 2), start)
    for t in range(len(residuals)):
        square, news = residuals[t] ** 2, weights[1] if residuals[t] < 0 else weights[2]
        variances[t + 1, 0] = weights[0] + news * square + weights[3] * variances[t, 0]
        variances[t + 1, 1] = (1 - MEMORY) * square + MEMORY * variances[t, 1]
    return variances


@kernel
def _simulate(
    first_fitted: float,
    first_moving: float,
    omega: float,
    memory: float,
    squares: Floats,
    news: Floats,
    places: NDArray[np.int64],
) -> Floats:
    """Each path's sum of squared returns."""
    totals = np.zeros((len(places), _LANES))
    for block in range(len(places)):
        fitted, moving = np.full(_LANES, first_fitted), np.full(_LANES, first_moving)
        total = totals[block]
        for place in places[block]:
            shock, weight = squares[place:], news[place:]
            for lane in range(_LANES):
                square = 0.5 * (fitted[lane] + moving[lane]) * shock[lane]
                fitted[lane] = omega + weight[lane] * square + memory * fitted[lane]
                moving[lane] = (1 - MEMORY) * square + MEMORY * moving[lane]
                total[lane] += square
    return totals
