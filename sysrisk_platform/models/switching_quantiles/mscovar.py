"""Markov-switching CoVaR and CoES: equations 2.6 to 2.13 of Liu."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats
from sysrisk_platform.models.quantiles import (
    MODELS,
    Regression,
    checked_periods,
    consecutive_regressions,
)

from .filtering import HIGH_RISK, NORMAL, SCALE
from .fit import MAX_DRAWS, MIN_DRAWS, MarkovQuantileFit, fit_markov_quantile

# Widths of the slopes' priors. Last week predicts little of this week's return, and without that
# knowledge a tight regime fits chance alignments of a few weeks, each of them a mode.
PREDICTOR_PRIOR = 0.1
_BETA_PRIOR = 1.0
# For scenarios 1 to 3: the regime of the system, and that of the bank in distress.
_SCENARIOS = ((HIGH_RISK, HIGH_RISK), (NORMAL, HIGH_RISK), (HIGH_RISK, NORMAL))


class Moments(NamedTuple):
    """A posterior mean and variance. Those of separate fits are independent, so they combine."""

    mean: Floats
    variance: Floats

    def minus(self, other: "Moments") -> "Moments":
        return Moments(self.mean - other.mean, self.variance + other.variance)

    def times(self, other: "Moments") -> "Moments":
        variance = self.variance * (other.variance + other.mean**2) + other.variance * self.mean**2
        return Moments(self.mean * other.mean, variance)


@dataclass(frozen=True)
class Posterior:
    """The first two moments of each regime's parameters, which fix those of every loss."""

    tau: float
    mean: Floats
    """Regime x parameter."""
    covariance: Floats
    """Regime x parameter x parameter."""

    @classmethod
    def of(cls, fit: MarkovQuantileFit) -> "Posterior":
        by_regime = fit.draws.reshape(-1, *fit.mean.shape).transpose(1, 2, 0)
        return cls(fit.tau, fit.mean, np.array([np.cov(draws) for draws in by_regime]))

    def last_slope(self, regime: int) -> Moments:
        last = SCALE - 1
        return Moments(self.mean[regime, last], self.covariance[regime, last, last])

    def value_at_risk(self, regime: int, design: Floats) -> Moments:
        return self._loss(regime, design, 0.0)

    def expected_shortfall(self, regime: int, design: Floats) -> Moments:
        """Below its quantile an asymmetric Laplace error is exponential: no simulation needed."""
        return self._loss(regime, design, 1 / (1 - self.tau))

    def _loss(self, regime: int, design: Floats, scales: float) -> Moments:
        weights = np.column_stack([-design, np.full(len(design), scales), np.zeros(len(design))])
        # Sums along rows: a matrix product could change in its last bit with the number of rows.
        products = np.ascontiguousarray(weights[:, :, None] * weights[:, None, :])
        variance = (products * self.covariance[regime]).reshape(len(design), -1).sum(axis=1)
        mean = (np.ascontiguousarray(weights) * self.mean[regime]).sum(axis=1)
        return Moments(mean, variance.clip(min=0))


@dataclass(frozen=True, eq=False)
class MscovarForecast:
    """Posterior means, positive for a loss. Each row is the forecast for the period after it."""

    delta_mscovar: Floats
    """Row x scenario, as are the next three."""
    delta_mscoes: Floats
    delta_mscovar_sd: Floats
    delta_mscoes_sd: Floats
    msvar: Floats
    """Row x regime (normal, high risk), as are the next three."""
    mses: Floats
    median_msvar: Floats
    median_mses: Floats
    beta: Floats
    """By regime of the system."""

    def exceedance_probability(self, regime: int, p_high_risk: Floats, tau: float) -> Floats:
        """That the loss exceeds this regime's `msvar`, whichever regime comes."""
        beyond = (self.msvar[:, [regime]] - self.msvar) / (self.mses - self.msvar)
        chances = np.where(
            beyond > 0,
            tau * np.exp(-np.abs(beyond)),
            1 - (1 - tau) * np.exp(-np.abs(beyond) * tau / (1 - tau)),
        )
        return (1 - p_high_risk) * chances[:, NORMAL] + p_high_risk * chances[:, HIGH_RISK]


@dataclass(frozen=True, eq=False)
class MscovarFit(MscovarForecast):
    """The forecasts, and posteriors whose slopes are the own lag, the predictors (and the bank)."""

    bank_tail: MarkovQuantileFit
    bank_median: MarkovQuantileFit
    system_tail: MarkovQuantileFit

    @property
    def converged(self) -> bool:
        return all(getattr(self, model).converged for model in MODELS)

    @property
    def has_regimes(self) -> bool:
        """If false, the scenarios are what noise would give."""
        return self.bank_tail.has_regimes


def fit_mscovar(
    bank: ArrayLike,
    system: ArrayLike,
    predictors: ArrayLike | None = None,
    tau: float = 0.05,
    *,
    predictor_prior: float = PREDICTOR_PRIOR,
    seed: int | np.random.Generator = 0,
    min_draws: int = MIN_DRAWS,
    max_draws: int = MAX_DRAWS,
) -> MscovarFit:
    """The three stress scenarios, from returns and same-period predictors, which it lags itself."""
    periods = checked_periods(bank, system, predictors)
    problems = consecutive_regressions(periods, tau)
    rng = np.random.default_rng(seed)
    fits = sample_regressions(
        problems, rng, predictor_prior, min_draws=min_draws, max_draws=max_draws
    )
    forecast = forecast_mscovar(periods.bank_design, *map(Posterior.of, fits))
    by_model: dict[str, Any] = dict(zip(MODELS, fits, strict=True))
    return MscovarFit(**vars(forecast), **by_model)


def sample_regressions(
    problems: list[Regression], rng: np.random.Generator, predictor_prior: float, **draws: int
) -> list[MarkovQuantileFit]:
    if not predictor_prior > 0:
        raise DataError(f"predictor_prior must be positive, not {predictor_prior!r}")
    lagged = [predictor_prior] * (problems[0].X.shape[1] - 1)
    priors = (lagged, lagged, [*lagged, _BETA_PRIOR])
    return [
        fit_markov_quantile(y, X[:, 1:], tau, slope_prior=prior, seed=own, **draws)
        for (y, X, tau), prior, own in zip(problems, priors, rng.spawn(len(priors)), strict=True)
    ]


def forecast_mscovar(
    design: Floats, tail: Posterior, median: Posterior, system: Posterior
) -> MscovarForecast:
    regimes = (NORMAL, HIGH_RISK)
    beta = [system.last_slope(regime) for regime in regimes]
    columns = {"beta": np.array([slope.mean for slope in beta])}
    for name, delta, loss in (
        ("msvar", "delta_mscovar", Posterior.value_at_risk),
        ("mses", "delta_mscoes", Posterior.expected_shortfall),
    ):
        distress = [loss(tail, regime, design) for regime in regimes]
        ordinary = [loss(median, regime, design) for regime in regimes]
        deltas = [
            beta[of_system].times(distress[of_bank].minus(ordinary[NORMAL]))
            for of_system, of_bank in _SCENARIOS
        ]
        for key, moments in ((name, distress), (f"median_{name}", ordinary), (delta, deltas)):
            columns[key] = np.column_stack([each.mean for each in moments])
        columns[f"{delta}_sd"] = np.sqrt(np.column_stack([each.variance for each in deltas]))
    return MscovarForecast(**columns)
