"""What both models ask of their data, and where their recursions start."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats, as_returns

_FEWEST_IN_TAIL = 5
_FEWEST_ROWS = 100


def checked_returns(values: ArrayLike, name: str, tau: float) -> Floats:
    if not isinstance(tau, Real) or not 0 < tau < 0.5:
        raise DataError(f"tau is the tail's probability, below 0.5, such as 0.05; not {tau!r}")
    returns = as_returns(values, name, max(_FEWEST_ROWS, math.ceil(_FEWEST_IN_TAIL / tau)))
    if np.quantile(returns, tau) >= 0:
        raise DataError(f"{name} has losses on under {tau:.1%} of its rows, so it has no such VaR")
    return returns


def first_value_at_risk(returns: Floats, tau: float, rows: int) -> float:
    """The loss at the `tau` quantile of the first rows."""
    first = np.sort(returns[:rows])
    return -float(first[max(round(tau * len(first)), 1) - 1])
