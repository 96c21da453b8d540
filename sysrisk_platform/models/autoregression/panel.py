"""A panel vector autoregression with fixed effects, on forward orthogonal deviations.

The GMM estimator is from section 6 of Garita, "Risk-Factor Portfolios and Financial Stability".
With the deviations as their own instruments, it is least squares within units.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import DataError, Floats, as_floats_with_gaps

from .responses import largest_root, normal_draws, propagate, wishart_factors

Estimator = Literal["gmm", "within"]
Errors = Literal["clustered", "robust"]
SchwarzSample = Literal["rows", "periods"]

_WORST_CONDITION = 1e12
_OBSERVATIONS_PER_REGRESSOR = 2
# Its square still fits a float.
_LARGEST_RESPONSE = 1e150


@dataclass(frozen=True)
class ImpulseResponses:
    """Step x variable x shock, from step 0, for orthogonal shocks of one standard deviation."""

    response: Floats
    low: Floats
    """The 5% quantile of the Monte Carlo draws."""
    high: Floats
    """The 95% quantile."""


@dataclass(frozen=True)
class PanelVarFit:
    """Coefficients and their errors are lag x equation x variable."""

    coef: Floats
    robust_std_errors: Floats
    """Robust to heteroskedasticity."""
    clustered_std_errors: Floats
    """Also robust to correlation between units in the same period."""
    residual_covariance: Floats
    n_obs: int
    n_units: int
    n_periods: int
    schwarz: dict[SchwarzSample, Floats]
    """The criterion at 1, 2, ... lags, for each way to count the sample; empty for given lags."""
    _scores: "_Scores" = field(repr=False)

    @property
    def lags(self) -> int:
        return len(self.coef)

    @property
    def max_root(self) -> float:
        """The largest modulus among the companion matrix's eigenvalues."""
        return largest_root(self.coef)

    @property
    def stable(self) -> bool:
        """Whether shocks die out. If not, the responses grow without bound."""
        return self.max_root < 1

    @property
    def _impact(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.residual_covariance), dtype=np.float64)

    def impulse_responses(
        self,
        horizon: int = 30,
        *,
        draws: int = 1000,
        errors: Errors = "clustered",
        seed: int | np.random.Generator = 0,
    ) -> ImpulseResponses:
        """Responses in the variables' Cholesky order, with bands from the chosen errors."""
        _require_count(horizon, "horizon", 0)
        _require_count(draws, "draws", 2)
        if errors not in ("clustered", "robust"):
            raise DataError(f"errors must be 'clustered' or 'robust', not {errors!r}")
        freedom = self.n_periods if errors == "clustered" else self.n_obs
        if freedom <= len(self.residual_covariance):
            raise DataError(f"{freedom} periods are too few to cluster by; use errors='robust'")
        rng = np.random.default_rng(seed)
        impact = self._impact
        noise = normal_draws(self._scores.covariance(errors), draws, rng)
        coefs = self.coef + _by_lag(noise.reshape(draws, -1, len(impact)))
        paths = _responses(coefs, wishart_factors(impact, freedom, draws, rng), horizon)
        low, high = np.quantile(paths, [0.05, 0.95], axis=0)
        return ImpulseResponses(_responses(self.coef, impact, horizon), low, high)

    def variance_decomposition(self, horizon: int) -> Floats:
        """Variable x shock: each shock's share of the forecast error `horizon` steps ahead."""
        _require_count(horizon, "horizon", 1)
        variances = (_responses(self.coef, self._impact, horizon - 1) ** 2).sum(axis=0)
        return variances / variances.sum(axis=1, keepdims=True)


def fit_panel_var(
    panel: ArrayLike,
    lags: int | None = None,
    *,
    max_lags: int = 12,
    schwarz_sample: SchwarzSample = "rows",
    constant_instrument: bool = True,
    estimator: Estimator = "gmm",
) -> PanelVarFit:
    """Fit an array of unit x period x variable, or a frame indexed by unit and period.

    NaN marks a missing value. Without `lags`, the Schwarz criterion chooses them; let it count
    `periods` if some variables are the same for all units. The instruments are the lagged levels
    and, unless `constant_instrument` is false, a constant. A frame's periods, sorted, count as
    consecutive: give one that all units lack a row of NaN.

    `within` is least squares without instruments. Its bias is of the order of 1 / periods, so it
    suits long panels, where levels that hardly change make weak instruments and explosive fits.
    """
    if estimator not in ("gmm", "within"):
        raise DataError(f"estimator must be 'gmm' or 'within', not {estimator!r}")
    if schwarz_sample not in ("rows", "periods"):
        raise DataError(f"schwarz_sample must be 'rows' or 'periods', not {schwarz_sample!r}")
    within = estimator == "within"
    values, scale = _standardized(_as_cube(panel), centre=constant_instrument or within)
    design_of = partial(_Design, values, constant=constant_instrument and not within, within=within)
    schwarz: dict[SchwarzSample, Floats] = {}
    if lags is None:
        _require_count(max_lags, "max_lags", 1)
        schwarz = _schwarz(values, max_lags, schwarz_sample, design_of)
        schwarz = {name: path + 2 * np.log(scale).sum() for name, path in schwarz.items()}
        lags = int(np.nanargmin(schwarz[schwarz_sample])) + 1
    _require_count(lags, "lags", 1)

    design = design_of(lags)
    slopes, weights, covariance = design.solve(lags)
    size, regressor_scale = len(scale), np.tile(scale, lags)
    scores = _Scores(
        influence=design.instruments @ (weights / regressor_scale),
        residuals=design.deviations @ (np.vstack([np.eye(size), -slopes]) * scale),
        periods=design.periods,
        units=design.units,
    )
    return PanelVarFit(
        coef=_by_lag(slopes * scale / regressor_scale[:, None]),
        robust_std_errors=_by_lag(np.sqrt((scores.influence**2).T @ scores.residuals**2)),
        clustered_std_errors=_by_lag(np.sqrt((scores.by_period() ** 2).sum(axis=0))),
        residual_covariance=covariance * np.outer(scale, scale),
        n_obs=len(design.periods),
        n_units=len(design.units),
        n_periods=design.n_periods,
        schwarz=schwarz,
        _scores=scores,
    )


def forward_deviations(rows: Floats) -> Floats:
    """The Helmert transform: each row but the last, less the mean of the later ones, rescaled."""
    later = np.arange(len(rows) - 1, 0, -1)[:, None]
    future_means = np.cumsum(rows[:0:-1], axis=0)[::-1] / later
    return np.sqrt(later / (later + 1)) * (rows[:-1] - future_means)


class _Design:
    """The complete rows of all units, one unit after another, and their cross-products."""

    def __init__(self, values: Floats, lags: int, *, constant: bool, within: bool) -> None:
        n_units, n_periods, self._size = values.shape
        self._constant = int(constant)
        if n_periods < lags + 2:
            raise DataError(f"{lags} lags need {lags + 2} periods, but the panel has {n_periods}")
        known = ~np.isnan(values).any(axis=2)
        complete = _complete_rows(known, lags)
        # A unit's last row has no future to deviate from.
        counts = (complete.sum(axis=1) - 1).clip(0)
        n_obs, width = int(counts.sum()), self._size * lags
        if n_obs < _OBSERVATIONS_PER_REGRESSOR * width:
            raise DataError(f"{n_obs} complete observations are too few for {lags} lags")

        self.deviations = np.empty((n_obs, self._size + width))
        self.instruments = np.ones((n_obs, self._constant + width))
        self.periods = np.empty(n_obs, np.int64)
        self.units: list[slice] = []
        stops = counts.cumsum()
        for unit in np.arange(n_units)[counts > 0]:
            periods = np.flatnonzero(complete[unit]) + lags
            levels = values[unit][periods[:, None] - np.arange(lags + 1)].reshape(len(periods), -1)
            rows = slice(stops[unit] - counts[unit], stops[unit])
            self.deviations[rows] = forward_deviations(levels)
            source = self.deviations[rows] if within else levels[:-1]
            self.instruments[rows, self._constant :] = source[:, self._size :]
            self.periods[rows] = periods[:-1]
            self.units.append(rows)
        self.n_periods = len(np.unique(self.periods))
        self._zz = self.instruments.T @ self.instruments
        self._zd = self.instruments.T @ self.deviations
        self._dd = self.deviations.T @ self.deviations

    def solve(self, lags: int) -> tuple[Floats, Floats, Floats]:
        """One-step GMM on the first lags.

        Returns the slopes (regressor x equation), the matrix that turns a row's instruments into
        its weight in each slope, and the residual covariance.
        """
        size = self._size
        z, d = self._constant + size * lags, size * (lags + 1)
        _require_full_rank(self._zz[:z, :z], f"the variables are collinear at {lags} lags")
        whiten = np.linalg.inv(np.linalg.cholesky(self._zz[:z, :z]))
        moments = whiten @ self._zd[:z, :d]
        _require_full_rank(
            moments[:, size:].T @ moments[:, size:],
            f"lagged levels do not identify {lags} lags; does each variable change over time?",
        )
        inverse = np.linalg.pinv(moments[:, size:])
        slopes = inverse @ moments[:, :size]
        to_residuals = np.vstack([np.eye(size), -slopes])
        covariance = to_residuals.T @ self._dd[:d, :d] @ to_residuals / len(self.periods)
        if np.linalg.eigvalsh(covariance)[0] < 1 / _WORST_CONDITION:
            raise DataError(f"a variable follows exactly from the others and {lags} lags")
        return slopes, (inverse @ whiten).T, covariance


@dataclass(frozen=True)
class _Scores:
    """Each row's pull on the slopes is its influence (by regressor) times its residuals."""

    influence: Floats
    residuals: Floats
    periods: NDArray[np.int64]
    units: list[slice]

    def _of(self, unit: slice) -> Floats:
        return self.influence[unit, :, None] * self.residuals[unit, None, :]

    def by_period(self) -> Floats:
        """Period x regressor x equation, summed over units."""
        shape = (self.periods.max() + 1, len(self.units))
        influence = np.zeros((*shape, self.influence.shape[1]))
        residuals = np.zeros((*shape, self.residuals.shape[1]))
        for position, unit in enumerate(self.units):
            influence[self.periods[unit], position] = self.influence[unit]
            residuals[self.periods[unit], position] = self.residuals[unit]
        return influence.transpose(0, 2, 1) @ residuals

    def covariance(self, errors: Errors) -> Floats:
        """Of all slopes, ordered by regressor and then equation."""
        blocks = [self.by_period()] if errors == "clustered" else map(self._of, self.units)
        flat = (block.reshape(len(block), -1) for block in blocks)
        return np.asarray(sum(block.T @ block for block in flat))


def _complete_rows(known: ArrayLike, lags: int) -> NDArray[np.bool_]:
    """Unit x period, from period `lags` on: whether the period and all its lags are known."""
    return np.asarray(sliding_window_view(known, lags + 1, axis=1).all(axis=2))


def _schwarz(
    values: Floats, max_lags: int, sample: SchwarzSample, design_of: Callable[[int], _Design]
) -> dict[SchwarzSample, Floats]:
    """The criterion of each lag order that the panel can bear, all on the same rows."""
    size = values.shape[2]
    known = ~np.isnan(values).any(axis=2)
    # The search may use up a quarter of the periods, and must leave enough for each regressor.
    for most in range(max(1, min(max_lags, int(known.any(axis=0).sum()) // 4)), 0, -1):
        complete = _complete_rows(known, most)
        rows = (complete.sum(axis=1) - 1).clip(0).sum()
        counted = rows if sample == "rows" else min(rows, complete.any(axis=0).sum())
        if counted >= _OBSERVATIONS_PER_REGRESSOR * size * most:
            break
    design = design_of(most)
    log_determinants = []
    for lags in range(1, most + 1):
        try:
            log_determinants.append(np.linalg.slogdet(design.solve(lags)[2])[1])
        except DataError:
            if lags == 1:
                raise
            break
    parameters = size**2 * np.arange(1, len(log_determinants) + 1)
    sizes: dict[SchwarzSample, int] = {"rows": len(design.periods), "periods": design.n_periods}
    return {name: log_determinants + parameters * np.log(n) / n for name, n in sizes.items()}


def _responses(coef: Floats, impact: Floats, horizon: int) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        paths = propagate(coef, impact, horizon)
    if not max(paths.max(), -paths.min()) < _LARGEST_RESPONSE:
        raise DataError(
            f"the estimate is so explosive that its responses overflow within {horizon} steps; "
            "use fewer lags or a shorter horizon"
        )
    return paths


def _by_lag(slopes: Floats) -> Floats:
    """From (lag, variable) x equation to lag x equation x variable."""
    size = slopes.shape[-1]
    return np.swapaxes(slopes.reshape(*slopes.shape[:-2], -1, size, size), -1, -2)


def _require_full_rank(gram: Floats, problem: str) -> None:
    eigenvalues = np.linalg.eigvalsh(gram)
    if eigenvalues[0] * _WORST_CONDITION <= eigenvalues[-1]:
        raise DataError(problem)


def _require_count(value: int, name: str, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise DataError(f"{name} must be a whole number of at least {least}, not {value}")


def _as_cube(panel: ArrayLike) -> Floats:
    values = as_floats_with_gaps(panel, "panel")
    if isinstance(panel, pd.DataFrame) and panel.index.nlevels == 2:
        dated = [
            isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) for level in panel.index.levels
        ]
        if dated == [True, False]:
            raise DataError("panel is indexed by date and then unit; pass panel.swaplevel()")
        if panel.index.has_duplicates:
            raise DataError(f"panel repeats the row {panel.index[panel.index.duplicated()][0]}")
        units, periods = (
            pd.factorize(panel.index.get_level_values(level), sort=True)[0] for level in (0, 1)
        )
        if (units < 0).any() or (periods < 0).any():
            raise DataError("panel has rows without a unit or a period in its index")
        shape = (units.max(initial=0) + 1, periods.max(initial=0) + 1, values.shape[1])
        rows, values = values, np.full(shape, np.nan)
        values[units, periods] = rows
    if values.ndim != 3 or 0 in values.shape:
        raise DataError(
            "panel must be an array of unit x period x variable, or a frame indexed by unit and "
            f"period, but has shape {values.shape}"
        )
    if values.shape[1] < 3:
        raise DataError(f"panel has {values.shape[1]} periods; at least 3 are needed")
    return values


def _standardized(values: Floats, *, centre: bool) -> tuple[Floats, Floats]:
    """Variables of like size, for accuracy. Centring changes nothing beside a constant."""
    rows = values[~np.isnan(values).any(axis=2)]
    if not len(rows):
        raise DataError("panel has no row in which every variable is known")
    mean, scale = rows.mean(axis=0), rows.std(axis=0)
    if (constant := scale <= 1e-12 * np.abs(mean)).any():
        raise DataError(f"the variable at position {constant.argmax()} is constant; drop it")
    return (values - mean * centre) / scale, scale
