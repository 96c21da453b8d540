"""The asymmetric slope model of Engle and Manganelli, "CAViaR".

At a given persistence the VaR is linear in the other three coefficients, so an exact quantile
regression finds them. That leaves a search along one line, in place of the paper's random starts.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from sysrisk_platform.models.numerics import Floats, as_vector, require_count
from sysrisk_platform.models.quantiles import quantile_regression

from .sample import checked_returns, first_value_at_risk

_NAMES = ("intercept", "persistence", "gain", "loss")
_STARTING_ROWS = 300
_MOST_PERSISTENT = 0.999
_GRID_POINTS = 16
# Another dip is searched if the grid has it within this share of the lowest loss.
_RIVAL = 0.003


@dataclass(frozen=True, eq=False)
class CaviarFit:
    """On the scale of the returns, with losses positive."""

    params: dict[str, float]
    """VaR = intercept + persistence x last VaR + gain x last gain + loss x last loss."""
    std_errors: dict[str, float]
    """NaN for a coefficient that is held at a bound."""
    loss: float
    """The minimized sum of check losses."""
    value_at_risk: Floats
    """For each return, from the returns before it."""
    forecast: float
    """For the period after the last."""
    exceedance_rate: float
    tau: float

    def filter(self, later_returns: ArrayLike) -> Floats:
        """The VaR for each of the returns that followed the sample, under the same coefficients."""
        later = as_vector(later_returns, "later_returns")
        return caviar_path(later, np.array([*self.params.values()]), self.forecast)[:-1]


def _accumulated(shocks: Floats, persistence: float) -> Floats:
    return lfilter([1.0], [1.0, -persistence], shocks)


def _shocks(returns: Floats) -> Floats:
    """4 x (rows + 1): what the intercept, a gain, a loss and the first VaR add to each VaR."""
    shocks = np.zeros((4, len(returns) + 1))
    shocks[0, 1:], shocks[3, 0] = 1, 1
    shocks[1, 1:], shocks[2, 1:] = np.maximum(returns, 0), np.maximum(-returns, 0)
    return shocks


def caviar_path(returns: Floats, params: Floats, first: float) -> Floats:
    """The VaR for each return, and last for the period after them."""
    intercept, persistence, gain, loss = params
    added = intercept + np.where(returns > 0, gain, -loss) * returns
    return _accumulated(np.r_[first, added], persistence)


class _Profile:
    """The least loss at each persistence, which is searched as the log of 1 / (1 - itself)."""

    def __init__(self, returns: Floats, tau: float, first: float, nonnegative: bool) -> None:
        self._shocks, self._losses = _shocks(returns)[:3, :-1], -returns
        self._tau, self._first, self._nonnegative = tau, first, nonnegative
        self._steps = np.arange(len(returns))
        self.loss, self.params = np.inf, np.zeros(4)

    def __call__(self, memory: float) -> float:
        persistence = -np.expm1(-memory)
        design = _accumulated(self._shocks, persistence).T
        # Held above the subnormal numbers, which are slow.
        faded = np.exp(np.maximum(self._steps * np.log(max(persistence, 1e-300)), -200))
        loss, coef = self._regress(self._losses - self._first * faded, design)
        if loss < self.loss:
            self.loss, self.params = loss, np.insert(coef, 1, persistence)
        return loss

    def _regress(self, losses: Floats, design: Floats) -> tuple[float, Floats]:
        free = quantile_regression(losses, design, 1 - self._tau)
        if not self._nonnegative or free.coef.min() >= 0:
            return free.loss, free.coef
        # The loss is convex, so the optimum holds at zero one of the coefficients that were below.
        best = np.inf, np.zeros(3)
        negative = {*np.flatnonzero(free.coef < 0)}
        for size in (2, 1):
            for kept in combinations(range(3), size):
                if negative <= {*kept}:
                    continue
                fit = quantile_regression(losses, design[:, kept], 1 - self._tau)
                if fit.coef.min() >= 0 and fit.loss < best[0]:
                    best = fit.loss, np.bincount(kept, fit.coef, 3).astype(float)
            if len(negative) == 1 and best[0] < np.inf:
                break
        return best


def _search(profile: _Profile, rng: np.random.Generator) -> None:
    longest = -np.log1p(-_MOST_PERSISTENT)
    inner = (np.arange(_GRID_POINTS - 2) + rng.uniform(0.25, 0.75)) / (_GRID_POINTS - 2)
    # Denser where daily returns have their optimum.
    grid = longest * np.r_[0, inner**1.3, 1]
    # The loss is jagged on a fine scale too, so each dip gets a grid of its own.
    for wide in _dips(profile, grid, _RIVAL):
        for bounds in _dips(profile, np.linspace(*wide, _GRID_POINTS), _RIVAL / 10):
            minimize_scalar(profile, bounds=bounds, method="bounded", options={"xatol": 1e-4})


def _dips(profile: _Profile, grid: Floats, within: float) -> list[tuple[float, float]]:
    """The neighbours of each local minimum that is within this share of the lowest."""
    losses = np.array([profile(memory) for memory in grid])
    padded = np.r_[np.inf, losses, np.inf]
    dips = (losses <= padded[:-2]) & (losses < padded[2:]) & (losses <= losses.min() * (1 + within))
    places = map(int, np.flatnonzero(dips))
    return [(grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]) for i in places]


def _std_errors(returns: Floats, path: Floats, params: Floats, tau: float) -> Floats:
    """Those of the quantile regression on the VaR's gradient, which has the same optimum."""
    sources = np.insert(_shocks(returns)[:3], 1, np.r_[0, path[:-1]], axis=0)
    free = params != 0
    free[1] &= params[1] < _MOST_PERSISTENT - 1e-9
    gradient = _accumulated(sources[free, :-1], params[1]).T
    errors = np.full(4, np.nan)
    errors[free] = quantile_regression(-returns - path[:-1], gradient, 1 - tau).std_errors
    return errors


def fit_caviar(
    returns: ArrayLike, tau: float = 0.05, *, nonnegative: bool = False, seed: int = 0
) -> CaviarFit:
    """A VaR that follows its own last value and the last gain or loss, at any scale of returns.

    It starts at the first 300 returns' quantile, and its persistence lies from 0 to 0.999.
    `nonnegative` keeps every coefficient at or above zero, and so every later VaR too.
    `seed` shifts the grid of the search; the result should hardly depend on it.
    """
    series = checked_returns(returns, "returns", tau)
    require_count("seed", seed, 0)
    first = first_value_at_risk(series, tau, _STARTING_ROWS)
    profile = _Profile(series, float(tau), first, nonnegative)
    _search(profile, np.random.default_rng(seed))
    path = caviar_path(series, profile.params, first)
    errors = _std_errors(series, path, profile.params, tau)
    return CaviarFit(
        params=dict(zip(_NAMES, profile.params.tolist(), strict=True)),
        std_errors=dict(zip(_NAMES, errors.tolist(), strict=True)),
        loss=profile.loss,
        value_at_risk=path[:-1],
        forecast=float(path[-1]),
        exceedance_rate=float(np.mean(-series > path[:-1])),
        tau=float(tau),
    )
