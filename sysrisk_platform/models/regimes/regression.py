"""Regressions of one series on another whose weeks are sorted into calm and turmoil."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import DataError, Floats, as_returns, mean_ranks

from .markov import REGIME_NAMES, MarkovFit
from .markov_search import whitening

Flags = NDArray[np.bool_]
FEWEST_PER_REGIME = 10

_MOST_STEPS, _SETTLED = 200, 1e-6


@dataclass(frozen=True)
class Pair:
    """A responding series beside its source, on the rows of the source's sample that it has."""

    y: Floats
    x: Floats
    """The source's returns."""
    exog: Floats
    smoothed: Floats
    rows: Flags
    exog_names: list[str]

    @classmethod
    def of(cls, y: ArrayLike, source: MarkovFit) -> "Pair":
        if not isinstance(source, MarkovFit):
            raise DataError(
                f"source must be a result of fit_markov_regression, not {type(source).__name__}"
            )
        sample = source._sample
        if not source.converged:
            raise DataError(f"the source's regimes cannot be used: {source.reason}")
        if np.size(y) != len(sample.y):
            raise DataError(
                f"y has {np.size(y)} observations and the source has {len(sample.y)}; they must "
                "cover the same dates, with NaN where y has no value"
            )
        if hasattr(y, "iloc") and sample.index is not None and not sample.index.equals(y.index):  # type: ignore[union-attr]
            raise DataError("y and the source have different indexes; align them first")
        given = np.ravel(y)
        rows = given == given  # False for NaN, and unlike isnan it leaves text for the next check.
        values = as_returns(given[rows], "y", 3 * (sample.exog.shape[1] + 5))
        x, exog = sample.y[rows], sample.exog[rows]
        if abs(np.corrcoef(values, x)[0, 1]) > 1 - 1e-10:
            raise DataError("y and the source are the same series, so there is no contagion")
        return cls(values, x, exog, source.smoothed[rows], rows, sample.exog_names)

    def classify(self, threshold: float, fewest: int) -> tuple[Flags, Flags]:
        """Which rows are calm and which are turmoil. A row below the threshold is neither."""
        if not 0.5 <= threshold < 1:
            raise DataError(f"threshold must be at least 0.5 and below 1, not {threshold}")
        calm, turmoil = 1 - self.smoothed >= threshold, self.smoothed > threshold
        for name, rows in zip(REGIME_NAMES, (calm, turmoil), strict=True):
            if rows.sum() < max(fewest, 3):
                raise DataError(
                    f"only {rows.sum()} observations are {name} with a probability above "
                    f"{threshold:g}; {max(fewest, 3)} are needed"
                )
        return calm, turmoil


def regime_design(x: Floats, exog: Floats, turmoil: Flags) -> Floats:
    """An intercept and a beta for each regime, then the controls."""
    return np.column_stack([~turmoil, turmoil, x * ~turmoil, x * turmoil, exog])


def coefficient_names(controls: list[str]) -> list[str]:
    """Of the columns of `regime_design`."""
    return [f"{term}_{name}" for term in ("intercept", "beta") for name in REGIME_NAMES] + controls


def white_regression(y: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """Least squares on a `regime_design`: coefficients, White's (HC0) covariance and residuals."""
    try:
        whitening(design[:, 1:], "the design")
    except DataError:
        raise DataError(
            "the source's returns and the controls are constant or collinear within a regime"
        ) from None
    basis, triangle = np.linalg.qr(design)
    influence = np.linalg.solve(triangle, basis.T)
    coef = influence @ y
    residuals = y - design @ coef
    scores = influence * residuals
    return coef, scores @ scores.T, residuals


@dataclass(frozen=True)
class CorrelationChange:
    """Correlation with the source in its calm and its turmoil. The three parts sum to `change`."""

    calm: float
    turmoil: float
    change: float
    beta_part: float
    controls_part: float
    volatility_part: float
    pearson_calm: float
    pearson_turmoil: float
    spearman_calm: float
    spearman_turmoil: float


def implied_correlation(
    beta: float,
    covariance: Floats,
    source_sigma: float,
    source_slopes: Floats,
    slopes: Floats,
    sigma: float,
) -> float:
    """Of x = m'source_slopes + source_sigma e and y = m'slopes + beta x + sigma u."""
    source_variance = source_slopes @ covariance @ source_slopes + source_sigma**2
    shared = source_slopes @ covariance @ slopes
    variance = slopes @ covariance @ slopes + beta**2 * source_variance + 2 * beta * shared
    return float(
        (shared + beta * source_variance) / np.sqrt(source_variance * (variance + sigma**2))
    )


def _sample_correlation(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else np.nan


def _residual_deviations(pair: Pair, coef: Floats, start: list[float]) -> Floats:
    """In calm and in turmoil, by EM over the weeks' regimes, with the source's as the prior.

    Weeks that are put in the wrong regime would draw the two together, while the source's own
    deviations stay apart, and so make a constant correlation seem to rise.
    """
    always = (np.full(len(pair.y), state) for state in (False, True))
    squares = np.array([pair.y - regime_design(pair.x, pair.exog, s) @ coef for s in always]) ** 2
    prior, variances = (
        np.log(np.clip([1 - pair.smoothed, pair.smoothed], 1e-12, 1)),
        np.array(start),
    )
    for _ in range(_MOST_STEPS):
        logs = prior - (squares / variances[:, None] + np.log(variances)[:, None]) / 2
        weights = np.exp(logs - np.logaddexp(*logs))
        before, variances = variances, (weights * squares).sum(axis=1) / weights.sum(axis=1)
        if np.abs(variances / before - 1).max() < _SETTLED:
            break
    return np.sqrt(variances)


def decompose_correlation(
    y: ArrayLike, source: MarkovFit, *, min_per_regime: int = FEWEST_PER_REGIME
) -> CorrelationChange:
    """Split the change in correlation into the parts due to beta, the controls and volatility.

    Starting from turmoil, beta is set to its calm value, then the controls' covariance, then the
    volatilities of the source and of what it leaves unexplained; so the part due to beta is
    measured at turmoil's volatility.

    `y` covers the dates of the source's fit, with NaN where it has no value.
    """
    pair, model = Pair.of(y, source), source._model
    if not np.array_equal(model.coef[0, 1:], model.coef[1, 1:]):
        raise DataError("the split needs a source whose controls do not switch")
    regimes = pair.classify(0.5, min_per_regime)
    coef, _, residuals = white_regression(pair.y, regime_design(pair.x, pair.exog, regimes[1]))
    sigmas = _residual_deviations(pair, coef, [residuals[rows].var() for rows in regimes])
    centred = [pair.exog[rows] - pair.exog[rows].mean(axis=0) for rows in regimes]
    covariances = [controls.T @ controls / len(controls) for controls in centred]

    turmoil, calm_beta, calm_beta_and_controls, calm = (
        implied_correlation(
            coef[2 + beta],
            covariances[controls],
            model.sigma[volatility],
            model.coef[0, 1:],
            coef[4:],
            sigmas[volatility],
        )
        for beta, controls, volatility in ((1, 1, 1), (0, 1, 1), (0, 0, 1), (0, 0, 0))
    )
    samples = [(pair.x[rows], pair.y[rows]) for rows in regimes]
    return CorrelationChange(
        calm,
        turmoil,
        turmoil - calm,
        turmoil - calm_beta,
        calm_beta - calm_beta_and_controls,
        calm_beta_and_controls - calm,
        *(_sample_correlation(*sample) for sample in samples),
        *(_sample_correlation(*map(mean_ranks, sample)) for sample in samples),
    )
