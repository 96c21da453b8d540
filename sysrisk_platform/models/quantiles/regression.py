"""Exact linear quantile regression, after Koenker and Bassett, "Regression quantiles"."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_matrix,
    as_vector,
    require_aligned,
)

from .simplex import Indices, optimal_basis, orthonormalize


@dataclass(frozen=True, eq=False)
class QuantileFit:
    """A quantile regression, on the scale of its data."""

    coef: Floats
    """One per column of X; zero where `dropped`."""
    residuals: Floats
    loss: float
    """The minimized sum of tau x positive residuals and (1 - tau) x |negative residuals|."""
    tau: float
    dropped: NDArray[np.bool_]
    """True for each column of X that is a linear combination of earlier ones."""
    _orthonormal: Floats = field(repr=False)
    _triangle: Floats = field(repr=False)
    _scales: Floats = field(repr=False)

    @cached_property
    def covariance(self) -> Floats:
        """Powell's kernel sandwich, which allows for heteroskedasticity.

        NaN for dropped columns, and throughout if the residuals have no spread to estimate it from.
        """
        covariance = np.full((len(self.coef), len(self.coef)), np.nan)
        width = _bandwidth(self.residuals, self.tau)
        if width > 0:
            density = _normal_density(self.residuals / width) / width
            curvature = (self._orthonormal * density) @ self._orthonormal.T
            to_coef = np.linalg.inv(self._triangle) / self._scales[:, None]
            root = np.linalg.solve(curvature, to_coef.T)
            kept = np.ix_(~self.dropped, ~self.dropped)
            covariance[kept] = self.tau * (1 - self.tau) * root.T @ root
        return covariance

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def loglik(self) -> float:
        """The asymmetric Laplace log-likelihood at its best scale; infinite for a perfect fit."""
        n = len(self.residuals)
        if self.loss == 0:
            return np.inf
        return float(n * (np.log(self.tau * (1 - self.tau) * n / self.loss) - 1))


def quantile_regression(y: ArrayLike, X: ArrayLike, tau: float) -> QuantileFit:
    """The `tau` quantile of `y` as a linear function of `X`, which holds its own constant.

    The result is an exact optimum of the linear programme; where there are several, one of them.
    """
    response, design = _regression_data(y, X, tau)
    orthonormal, triangle, kept, scales = _factorize(design)
    if len(kept) == 0:
        raise DataError("X is zero throughout; give it at least a constant column")

    basis = _solve(orthonormal, response, float(tau))
    coef, dropped = np.zeros(design.shape[1]), np.ones(design.shape[1], bool)
    coef[kept] = np.linalg.solve(design[basis][:, kept] / scales, response[basis]) / scales
    dropped[kept] = False
    residuals = response - design @ coef
    residuals[basis] = 0
    return QuantileFit(
        coef=coef,
        residuals=residuals,
        loss=float(residuals @ (tau - (residuals < 0))),
        tau=float(tau),
        dropped=dropped,
        _orthonormal=orthonormal,
        _triangle=triangle,
        _scales=scales,
    )


def _regression_data(y: ArrayLike, X: ArrayLike, tau: float) -> tuple[Floats, Floats]:
    """The checked response and regressors of a model of the `tau` quantile."""
    if not isinstance(tau, Real) or not 0 < float(tau) < 1:
        raise DataError(f"tau must be a number strictly between 0 and 1, such as 0.05, not {tau!r}")
    response, design = as_vector(y, "y"), as_matrix(X, "X")
    require_aligned(y=y, X=X)
    if design.shape[1] == 0:
        raise DataError("X has no columns; give it at least a constant column")
    if len(design) < design.shape[1]:
        raise DataError(f"X has {design.shape[1]} columns but only {len(design)} observations")
    return response, design


def independent_columns(design: Floats) -> Indices:
    """The positions of the columns that are no linear combination of earlier ones."""
    return _factorize(design)[2]


def _factorize(design: Floats) -> tuple[Floats, Floats, Indices, Floats]:
    """An orthonormal basis in rows, the triangle back from it, and the columns kept and scales."""
    columns = design.T.copy()
    # Powers of two rescale without rounding, and keep sums of squares from overflowing.
    scales = _power_of_two(np.abs(columns).max(axis=1))
    columns /= scales[:, None]
    triangle, kept = np.zeros((len(columns), len(columns))), np.zeros(len(columns), np.int64)
    rank = orthonormalize(columns, triangle, kept)
    return columns[:rank], triangle[:rank, :rank], kept[:rank], scales[kept[:rank]]


def _solve(orthonormal: Floats, response: Floats, tau: float) -> Indices:
    basis = np.zeros(len(orthonormal), np.int64)
    scaled = response / _power_of_two(np.abs(response).max())
    if optimal_basis(orthonormal, scaled, tau, basis, 1000 + 200 * len(basis)) < 0:
        raise DataError("X is too close to singular to solve; drop its nearly repeated columns")
    return basis


def _power_of_two(sizes: Floats) -> Floats:
    return np.ldexp(0.5, np.frexp(sizes)[1])


def _normal_density(z: Floats) -> Floats:
    return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)


def _bandwidth(residuals: Floats, tau: float) -> float:
    """Hall and Sheather's bandwidth for a 95% interval, in the units of the residuals."""
    z = ndtri(tau)
    shape = 1.5 * _normal_density(z) ** 2 / (2 * z**2 + 1)
    mass = (ndtri(0.975) ** 2 * shape / len(residuals)) ** (1 / 3)
    while mass >= min(tau, 1 - tau):
        mass /= 2
    lower, upper = np.quantile(residuals, [0.25, 0.75])
    if upper - lower <= 1e-12 * np.abs(residuals).max():
        return 0.0
    spread = min(residuals.std(ddof=1), (upper - lower) / 1.34)
    return float((ndtri(tau + mass) - ndtri(tau - mass)) * spread)
