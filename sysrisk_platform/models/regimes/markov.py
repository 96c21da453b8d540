"""Two-state Markov-switching regression by maximum likelihood."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_matrix,
    as_returns,
    as_vector,
    require_aligned,
)

from .markov_filter import MarkovModel, RegimePath
from .markov_likelihood import RIDGE, information
from .markov_search import Design, Optimum, best_optimum

REGIME_NAMES = ("calm", "turmoil")
_FEWEST_OBSERVATIONS = 30
# Log odds with a larger standard error are set by the ridge, not by the data.
_SEPARATED_ERROR = 10.0


class Moments(NamedTuple):
    mean: float
    sd: float
    skewness: float
    excess_kurtosis: float


def mixture_moments(weights: Floats, means: Floats, sigmas: Floats) -> Moments:
    """Moments of a mixture of normals. The arguments broadcast, and the weights sum to one."""
    mean = float(np.sum(weights * means))
    gap, variance = means - mean, sigmas**2
    second = float(np.sum(weights * (gap**2 + variance)))
    third = float(np.sum(weights * gap * (gap**2 + 3 * variance)))
    fourth = float(np.sum(weights * (gap**4 + 6 * gap**2 * variance + 3 * variance**2)))
    return Moments(mean, second**0.5, third / second**1.5, fourth / second**2 - 3)


@dataclass(frozen=True)
class MarkovSample:
    """The data of a fit, and the maximum in the optimizer's terms."""

    y: Floats
    exog: Floats
    drivers: Floats
    index: Any
    """The pandas index of `y`, if it had one."""
    exog_names: list[str]
    design: Design
    theta: Floats


@dataclass(frozen=True, eq=False)
class MarkovFit:
    """A fitted Markov regression. Probabilities are those of turmoil, the higher variance."""

    params: dict[str, float]
    std_errors: dict[str, float]
    """From the observed information; NaN for a parameter that the data do not pin down."""
    loglik: float
    converged: bool
    """False if the estimate is no regular maximum or shows no second regime; see `reason`."""
    reason: str | None
    separated: bool
    """Some transition never or always happens; its log odds are large and have no error."""
    likelihood_ratio: float
    """Twice the log-likelihood gained over a single regime."""
    predicted: Floats = field(repr=False)
    """Given the earlier observations."""
    filtered: Floats = field(repr=False)
    """Given this observation too."""
    smoothed: Floats = field(repr=False)
    """Given the whole sample, so it looks ahead."""
    _model: MarkovModel = field(repr=False)
    _sample: MarkovSample = field(repr=False)

    @property
    def sample_moments(self) -> Moments:
        y = self._sample.y
        return mixture_moments(np.array(1 / len(y)), y, np.array(0.0))

    @property
    def implied_moments(self) -> Moments:
        """In the steady state, with the regressors distributed as in the sample."""
        sample, model, n = self._sample, self._model, len(self.filtered)
        turmoil = model.run(np.full(n, np.nan), sample.exog, sample.drivers).predicted
        weights = np.array([1 - turmoil, turmoil]) / n
        return mixture_moments(weights, model.means(sample.exog), model.sigma[:, None])

    @property
    def persistence_ratio(self) -> float:
        """Twice the log-likelihood gained over drawing each period's regime afresh."""
        sample, share = self._sample, float(np.clip(self.smoothed.mean(), 1e-9, 1 - 1e-9))
        log_odds = math.log(share / (1 - share)) * np.array([[-1.0], [1.0]])
        memoryless = replace(self._model, stay_log_odds=log_odds).run(sample.y, sample.exog)
        return 2 * (self.loglik - memoryless.loglik)

    def extend(
        self,
        y: ArrayLike,
        exog: ArrayLike | None = None,
        *,
        transition_exog: ArrayLike | None = None,
    ) -> RegimePath:
        """Carry the filter on through observations that follow the sample, without refitting."""
        values = as_vector(y, "y")
        regressors = []
        for given, name, fitted in (
            (exog, "exog", self._sample.exog),
            (transition_exog, "transition_exog", self._sample.drivers),
        ):
            regressors.append(_regressors(y, given, name))
            if (width := regressors[-1].shape[1]) != fitted.shape[1]:
                raise DataError(f"{name} has {width} columns, but the fit had {fitted.shape[1]}")
        return self._model.run(values, regressors[0], regressors[1], float(self.filtered[-1]))

    def forecast(self, steps: int = 1) -> Floats:
        """The probability of turmoil in each of the periods after the sample."""
        if self._sample.drivers.shape[1]:
            raise DataError("time-varying transitions need their drivers' next values; use extend")
        if steps < 1:
            raise DataError(f"steps must be at least 1, not {steps}")
        exog = np.zeros((steps, self._sample.exog.shape[1]))
        previous = float(self.filtered[-1])
        return self._model.run(np.full(steps, np.nan), exog, previous=previous).predicted


def fit_markov_regression(
    y: ArrayLike,
    exog: ArrayLike | None = None,
    *,
    switching_exog: bool = False,
    transition_exog: ArrayLike | None = None,
    max_variance_ratio: float = 1e4,
) -> MarkovFit:
    """Fit returns whose intercept and variance switch between calm and turmoil.

    Args:
        y: Returns at any scale, oldest first.
        exog: Controls, without a constant. Lag them yourself.
        switching_exog: Give the controls a slope in each regime.
        transition_exog: Drivers of logistic transition probabilities, without a constant. Row t
            governs the move from t - 1 to t, so it should be known at t - 1.
        max_variance_ratio: Bound on the turmoil variance over the calm one. Without one the
            likelihood has no maximum.
    """
    values = as_returns(y, "y", _FEWEST_OBSERVATIONS)
    controls = _regressors(y, exog, "exog")
    drivers = _regressors(y, transition_exog, "transition_exog")
    if not 1 < max_variance_ratio < math.inf:
        raise DataError(f"max_variance_ratio must be finite and above 1, not {max_variance_ratio}")
    exog_names = _column_names(exog, controls, "x")
    names = _parameter_names(
        exog_names, _column_names(transition_exog, drivers, "z"), switching_exog
    )
    if len(values) < 3 * len(names):
        raise DataError(
            f"y has {len(values)} observations; {len(names)} parameters need {3 * len(names)}"
        )

    design = Design.of(values, controls, drivers, switching_exog, max_variance_ratio)
    one_regime = _one_regime_loglik(design)
    best = best_optimum(design.problem)
    model = design.model(best.theta)
    path = model.run(values, controls, drivers)
    likelihood_ratio = 2 * (path.loglik - one_regime)
    errors, separated, is_maximum = _std_errors(design, best.theta, drivers)

    # Schwarz's charge for the plain model's four extra parameters, and Akaike's for any more.
    needed = 4 * math.log(len(values)) + 2 * (len(names) - len(exog_names) - 6)
    reason = _flaw(best, is_maximum, likelihood_ratio, needed)
    if reason:
        errors[:] = np.nan
    index = y.index if hasattr(y, "iloc") else None  # type: ignore[union-attr]
    return MarkovFit(
        params=dict(zip(names, _reported(design, best.theta).tolist(), strict=True)),
        std_errors=dict(zip(names, errors.tolist(), strict=True)),
        loglik=path.loglik,
        converged=reason is None,
        reason=reason,
        separated=separated,
        likelihood_ratio=likelihood_ratio,
        predicted=path.predicted,
        filtered=path.filtered,
        smoothed=path.smoothed,
        _model=model,
        _sample=MarkovSample(values, controls, drivers, index, exog_names, design, best.theta),
    )


def _regressors(y: ArrayLike, given: ArrayLike | None, name: str) -> Floats:
    if given is None:
        return np.empty((np.size(y), 0))
    matrix = as_matrix(given, name)
    require_aligned(**{"y": y, name: given})
    return matrix


def _column_names(given: Any, matrix: Floats, prefix: str) -> list[str]:
    labels = list(getattr(given, "columns", [getattr(given, "name", None)]))
    if all(isinstance(label, str) for label in labels):
        return labels
    return [f"{prefix}{position + 1}" for position in range(matrix.shape[1])]


def _parameter_names(controls: list[str], drivers: list[str], switching: bool) -> list[str]:
    names = [f"intercept_{regime}" for regime in REGIME_NAMES]
    names += [f"{c}_{r}" for c in controls for r in REGIME_NAMES] if switching else controls
    names += [f"sigma_{regime}" for regime in REGIME_NAMES]
    terms = [f"_{term}" for term in ("constant", *drivers)] if drivers else [""]
    names += [f"stay_{regime}{term}" for regime in REGIME_NAMES for term in terms]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise DataError(f"two parameters would be named {repeated[0]}; rename that column")
    return names


def _reported(design: Design, theta: Floats, *, log_odds: bool = False) -> Floats:
    """The parameters in the order of their names."""
    model, slots = design.model(theta), design.problem.slots
    coef = np.empty(slots[1, -1] + 1)
    coef[slots] = model.coef
    stay = model.stay_log_odds.ravel()
    return np.concatenate([coef, model.sigma, stay if log_odds or len(stay) > 2 else expit(stay)])


def _one_regime_loglik(design: Design) -> float:
    y, columns = design.problem.y, design.problem.columns
    variance = np.mean((y - (columns @ y / len(y)) @ columns) ** 2)
    if variance < 1e-12:
        raise DataError("exog explains y exactly, so no risk is left to estimate")
    return -len(y) / 2 * (math.log(math.tau * variance * design.scale**2) + 1)


def _std_errors(design: Design, theta: Floats, drivers: Floats) -> tuple[Floats, bool, bool]:
    """Errors by the delta method; whether the data separate; whether this is a maximum."""
    curvatures, axes = np.linalg.eigh(information(design.problem, theta))
    estimates = _reported(design, theta, log_odds=True)
    shifted = [_reported(design, theta + 1e-6 * axis, log_odds=True) for axis in axes.T]
    jacobian = (np.array(shifted) - estimates) / 1e-6
    errors = np.sqrt((1 / np.maximum(curvatures, RIDGE)) @ jacobian**2)

    typical = np.tile([1.0, *drivers.std(axis=0)], 2)
    stay_errors = errors[-len(typical) :]
    undetermined = stay_errors * typical > _SEPARATED_ERROR
    stay_errors[undetermined] = np.nan
    if not drivers.shape[1]:
        stay_errors *= expit(estimates[-2:]) * expit(-estimates[-2:])
    return errors, bool(undetermined.any()), bool(curvatures[0] > -1e-3)


def _flaw(best: Optimum, is_maximum: bool, likelihood_ratio: float, needed: float) -> str | None:
    """Why the fit should not be trusted."""
    if best.collapsed:
        return (
            "degenerate fit: the calm regime has next to no variance or observations; look for "
            "stale prices or a wrong return, or raise max_variance_ratio"
        )
    if likelihood_ratio < needed:
        return (
            f"no turmoil in the sample: a second regime gains a likelihood ratio of "
            f"{likelihood_ratio:.1f}, and it takes {needed:.1f} to tell it from chance"
        )
    if best.lone_outliers:
        return (
            f"turmoil is only {best.sizes[1]:.1f} outlying observations, too few to estimate a "
            "regime from; check those returns"
        )
    if best.equal_variances:
        return "the two regimes have the same variance, so neither is turmoil"
    if not (best.converged and is_maximum):
        return "the search stopped short of a maximum of the likelihood"
    return None
