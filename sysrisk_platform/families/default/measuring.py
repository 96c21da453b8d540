"""The measure stage: filter the frozen fits through the window, then solve and stress Merton."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import RETURNS
from sysrisk_platform.models.bekk import (
    BekkParams,
    correlation_of,
    path_volatilities,
    volatility_of,
)
from sysrisk_platform.models.numerics import Floats

from .capital import CAPITAL_SIGNALS, Columns, daily_risk, gaps, stress_rows
from .factors import MODEL_SIGNALS, STALE_AFTER, model_series, stale_days
from .fitting import (
    ANNUALIZE,
    FIT_STAGE,
    LONG,
    ROLLING,
    between_indices,
    filter_frozen,
    frozen_params,
)
from .settings import CDS_KEYS, FIT_KEYS, DefaultSettings
from .tables import (
    CAPITAL_SCENARIOS,
    CAPITAL_STRESS,
    CREDIT_CORRELATIONS,
    DEFAULT_RISK,
    EQUITY,
    LIKELIHOODS,
    factor_label,
)
from .volatility import EquityVolatility, blended_volatility


def measure_bank(history: History) -> Output:
    settings, state = history.settings(DefaultSettings), history.state(FIT_STAGE)
    names = state["series"].tolist()
    series = model_series(history)[names]
    recent = history.in_window(series)
    stale = _stale_prices(history)
    if recent.empty:
        raise Skip(stale or f"no returns since {series.index[-1].date()}")
    days, converged = recent.index, bool(state[f"{LONG}.converged"])
    filtered = filter_frozen(state, LONG, series, len(days))
    covariance = filtered.next_covariance
    equity = bekk = _bekk_volatility(frozen_params(state, LONG), covariance, converged)
    if settings.equity_volatility == "blend":
        equity = blended_volatility(state, series[EQUITY].to_numpy(), len(days))

    risk = daily_risk(history, days, equity.daily * ANNUALIZE)
    assumed = {
        "target_probability": settings.target_probability,
        "horizon": settings.horizon,
        "credit_factors": factor_label(tuple(names[1:])),
        "converged": equity.converged,
    }
    output = Output(gaps(risk))
    if stale:
        output.fits.append(Fit("equity_vol", "ok", stale))
    output.rows[DEFAULT_RISK] = {
        "bekk_equity_vol": bekk.daily * (ANNUALIZE if converged else np.nan),
        **risk,
        **assumed,
    }
    output.rows[CREDIT_CORRELATIONS] = _correlation_rows(recent, covariance, converged)
    if f"{ROLLING}.converged" in state:
        output.rows[LIKELIHOODS] = {
            "date": days,
            "long_loglik": filtered.log_density,
            "rolling_loglik": filter_frozen(state, ROLLING, series, len(days)).log_density,
            "converged": converged and bool(state[f"{ROLLING}.converged"]),
        }

    stressed = np.flatnonzero(days.isin(history.month_ends) & ~np.isnan(risk["asset_value"]))
    if month_ends := stressed.tolist():
        size = (settings.stress_days, settings.stress_paths)
        paths = np.array(
            [equity.simulate(t, *size, history.rng(days[t].date())) for t in month_ends]
        )
        for table, rows in stress_rows(risk, month_ends, paths * ANNUALIZE, settings).items():
            output.rows[table] = {**rows, **assumed}
    return output


def _bekk_volatility(params: BekkParams, covariance: Floats, converged: bool) -> EquityVolatility:
    return EquityVolatility(
        volatility_of(covariance)[:, 0],
        converged,
        lambda day, *size: path_volatilities(params, covariance[day], *size),
    )


def _stale_prices(history: History) -> str | None:
    returns = history[RETURNS]
    count = stale_days(returns)[returns.index.searchsorted(history.window.start) :].sum()
    reason = f"no rows on {count} days when the price had not moved for {STALE_AFTER} days or more"
    return reason if count else None


def _correlation_rows(recent: pd.DataFrame, covariance: Floats, converged: bool) -> Columns:
    """A row for each factor on each day that it was quoted."""
    day, factor = np.nonzero(recent.iloc[:, 1:].notna().to_numpy(bool))
    correlation = correlation_of(covariance)
    return {
        "date": recent.index[day],
        "factor": recent.columns[1 + factor],
        "volatility": volatility_of(covariance)[day, 1 + factor] * ANNUALIZE,
        "correlation": correlation[day, 1 + factor, 0],
        "index_correlation": between_indices(correlation)[day],
        "converged": converged,
    }


MEASURE_STAGE = Stage(
    "default_measure",
    "Daily distance to default and credit correlations, and the month-end capital stress test.",
    "bank",
    "window",
    measure_bank,
    reads=(*MODEL_SIGNALS, *CAPITAL_SIGNALS),
    after=(FIT_STAGE,),
    tables=(DEFAULT_RISK, CREDIT_CORRELATIONS, LIKELIHOODS, CAPITAL_STRESS, CAPITAL_SCENARIOS),
    settings=(DefaultSettings,),
    ignores=FIT_KEYS + CDS_KEYS,
    version=2,
)
