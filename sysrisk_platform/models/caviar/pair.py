"""The model of White, Kim and Manganelli, "VAR for VaR", for the market and one bank."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from sysrisk_platform.models.numerics import DataError, Floats, require_aligned, require_count

from .pair_search import descend, fill_path, gradients
from .sample import checked_returns, first_value_at_risk

_SERIES = ("market", "bank")
_TERMS = ("intercept", "market_return", "bank_return", "market_var", "bank_var")
_NAMES = tuple(f"{series}_{term}" for series in _SERIES for term in _TERMS)
_OWN = np.array([[1, 1, 0, 1, 0], [1, 0, 1, 0, 1]], bool)
_STARTING_ROWS = 100
_SHOCK_IN_DEVIATIONS = 2


@dataclass(frozen=True, eq=False)
class VarForVarFit:
    """VaR = c + A x last absolute returns + B x last VaRs, with the market first in each.

    On the scale of the returns, with losses positive.
    """

    coef: Floats
    """2 x 5: c, A and B side by side."""
    covariance: Floats
    """Of `coef`, row after row, by the paper's sandwich; NaN if that is singular."""
    loss: float
    """The minimized sum of both series' check losses."""
    value_at_risk: Floats
    """Row x series, each from the rows before it."""
    forecast: Floats
    """Both VaRs for the period after the last."""
    wald: float
    """The paper's statistic that the four off-diagonals of A and B are zero."""
    score: float
    """The same hypothesis, from the model without them. Unlike `wald`, it keeps its error rate."""
    shocks: Floats
    """Shock x series: the absolute returns of a shock to the market, and of one to the bank."""
    converged: bool
    tau: float

    @property
    def params(self) -> dict[str, float]:
        return dict(zip(_NAMES, self.coef.ravel().tolist(), strict=True))

    @property
    def std_errors(self) -> dict[str, float]:
        return dict(zip(_NAMES, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def wald_p_value(self) -> float:
        return float(chdtrc(4, self.wald))

    @property
    def p_value(self) -> float:
        """Of `score`."""
        return float(chdtrc(4, self.score))

    def impulse_responses(self, horizon: int = 200) -> tuple[Floats, Floats]:
        """Period x shock x series: the rise in each VaR, and its standard error.

        A shock is two standard deviations, by Cholesky with the market first. As in the paper,
        later returns are held as they were, so the response fades faster than volatility does.
        """
        require_count("horizon", horizon, 1)
        responses, moves = np.zeros((horizon, 2, 2)), np.zeros((horizon, 2, 2, 10))
        carry = self.coef[:, 3:].copy()
        for which, shock in enumerate(self.shocks):
            impulse = np.zeros((horizon + 1, 2))
            impulse[0] = shock
            path = var_for_var_path(impulse[:-1], self.coef * [0, 1, 1, 1, 1], np.zeros(2))
            responses[:, which] = path[1:]
            moves[:, which] = gradients(np.c_[np.zeros(len(path)), impulse, path], carry)[1:]
        return responses, np.sqrt(np.maximum(((moves @ self.covariance) * moves).sum(axis=-1), 0))


def var_for_var_path(returns: Floats, coef: Floats, first: Floats) -> Floats:
    """Row x series: the VaRs for each row of returns, and last for the period after them."""
    path = np.tile(first, (len(returns) + 1, 1))
    fill_path(np.array(returns, order="C"), np.array(coef).ravel(), path)
    return path


def _linearized(returns: Floats, coef: Floats, first: Floats) -> tuple[Floats, Floats]:
    path = var_for_var_path(returns, coef, first)[:-1]
    return path, gradients(np.c_[np.ones(len(path)), np.abs(returns), path], coef[:, 3:].copy())


def _quadratic_form(vector: Floats, matrix: Floats) -> float:
    if not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e13:
        return np.nan
    return float(vector @ np.linalg.solve(matrix, vector))


def _covariance(returns: Floats, tau: float, coef: Floats, first: Floats) -> Floats:
    """The density at the VaR is a count within Hall and Sheather's bandwidth."""
    path, moves = _linearized(returns, coef, first)
    margins, z = returns + path, ndtri(tau)
    shape = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
    mass = min((ndtri(0.975) ** 2 * shape / len(returns)) ** (1 / 3), 0.99 * tau)
    spread = np.median(np.abs(margins - np.median(margins, axis=0)), axis=0)
    widths = spread * (ndtri(tau + mass) - ndtri(tau - mass))
    rows, series = np.nonzero(np.abs(margins) < widths)
    curvature = (moves[rows, series].T / (2 * widths[series])) @ moves[rows, series]
    if np.linalg.cond(curvature) > 1e13:
        return np.full((10, 10), np.nan)
    scores = np.einsum("ti,tik->tk", tau - (margins < 0), moves)
    root = np.linalg.solve(curvature, scores.T)
    return root @ root.T


def _score(returns: Floats, tau: float, apart: Floats, first: Floats) -> float:
    """Neyman's C(alpha): do exceedances follow what the other series would add to each VaR?

    Where a VaR is a scale, the density at it is inversely proportional to it. So the gradients
    are divided by it and cleared of the series' own, and no density need be estimated.
    """
    path, moves = _linearized(returns, apart, first)
    hits = (returns + path < 0) - tau
    scales = np.maximum(path, 0.1 * np.abs(path).mean(axis=0))
    added = []
    for i, own in enumerate(_OWN):
        relative = moves[:, i, 5 * i : 5 * i + 5] / scales[:, i, None]
        known, new = relative[:, own], relative[:, ~own]
        added.append(new - known @ np.linalg.lstsq(known, new)[0])
    together = np.hstack(added)
    variance = np.full((2, 2), np.mean(hits[:, 0] * hits[:, 1]))
    np.fill_diagonal(variance, tau * (1 - tau))
    score = (together * hits.repeat(2, axis=1)).sum(axis=0)
    return _quadratic_form(score, together.T @ together * np.kron(variance, np.ones((2, 2))))


def _search(
    returns: Floats, tau: float, first: Floats, starts: int, rng: np.random.Generator
) -> tuple[Floats, Floats, bool]:
    """The coefficients without off-diagonals and with them, for mean absolute returns of one."""
    usual = -np.quantile(returns, tau, axis=0)[:, None] * [0.02, 0.08, 0.08, 0, 0]
    _, apart, settled = descend(
        returns, tau, first, _OWN * (usual + np.array([0, 0, 0, 0.9, 0.9])), _OWN
    )
    best = descend(returns, tau, first, apart, np.ones(10))
    for attempt in range(1, starts):
        start = (apart if attempt % 2 else best[1]).copy()
        # Shifting weight between the two VaRs leaves their levels near where they were.
        shift = rng.normal(0, 0.1, (2, 1)) * [1, -1]
        start[:, 3:] += shift
        start[:, 1:3] += rng.normal(0, 0.1, (2, 1)) * [1, -1]
        best = min(best, descend(returns, tau, first, start, np.ones(10)), key=lambda end: end[0])
    return apart, best[1], settled and best[2]


def fit_var_for_var(
    bank: ArrayLike, market: ArrayLike, tau: float = 0.05, *, starts: int = 40, seed: int = 0
) -> VarForVarFit:
    """Two VaRs, each of which follows both last absolute returns and both last VaRs.

    They start at the first 100 rows' quantiles, and B's eigenvalues stay within 0.999. The first
    of the `starts` is the paper's, the two series fitted apart, and the others are random. The
    loss is flat, so coefficients from two seeds can differ widely where their VaRs hardly do.
    """
    series = checked_returns(market, "market", tau), checked_returns(bank, "bank", tau)
    require_aligned(bank=bank, market=market)
    require_count("starts", starts, 1)
    require_count("seed", seed, 0)
    returns, tau = np.column_stack(series), float(tau)
    if abs(np.corrcoef(series).flat[1]) > 1 - 1e-9:
        raise DataError("bank and market are the same series, but for their scale")
    first = np.array([first_value_at_risk(column, tau, _STARTING_ROWS) for column in series])

    scale = np.abs(returns).mean(axis=0)
    scaled, scaled_first = returns / scale, first / scale
    apart, coef, converged = _search(scaled, tau, scaled_first, starts, np.random.default_rng(seed))
    covariance, across = _covariance(scaled, tau, coef, scaled_first), ~_OWN.ravel()
    units = scale[:, None] / np.r_[1, scale, scale]
    path = var_for_var_path(returns, coef * units, first)
    margins = returns + path[:-1]
    return VarForVarFit(
        coef=coef * units,
        covariance=covariance * np.outer(units, units),
        loss=float((margins * (tau - (margins < 0))).sum()),
        value_at_risk=path[:-1],
        forecast=path[-1],
        wald=_quadratic_form(coef.ravel()[across], covariance[np.ix_(across, across)]),
        score=_score(scaled, tau, apart, scaled_first),
        shocks=_SHOCK_IN_DEVIATIONS * np.abs(np.linalg.cholesky(np.cov(series))).T,
        converged=converged,
        tau=tau,
    )
