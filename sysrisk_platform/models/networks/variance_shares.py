"""Shares of each series' forecast error variance that come from each other series.

From Diebold and Yilmaz, "Better to give than to receive", and by frequency from Barunik and
Krehlik, "Measuring the frequency dynamics of financial connectedness and systemic risk".
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv, dpotrf

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_series,
    require_counts,
    vector_kernel,
)

Method = Literal["generalized", "cholesky"]

# Least squares serves up to 20 series, and more if each coefficient has as many rows behind it as
# in a year of 20 series with two lags.
_MOST_UNSHRUNK, _ROWS_A_COEFFICIENT = 20, 6
_FEWEST_ROWS = 20
# Per row; with more, the days span so small a space that it is quicker to work in it.
_SERIES_FOR_A_SPAN = 1.5
# Per row of the sample; at the last one no lag has any effect.
_PENALTIES = np.geomspace(1e-4, 1e4, 161)
# A column with a smaller share of its variance outside the earlier columns repeats them.
_COLLINEAR = 1e-12
# Responses are in standard deviations, so later terms would change no share's ninth decimal.
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Shares:
    """A table of variance shares, as decimals."""

    table: Floats
    """The share of the row's forecast error variance that comes from shocks to the column."""

    @property
    def from_others(self) -> Floats:
        return self._between.sum(axis=1)

    @property
    def to_others(self) -> Floats:
        return self._between.sum(axis=0)

    @property
    def net(self) -> Floats:
        return self.to_others - self.from_others

    @property
    def total(self) -> float:
        """The mean share that comes from others."""
        return float(self._between.sum() / len(self.table))

    @property
    def within(self) -> float:
        """`total` as a share of this table's variance; they differ only in a frequency band."""
        return float(self._between.sum() / self.table.sum())

    @property
    def _between(self) -> Floats:
        return self.table - np.diag(self.table.diagonal())


@dataclass(frozen=True, eq=False)
class _Span:
    """With more series than days, every response is `series @ small matrix @ shocks`."""

    series: Floats
    shocks: Floats


def _summed_squares(responses: Floats, span: _Span | None) -> Floats:
    if span is None:
        return np.einsum("hij,hij->ij", responses, responses)
    total = np.zeros((len(span.series), len(span.series)))
    # A rotation of the terms keeps their sum of squares, and leaves few that matter.
    flat = responses.reshape(len(responses), -1)
    sizes, rotation = np.linalg.eigh(flat @ flat.T)
    for mixture in rotation.T[sizes > _NEGLIGIBLE * sizes[-1]]:
        whole = span.series @ np.tensordot(mixture, responses, 1) @ span.shocks
        total += np.square(whole, out=whole)
    return total


@dataclass(frozen=True, eq=False)
class Spillovers(Shares):
    """Rows of `table` sum to 1."""

    penalty: float
    """Of the ridge regression, per row of standardised data; 0 for least squares."""
    _slopes: Floats = field(repr=False)
    _impact: Floats = field(repr=False)
    _span: _Span | None = field(default=None, repr=False)

    @property
    def stable(self) -> bool:
        """False if the VAR is explosive; shares at long horizons then mean nothing."""
        n, width = self._slopes.shape
        # Seeing a mixture of all shocks die out is far quicker than finding the roots.
        mixture = self._impact @ np.cos(np.arange(n))[:, None]
        if len(_responses(self._slopes, mixture, 200)) < 200:
            return True
        companion = np.vstack([np.eye(width - n, width, n), self._slopes])
        return bool(np.abs(np.linalg.eigvals(companion)).max() < 1)

    def bands(
        self, cuts: Sequence[float] = (np.pi / 5, np.pi / 20), terms: int = 100
    ) -> list[Shares]:
        """The table at a horizon of `terms`, split at these frequencies, the fastest band first.

        A frequency on a cut joins the faster band.
        """
        require_counts(terms=terms)
        edges = np.sort(np.asarray(cuts, dtype=float))[::-1]
        if edges.ndim != 1 or not len(edges) or not ((edges > 0) & (edges < np.pi)).all():
            raise DataError(f"cuts must be frequencies between 0 and pi, but are {cuts}")
        responses = _responses(self._slopes, self._impact, terms)
        whole = _summed_squares(responses, self._span)
        frequencies = 2 * np.pi * np.arange(terms // 2 + 1) / terms
        band_of = (frequencies[:, None] < edges - 1e-9).sum(axis=1)
        if len(np.unique(band_of)) <= len(edges):
            raise DataError(f"a band holds no frequency of {terms} terms; raise terms")
        power = np.zeros((len(edges) + 1, *whole.shape))
        for band in range(1, len(power)):
            waves = _transform(responses, frequencies[band_of == band])
            power[band] = _summed_squares(waves, self._span) / terms
        # By Parseval's identity, which spares the transform at most frequencies.
        power[0] = np.maximum(whole - power.sum(axis=0), 0)
        return [Shares(part) for part in power / whole.sum(axis=1, keepdims=True)]


def spillovers(
    data: ArrayLike,
    lags: int = 2,
    horizon: int = 10,
    method: Method = "generalized",
    *,
    ridge: bool | None = None,
) -> Spillovers:
    """Variance shares from a VAR with a constant, of stationary series in columns.

    `horizon` counts the terms of the moving average, the impact included. With "cholesky", a column
    moves only later ones on impact. `ridge` shrinks the VAR by a penalty that generalised
    cross-validation chooses; by default, above 20 series with under six rows a coefficient.
    """
    require_counts(lags=lags, horizon=horizon)
    if method not in ("generalized", "cholesky"):
        raise DataError(f"method must be 'generalized' or 'cholesky', not {method!r}")
    values = as_series(data, "data", lags + _FEWEST_ROWS)
    rows, n = len(values) - lags, values.shape[1]
    coefficients = n * lags + 1
    # Unless asked, least squares must leave errors whose covariance has full rank.
    needed = coefficients + (n if ridge is None else 1)
    if ridge is None:
        ridge = n > _MOST_UNSHRUNK and rows < _ROWS_A_COEFFICIENT * coefficients
    if not ridge and rows < needed:
        raise DataError(
            f"data has {len(values)} observations; {n} series and {lags} lags need "
            f"{needed + lags}, or ridge=True"
        )
    past, present = _past_and_present(values, int(lags))
    slopes, penalty = _ridge(past, present) if ridge else (_least_squares(past, present), 0.0)
    errors = present - past @ slopes.T
    impact, span = _impact(errors.T @ errors / rows, method), None
    if n > _SERIES_FOR_A_SPAN * rows:
        # Fitted values and errors both lie in the span of the days.
        basis = np.linalg.qr(present.T)[0]
        span = _Span(basis, basis.T / impact.diagonal())
        slopes = np.hstack([lag @ basis for lag in np.hsplit(basis.T @ slopes, lags)])
        impact = (inside := errors @ basis).T @ inside / rows
    table = _summed_squares(_responses(slopes, impact, horizon), span)
    return Spillovers(table / table.sum(axis=1, keepdims=True), penalty, slopes, impact, span)


@vector_kernel
def _past_and_present(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """The lags, oldest first, and the series: each centred, and in the series' deviations."""
    days, n = values.shape
    rows, means, scales = days - lags, np.zeros(n), np.zeros(n)
    for t in range(days):
        for i in range(n):
            means[i] += values[t, i] / days
    for t in range(days):
        for i in range(n):
            scales[i] += (values[t, i] - means[i]) ** 2 / days
    scales = 1 / np.sqrt(scales)
    past, present = np.empty((rows, n * lags)), np.empty((rows, n))
    for lag in range(lags + 1):
        target, first = (past, lag * n) if lag < lags else (present, 0)
        means[:] = 0
        for t in range(rows):
            source = values[lag + t]
            for i in range(n):
                means[i] += source[i] / rows
        for t in range(rows):
            source, row = values[lag + t], target[t, first : first + n]
            for i in range(n):
                row[i] = (source[i] - means[i]) * scales[i]
    return past, present


def _least_squares(past: Floats, present: Floats) -> Floats:
    moments = past.T @ past
    root, slopes, failed = dposv(moments, past.T @ present)
    if failed or (root.diagonal() ** 2 < _COLLINEAR * moments.diagonal()).any():
        raise DataError("a series is a copy or a combination of others; drop it")
    return np.ascontiguousarray(slopes.T)


def _ridge(past: Floats, present: Floats) -> tuple[Floats, float]:
    """One penalty for all equations, the best by generalised cross-validation."""
    rows, wide = len(past), past.shape[1] > len(past)
    squares, vectors = np.linalg.eigh(past @ past.T if wide else past.T @ past)
    kept = squares > _COLLINEAR * squares[-1]
    squares, vectors = squares[kept], vectors[:, kept]
    left = vectors if wide else past @ vectors / np.sqrt(squares)
    projected = left.T @ present
    fitted = squares / (squares + rows * _PENALTIES[:, None])
    loss = np.sum(present**2) - (fitted * (2 - fitted)) @ np.sum(projected**2, axis=1)
    # Near a perfect fit the criterion is 0/0, and the errors that remain are rounding.
    freedom = rows - 1 - fitted.sum(axis=1)
    score = np.where(freedom >= min(rows / 2, freedom[-1]), loss / freedom**2, np.inf)
    penalty = float(_PENALTIES[np.argmin(score)])
    return (projected.T / (squares + rows * penalty)) @ (left.T @ past), penalty


def _impact(covariance: Floats, method: Method) -> Floats:
    """Each column is what a shock of one standard deviation does on its own day."""
    variances = covariance.diagonal()
    if variances.min() < _COLLINEAR:
        raise DataError("the past predicts a series exactly, so it has no shocks; drop it")
    if method == "generalized":
        return covariance / np.sqrt(variances)
    root, failed = dpotrf(covariance, lower=True)
    if failed or (root.diagonal() ** 2 < _COLLINEAR * variances).any():
        raise DataError(
            "'cholesky' needs more observations than series, and none that copies others; "
            "use 'generalized'"
        )
    return root


def _responses(slopes: Floats, impact: Floats, terms: int) -> Floats:
    """Term x series x shock, without the last terms if they have died out."""
    lags = slopes.shape[1] // len(slopes)
    path = np.zeros((lags - 1 + terms, *impact.shape))
    path[lags - 1] = impact
    for step in range(lags, len(path)):
        recent = path[step - lags : step].reshape(-1, impact.shape[1])
        if step % 4 == 0 and step > 10 and np.abs(recent).max() < _NEGLIGIBLE:
            return path[lags - 1 : step]
        np.matmul(slopes, recent, out=path[step])
    return path[lags - 1 :]


def _transform(responses: Floats, frequencies: Floats) -> Floats:
    """Terms whose squares sum to the power at these frequencies and their negatives."""
    angles = np.outer(frequencies, np.arange(len(responses)))
    weights = np.where(frequencies > 0, np.sqrt(2), 1)[:, None]
    waves = np.vstack([weights * np.cos(angles), weights * np.sin(angles)])
    return np.tensordot(waves, responses, 1)
