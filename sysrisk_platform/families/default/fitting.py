"""The fit stage: the equity's GJR, a long and a rolling VAR-BEKK, and impulse responses."""

import math
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip, State
from sysrisk_platform.engine.signals import RETURNS
from sysrisk_platform.models.bekk import (
    BekkFit,
    BekkParams,
    Filtered,
    bekk_impulse_responses,
    filter_bekk,
    fit_var_bekk,
)
from sysrisk_platform.models.numerics import DataError, Floats, as_returns
from sysrisk_platform.models.volatility import TRADING_DAYS_A_YEAR

from .factors import MODEL_SIGNALS, model_series, usable_sample
from .settings import CDS_KEYS, MEASURE_KEYS, DefaultSettings
from .tables import EQUITY, FACTOR_SETS, RESPONSES, factor_label
from .volatility import NO_MAXIMUM, add_blend

LONG, ROLLING = "var_bekk", "var_bekk_rolling"
ANNUALIZE = math.sqrt(TRADING_DAYS_A_YEAR)
_RESTRICTED = "the equity's variance hears only its own returns, which the free fit all but ignored"


def fit_bank(history: History) -> Output:
    settings = history.settings(DefaultSettings)
    as_returns(history.sample(history[RETURNS], "returns"), "the bank's return", 1)
    series = model_series(history)
    sample, fit, reduction = _richest_fit(history, series, settings)
    output = Output(
        [_fit_row(LONG, fit, sample, reduction)],
        {RESPONSES: _response_rows(fit, list(sample), settings.response_days)},
        {"series": list(sample), **_frozen(LONG, fit, sample)},
    )
    add_blend(history, series[EQUITY], output)
    if settings.compare_rolling:
        recent = sample.iloc[-settings.rolling_days :]
        try:
            if len(recent) == len(sample):
                raise DataError(f"the long fit has only {len(sample)} days; lower `rolling_days`")
            rolling = _fit(recent, settings)
        except DataError as error:
            output.fits.append(Fit(ROLLING, "skipped", str(error)))
        else:
            output.fits.append(_fit_row(ROLLING, rolling, recent, None))
            output.state |= _frozen(ROLLING, rolling, recent)
    return output


def _fit(sample: pd.DataFrame, settings: DefaultSettings) -> BekkFit:
    return fit_var_bekk(
        sample, max_persistence=settings.max_persistence, min_own_news=settings.min_own_news
    )


def _richest_fit(
    history: History, series: pd.DataFrame, settings: DefaultSettings
) -> tuple[pd.DataFrame, BekkFit, str | None]:
    """With the first set of factors that can be fitted, and why the earlier ones could not."""
    obstacles = {}
    for factors in FACTOR_SETS:
        try:
            sample = usable_sample(history, series, factors)
            fit = _fit(sample, settings)
        except (Skip, DataError) as obstacle:
            if not factors:
                raise
            obstacles[factors] = str(obstacle)
        else:
            break
    # What keeps one index out says more than what keeps the pair out.
    causes = [why for tried, why in obstacles.items() if len(tried) == 1] or [*obstacles.values()]
    reduction = f"credit factors: {factor_label(factors)} ({'; '.join(causes)})"
    return sample, fit, reduction if obstacles else None


def _fit_row(model: str, fit: BekkFit, sample: pd.DataFrame, reduction: str | None) -> Fit:
    reasons = filter(
        None, [NO_MAXIMUM * (not fit.converged), _RESTRICTED * fit.restricted, reduction]
    )
    return Fit(
        model,
        "ok" if fit.converged else "unconverged",
        "; ".join(reasons) or None,
        n_obs=len(fit.residuals),
        loglik=fit.loglik,
        estimates={
            **fit.params.by_name(list(sample)),
            "persistence": fit.params.persistence,
            "long_run_equity_vol": math.sqrt(abs(fit.params.long_run_covariance[0, 0])) * ANNUALIZE,
        },
        std_errors=fit.std_errors.by_name(list(sample)),
    )


def _frozen(model: str, fit: BekkFit, sample: pd.DataFrame) -> dict[str, Any]:
    kept = {
        **vars(fit.params),
        "first_day": np.datetime64(sample.index[1]),
        "first_mean": fit.params.intercept + fit.params.lag @ sample.iloc[0].to_numpy(),
        "first_covariance": fit.covariance[0],
        "converged": fit.converged,
    }
    return {f"{model}.{name}": value for name, value in kept.items()}


def frozen_params(state: State, model: str) -> BekkParams:
    return BekkParams(*(state[f"{model}.{name}"] for name in ("K", "A", "B", "intercept", "lag")))


def filter_frozen(state: State, model: str, series: pd.DataFrame, n_days: int) -> Filtered:
    """The last days of a run from the sample's start, which takes in the days that the fit left
    out for want of a factor."""
    rows = series.to_numpy()[series.index.to_numpy().searchsorted(state[f"{model}.first_day"]) :]
    mean, covariance = state[f"{model}.first_mean"], state[f"{model}.first_covariance"]
    whole = filter_bekk(frozen_params(state, model), mean, covariance, rows)
    return Filtered(whole.next_covariance[-n_days:], whole.log_density[-n_days:])


def _response_rows(fit: BekkFit, names: list[str], days: int) -> dict[str, Any]:
    responses = bekk_impulse_responses(fit, days)
    shock, day, series = np.indices(responses.mean.shape).reshape(3, -1)
    return {
        "shock": np.take(names, shock),
        "series": np.take(names, series),
        "day": day,
        "mean": responses.mean.ravel(),
        "volatility": responses.volatility.ravel() * ANNUALIZE,
        "correlation": np.where(series > 0, responses.correlation[..., 0].ravel(), np.nan),
        "index_correlation": np.where(
            series > 0, between_indices(responses.correlation)[shock, day], np.nan
        ),
        "converged": fit.converged,
    }


def between_indices(matrices: Floats) -> Floats:
    """The entry for CDX and iTraxx; only a model with both has three series."""
    return matrices[..., 1, 2] if matrices.shape[-1] == 3 else np.full(matrices.shape[:-2], np.nan)


FIT_STAGE = Stage(
    "default_fit",
    "The bank's volatility, its VAR-BEKK with the credit factors, and impulse responses.",
    "bank",
    "past",
    fit_bank,
    reads=MODEL_SIGNALS,
    tables=(RESPONSES,),
    settings=(DefaultSettings,),
    ignores=MEASURE_KEYS + CDS_KEYS,
    version=2,
)
