"""The Financial Risk Meter: how hard a lasso must press on each bank's tail regression.

From Mihoci, Althof, Chen and Haerdle, "FRM Financial Risk Meter".
"""

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, as_matrix, as_series, require_probabilities
from sysrisk_platform.models.quantiles import QuantileFit, quantile_regression

# Shares of the least penalty that leaves every slope at zero.
_STEPS = np.geomspace(1, 0.01, 17)[1:]


def risk_meter(
    returns: ArrayLike, states: ArrayLike | None = None, quantile: float = 0.05
) -> Floats:
    """Each column's penalty, in the unit of the returns; the meter is their mean.

    A column is regressed on the others and on `states`, which the caller has lagged. States are
    scaled to the median volatility of the returns, so that their units do not matter.
    """
    require_probabilities(quantile=quantile)
    values = as_series(returns, "returns", int(2 / quantile))
    others = np.empty((len(values), 0)) if states is None else as_matrix(states, "states")
    others = others[:, np.ptp(others, axis=0) > 0]
    others = others * (np.median(values.std(axis=0)) / others.std(axis=0))
    return np.array(
        [
            _best_penalty(own, np.hstack([np.delete(values, i, axis=1), others]), quantile)
            for i, own in enumerate(values.T)
        ]
    )


def lasso_quantile(y: Floats, X: Floats, quantile: float, penalty: float) -> QuantileFit:
    """Minimises the mean check loss + penalty x the sum of |slopes|; the constant comes first.

    Two made-up rows for each slope, at plus and minus the penalty, add its absolute value.
    """
    pull = len(y) * penalty * np.eye(X.shape[1], X.shape[1] + 1, 1)
    design = np.vstack([np.column_stack([np.ones(len(y)), X]), pull, -pull])
    return quantile_regression(np.append(y, np.zeros(2 * len(pull))), design, quantile)


def _best_penalty(y: Floats, X: Floats, quantile: float) -> float:
    """By Yuan's GACV: the loss over the number of rows that the fit does not pass through."""
    X = X - X.mean(axis=0)
    largest = np.abs((quantile - (y < np.quantile(y, quantile))) @ X).max() / len(y)
    scores = []
    for penalty in largest * _STEPS:
        residuals = lasso_quantile(y, X, quantile, penalty).residuals[: len(y)]
        free = np.count_nonzero(residuals)
        scores.append(residuals @ (quantile - (residuals < 0)) / free if free else np.inf)
    # Neighbouring penalties often give one fit; the largest of them stands for it.
    return float(largest * _STEPS[np.argmax(np.array(scores) <= min(scores) * (1 + 1e-9))])
