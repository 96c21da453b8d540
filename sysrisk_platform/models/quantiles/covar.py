"""CoVaR of Adrian and Brunnermeier, as equations 2.3 to 2.5 of Liu state it."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_matrix,
    as_returns,
    require_aligned,
)

from .regression import QuantileFit, quantile_regression

MODELS = ("bank_tail", "bank_median", "system_tail")

_MIN_ROWS = 41


class Periods(NamedTuple):
    """What is known at the end of each period, and so the regressors of the next."""

    bank: Floats
    system: Floats
    predictors: Floats

    def take(self, rows: slice) -> "Periods":
        return Periods(*(values[rows] for values in self))

    @property
    def bank_design(self) -> Floats:
        return np.column_stack([np.ones(len(self.bank)), self.bank, self.predictors])

    def system_design(self, next_bank_return: Floats) -> Floats:
        ones = np.ones(len(self.system))
        return np.column_stack([ones, self.system, self.predictors, next_bank_return])


class Regression(NamedTuple):
    y: Floats
    X: Floats
    tau: float


def regressions(before: Periods, now: Periods, tau: float) -> list[Regression]:
    """One for each of `MODELS`, with the constant first and the system's beta last."""
    if not isinstance(tau, Real) or not 0 < float(tau) < 0.5:
        raise DataError(f"tau must be a tail probability below 0.5, such as 0.05, not {tau!r}")
    if np.ptp(now.system - now.bank) <= 1e-9 * np.ptp(now.bank):
        raise DataError("the system is this bank alone; add banks, or name an index as `system`")
    return [
        Regression(now.bank, before.bank_design, tau),
        Regression(now.bank, before.bank_design, 0.5),
        Regression(now.system, before.system_design(now.bank), tau),
    ]


def checked_periods(bank: ArrayLike, system: ArrayLike, predictors: ArrayLike | None) -> Periods:
    returns = as_returns(bank, "bank", _MIN_ROWS), as_returns(system, "system", _MIN_ROWS)
    require_aligned(bank=bank, system=system)
    if predictors is None:
        return Periods(*returns, np.empty((len(returns[0]), 0)))
    values = as_matrix(predictors, "predictors")
    require_aligned(bank=bank, predictors=predictors)
    return Periods(*returns, values)


def consecutive_regressions(periods: Periods, tau: float) -> list[Regression]:
    return regressions(periods.take(slice(-1)), periods.take(slice(1, None)), tau)


@dataclass(frozen=True, eq=False)
class CovarForecast:
    """Positive for a loss. Each row is the forecast for the period after it."""

    value_at_risk: Floats
    median_loss: Floats
    covar: Floats
    """The system's VaR if the bank loses its `value_at_risk`."""
    delta_covar: Floats
    """How far `covar` exceeds the system's VaR if the bank loses its `median_loss`."""
    beta: float


@dataclass(frozen=True, eq=False)
class CovarFit(CovarForecast):
    """The forecasts, and regressions on a constant, the own lag, the predictors (and the bank)."""

    bank_tail: QuantileFit
    bank_median: QuantileFit
    system_tail: QuantileFit


def fit_covar(
    bank: ArrayLike, system: ArrayLike, predictors: ArrayLike | None = None, tau: float = 0.05
) -> CovarFit:
    """VaR, CoVaR and delta-CoVaR from returns and same-period predictors, which it lags itself."""
    periods = checked_periods(bank, system, predictors)
    fits = fit_regressions(consecutive_regressions(periods, tau))
    forecast = forecast_covar(periods, *(fit.coef for fit in fits))
    by_model: dict[str, Any] = dict(zip(MODELS, fits, strict=True))
    return CovarFit(**vars(forecast), **by_model)


def fit_regressions(problems: list[Regression]) -> list[QuantileFit]:
    fits = [quantile_regression(*problem) for problem in problems]
    if fits[-1].dropped[-1]:
        raise DataError("the bank's return is constant or repeats a predictor, so it has no beta")
    return fits


def forecast_covar(periods: Periods, tail: Floats, median: Floats, system: Floats) -> CovarForecast:
    value_at_risk = _loss(periods.bank_design, tail)
    median_loss = _loss(periods.bank_design, median)
    return CovarForecast(
        value_at_risk=value_at_risk,
        median_loss=median_loss,
        covar=_loss(periods.system_design(-value_at_risk), system),
        delta_covar=system[-1] * (value_at_risk - median_loss),
        beta=float(system[-1]),
    )


def _loss(design: Floats, coef: Floats) -> Floats:
    # A matrix product could change in its last bit with the number of rows.
    terms = (column * slope for column, slope in zip(design.T, coef, strict=True))
    return -sum(terms, np.zeros(len(design)))
