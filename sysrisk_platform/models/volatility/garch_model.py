"""The four GTARCH variants, and what their estimators share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats, Region, as_returns

from .garch_kernels import filter_variances
from .spans import Positions

PARAMETER_NAMES = ("mu", "omega", "a1", "a2", "b1", "b2")
MIN_RETURNS = 100
MIN_OMEGA = 1e-8
"""As a share of the sample variance."""
MAX_PERSISTENCE = 1 - 1e-8
TRADING_DAYS_A_YEAR = 252

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75) / (0.94 ** np.arange(75)).sum()
_IN_PERCENT = {"decimal": 100.0, "percent": 1.0}
_LOWEST_PERCENT_DEVIATION = 0.2
_PERSISTENCE_WEIGHTS = np.array([0, 0, 0.5, 0.5, 0.5, 0.5])


@dataclass(frozen=True)
class Variant:
    """Which of the six parameters are tied together."""

    name: str
    free: tuple[str, ...]
    sources: tuple[int, ...]
    """For each of the six, its position in `free`."""

    @property
    def switches_b(self) -> bool:
        """If so, the likelihood jumps wherever mu passes one of the returns."""
        return "b1" in self.free

    @cached_property
    def positions(self) -> Positions:
        return np.array(self.sources)

    @cached_property
    def expansion(self) -> Floats:
        """The matrix that takes the free parameters to all six."""
        return np.eye(len(self.free))[list(self.sources)]

    @cached_property
    def reduction(self) -> Floats:
        """The matrix that takes all six to the free ones, averaging those that are tied."""
        return (self.expansion / self.expansion.sum(axis=0)).T

    @cached_property
    def region(self) -> Region:
        """Non-negative and stationary, for returns of unit variance."""
        size = len(self.free)
        normals = np.vstack([np.eye(size)[1:], -_PERSISTENCE_WEIGHTS @ self.expansion])
        return Region(normals, np.array([MIN_OMEGA, *[0] * (size - 2), -MAX_PERSISTENCE]))


VARIANTS = {
    variant.name: variant
    for variant in (
        Variant("gtarch", PARAMETER_NAMES, (0, 1, 2, 3, 4, 5)),
        Variant("gjr", ("mu", "omega", "a1", "a2", "b"), (0, 1, 2, 3, 4, 4)),
        Variant("gtarch0", ("mu", "omega", "a", "b1", "b2"), (0, 1, 2, 2, 3, 4)),
        Variant("garch", ("mu", "omega", "a", "b"), (0, 1, 2, 2, 3, 3)),
    )
}


def variant_named(model: str) -> Variant:
    if model not in VARIANTS:
        raise ValueError(f"unknown model {model!r}; choose from {', '.join(VARIANTS)}")
    return VARIANTS[model]


@dataclass(frozen=True, eq=False)
class Standardized:
    """Returns divided by their deviation, so that no estimator depends on their unit."""

    returns: Floats
    scale: float
    backcast: float
    """The variance before the first day, weighted over the first 75 as the arch package does."""

    @property
    def units(self) -> Floats:
        """Multiplies the six parameters back to the scale that was given."""
        return np.array([self.scale, self.scale**2, 1, 1, 1, 1])


def standardize(returns: ArrayLike, name: str = "returns") -> Standardized:
    values = as_returns(returns, name, MIN_RETURNS)
    unchanged = 1 - np.count_nonzero(values) / len(values)
    if unchanged > 0.8:
        raise DataError(
            f"{name} is zero on {unchanged:.0%} of days; the quotes are constant or too stale "
            "for a daily volatility model"
        )
    residuals = values - values.sum() / len(values)
    scale = math.sqrt(residuals @ residuals / len(values))
    backcast = _BACKCAST_WEIGHTS @ (residuals[: len(_BACKCAST_WEIGHTS)] / scale) ** 2
    return Standardized(values / scale, scale, float(backcast))


def percent_factor(deviation: float, unit: str | None) -> float:
    """What turns returns into percent. With no unit, it puts their deviation in 0.2% to 20%."""
    if unit is None:
        return 100.0 ** math.ceil(math.log(_LOWEST_PERCENT_DEVIATION / deviation, 100))
    if unit not in _IN_PERCENT:
        raise ValueError(f"unit must be 'decimal' or 'percent', not {unit!r}")
    return _IN_PERCENT[unit]


def persistence(params: Floats) -> Floats:
    """Of six parameters, or of 6 x lane."""
    return _PERSISTENCE_WEIGHTS @ params


def volatility_path(returns: Floats, params: Floats, backcast: float) -> Floats:
    """Each day's volatility under one set of parameters, and last the next day's."""
    return np.sqrt(filter_variances(returns, params.reshape(6, 1).copy(), backcast)[:, 0])


def risk_aversion(returns: Floats, volatility: Floats) -> float:
    """The correlation of a return with the log change in variance that follows it."""
    changes = np.diff(np.log(volatility))
    return float(np.corrcoef(returns, changes)[0, 1]) if changes.any() else 0.0
