"""The full BEKK(1,1) covariance model of Engle and Kroner, alone or under a VAR(1) mean.

y[t] = intercept + lag @ y[t-1] + u[t]
H[t] = K K' + A' u[t-1] u[t-1]' A + B' H[t-1] B
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats, as_matrix, as_returns

from .likelihood import Likelihood, spectral_radius
from .search import maximize, standard_errors

MAX_PERSISTENCE = 0.999
_FEWEST_ROWS = 100
_ROWS_PER_PARAMETER = 2


@dataclass(frozen=True)
class BekkParams:
    """The matrices of the two equations, on the scale of the data."""

    K: Floats
    A: Floats
    B: Floats
    intercept: Floats
    lag: Floats

    @property
    def persistence(self) -> float:
        """The spectral radius of A x A + B x B; below 1, the covariance is stationary."""
        return spectral_radius(self.A, self.B)

    @property
    def long_run_covariance(self) -> Floats:
        """Where the expected covariance settles; NaN unless the model is stationary."""
        if self.persistence >= 1:
            return np.full(self.K.shape, np.nan)
        step = np.kron(self.A, self.A).T + np.kron(self.B, self.B).T
        flat = np.linalg.solve(np.eye(len(step)) - step, (self.K @ self.K.T).ravel())
        return flat.reshape(self.K.shape).astype(float)

    def next_covariance(self, outer: Floats, covariance: Floats) -> Floats:
        """Tomorrow's H, from today's (expected) uu' and H."""
        result = self.K @ self.K.T + self.A.T @ outer @ self.A + self.B.T @ covariance @ self.B
        return (result + result.swapaxes(-1, -2)) / 2

    def by_name(self, series: Sequence[str]) -> dict[str, float]:
        """Every free entry, named like `A[equity,cdx]` for its row and column."""
        named = {f"intercept[{name}]": float(self.intercept[i]) for i, name in enumerate(series)}
        for label in ("lag", "K", "A", "B"):
            for (i, j), value in np.ndenumerate(getattr(self, label)):
                if label != "K" or i >= j:
                    named[f"{label}[{series[i]},{series[j]}]"] = float(value)
        return named


@dataclass(frozen=True)
class BekkFit:
    """A fit, on the scale of the data. With a VAR, the first row serves only as a lag."""

    params: BekkParams
    std_errors: BekkParams
    """Robust to fat tails; NaN where a parameter is on a boundary or not identified."""
    loglik: float
    converged: bool
    residuals: Floats
    covariance: Floats
    """Observation x series x series: each row's covariance given the rows before it."""
    next_mean: Floats
    next_covariance: Floats
    """With `next_mean`, the forecast for the day after the sample."""
    restricted: bool = False
    """Whether `min_own_news` changed the model."""

    @property
    def volatility(self) -> Floats:
        return volatility_of(self.covariance)

    @property
    def correlation(self) -> Floats:
        return correlation_of(self.covariance)


def volatility_of(covariance: Floats) -> Floats:
    return np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))


def correlation_of(covariance: Floats) -> Floats:
    volatility = volatility_of(covariance)
    return np.clip(covariance / (volatility[..., :, None] * volatility[..., None, :]), -1, 1)


def fit_bekk(
    residuals: ArrayLike, stationary: bool = True, *, max_persistence: float = MAX_PERSISTENCE
) -> BekkFit:
    """Fit a full BEKK(1,1) to zero-mean series in columns, by Gaussian maximum likelihood.

    The recursion starts at the sample covariance. If `stationary`, persistence is at most
    `max_persistence`.
    """
    return _fit(residuals, "residuals", _cap(stationary, max_persistence), 0.0, with_var=False)


def fit_var_bekk(
    returns: ArrayLike,
    stationary: bool = True,
    *,
    max_persistence: float = MAX_PERSISTENCE,
    min_own_news: float = 0.0,
) -> BekkFit:
    """Like `fit_bekk`, with a VAR(1) mean estimated jointly.

    The best fit may let the other series drive the first one's variance and ignore its own moves.
    Where A[0,0]^2 falls below `min_own_news`, the first variance is refitted on its own past alone,
    with at least that weight, and the result is `restricted`.
    """
    cap = _cap(stationary, max_persistence)
    if not 0 <= min_own_news < 0.5:
        raise DataError(f"min_own_news must be from 0 to below 0.5, but is {min_own_news}")
    return _fit(returns, "returns", cap, min_own_news, with_var=True)


def _cap(stationary: bool, max_persistence: float) -> float:
    if not 0.5 <= max_persistence < 1:
        raise DataError(f"max_persistence must be from 0.5 to below 1, but is {max_persistence}")
    return max_persistence if stationary else np.inf


def _validated(values: ArrayLike, name: str, with_var: bool) -> Floats:
    data = as_matrix(values, name, _FEWEST_ROWS)
    n, k = data.shape
    if k == 0:
        raise DataError(f"{name} has no columns")
    n_params = k * (k + 1) // 2 + 2 * k * k + with_var * k * (k + 1)
    if n < _ROWS_PER_PARAMETER * n_params:
        raise DataError(
            f"{name} has {n} rows, too few for the {n_params} parameters of {k} series; "
            "pass one row per day and a few series in columns"
        )
    for label, column in zip(getattr(values, "columns", range(k)), data.T, strict=True):
        as_returns(column, f"column {label} of {name}", _FEWEST_ROWS)
    return data


def _likelihood(standard: Floats, name: str, with_var: bool) -> tuple[Likelihood, Floats]:
    """The model, and the least-squares coefficients of its mean."""
    y, x = standard.T, np.empty((0, len(standard)))
    if with_var:
        y, x = y[:, 1:], np.vstack([np.ones(len(standard) - 1), y[:, :-1]])
    coefficients = np.linalg.lstsq(x.T, y.T)[0].T
    start = np.atleast_2d(np.cov(y - coefficients @ x))
    if np.linalg.eigvalsh(start)[0] < 1e-8:
        raise DataError(f"a column of {name} is a combination of the others, or of their lags")
    return Likelihood(y, x, start), coefficients.astype(float)


def _fit(values: ArrayLike, name: str, cap: float, least_news: float, *, with_var: bool) -> BekkFit:
    data = _validated(values, name, with_var)
    scale = data.std(axis=0)
    standard = data / scale
    # The search sees single precision, so that rescaling the data cannot tip it to another optimum.
    rounded = standard.astype(np.float32).astype(float)
    optimum = maximize(*_likelihood(rounded, name, with_var), cap, least_news)
    model, _ = _likelihood(standard, name, with_var)
    theta = _with_positive_signs(model, optimum.theta)
    errors = theta * np.nan
    if optimum.converged:
        with np.errstate(all="ignore"):
            errors = standard_errors(model, theta, optimum.free, cap)

    params = _on_scale(model, theta, scale)
    u, h = model.filter(theta)
    residuals, covariance = u * scale, h * np.outer(scale, scale)
    last = residuals[-1]
    return BekkFit(
        params=params,
        std_errors=_on_scale(model, errors, scale),
        loglik=float(model.terms(theta).sum() - model.n * np.log(scale).sum()),
        converged=optimum.converged,
        residuals=residuals,
        covariance=covariance,
        next_mean=params.intercept + params.lag @ data[-1],
        next_covariance=params.next_covariance(np.outer(last, last), covariance[-1]),
        restricted=not optimum.free.all(),
    )


def _with_positive_signs(model: Likelihood, theta: Floats) -> Floats:
    """A, B and each column of K enter twice, so their signs are a convention."""
    root, a, b, coefficients = model.unpack(theta)
    root = root * np.copysign(1, np.diag(root))
    return model.pack(root, a * np.copysign(1, a[0, 0]), b * np.copysign(1, b[0, 0]), coefficients)


def _on_scale(model: Likelihood, theta: Floats, scale: Floats) -> BekkParams:
    root, a, b, coefficients = model.unpack(theta)
    if not coefficients.size:
        coefficients = np.zeros((model.k, model.k + 1))
    ratio = scale / scale[:, None]
    return BekkParams(
        K=root * scale[:, None],
        A=a * ratio,
        B=b * ratio,
        intercept=coefficients[:, 0] * scale,
        lag=coefficients[:, 1:] / ratio,
    )
