"""Three estimates of one value at risk.

From Allen, Bali and Tang, "Does systemic risk in the financial sector predict future economic
downturns?".
"""

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gammainccinv, gammaln

from sysrisk_platform.models.numerics import DataError, Floats

_TAIL = 0.1
_FEWEST_IN_TAIL = 10
# Of the generalised error distribution: 2 is the normal and 1 Laplace's.
_SHAPES = (0.3, 5.0)


def catfin_legs(returns: Floats, probability: float = 0.01) -> dict[str, float]:
    """The loss that pooled returns exceed with this probability, by each method."""
    losses = -np.ravel(returns)
    threshold = np.quantile(losses, 1 - _TAIL)
    excess = losses[losses > threshold] - threshold
    if len(excess) < _FEWEST_IN_TAIL:
        raise DataError(
            f"{len(losses)} pooled returns leave {len(excess)} in the tail; "
            f"{_FEWEST_IN_TAIL} are needed"
        )
    shape, scale = fit_pareto(excess)
    beyond = np.log(len(excess) / len(losses) / probability)
    return {
        "empirical": float(np.quantile(losses, 1 - probability)),
        "pareto": float(threshold + scale * np.expm1(shape * beyond) / shape),
        "skewed_ged": skewed_ged_quantile(losses, probability),
    }


def fit_pareto(excess: Floats) -> tuple[float, float]:
    """The generalised Pareto's shape and scale, by likelihood; given their ratio both are known."""
    largest = excess.max()

    def at(position: float) -> tuple[float, float]:
        ratio = (np.expm1(position) or 1e-12) / largest
        shape = float(np.log1p(ratio * excess).mean())
        return shape, shape / ratio

    def loss(position: float) -> float:
        shape, scale = at(position)
        return float(np.log(scale) + shape)

    # The likelihood is unbounded as the upper end nears the largest excess.
    return at(minimize_scalar(loss, bounds=(-3, 12), method="bounded").x)


def skewed_ged_quantile(losses: Floats, probability: float) -> float:
    """By likelihood. Given the mode and the shape, the scale of each side is known."""
    centre, size = np.median(losses), np.abs(losses - np.median(losses)).mean()
    values = (losses - centre) / size

    def scales(mode: float, shape: float) -> Floats:
        powers, above = np.abs(values - mode) ** shape, values > mode
        sides = np.array([powers @ ~above, powers @ above]) ** (1 / (shape + 1))
        return sides * (shape * sides.sum() / len(values)) ** (1 / shape)

    def loss(point: Floats) -> float:
        mode, shape = point
        return float(np.log(scales(mode, shape).sum()) + gammaln(1 + 1 / shape) + 1 / shape)

    options = {"initial_simplex": [[0, 1], [0.1, 1], [0, 1.3]], "xatol": 1e-3, "fatol": 1e-7}
    bounds = [(-1, 1), _SHAPES]
    mode, shape = minimize(loss, [0, 1], method="Nelder-Mead", bounds=bounds, options=options).x
    below, above = scales(mode, shape)
    reach = gammainccinv(1 / shape, min(probability * (below + above) / above, 1)) ** (1 / shape)
    return float(centre + size * (mode + above * reach))
