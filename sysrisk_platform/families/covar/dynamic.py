"""Calibrated CoVaR: today's volatilities and correlation, and the shocks before the window."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import BANK, MARK, WEEK, Table, correlation, money, number
from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import DAILY_SYSTEM, RETURNS, WEEKLY_RETURNS, WEEKLY_SYSTEM
from sysrisk_platform.models.numerics import DataError
from sysrisk_platform.models.quantiles import (
    DAYS_A_WEEK,
    Shocks,
    fit_shocks,
    moving_correlation,
    moving_volatility,
    unchanged_share,
)

from .settings import CovarSettings
from .signals import WEIGHTS
from .tables import COVAR
from .weeks import first_marks

_MODEL = "dynamic"
_STALE_SHARE = 0.5

COVAR_DYNAMIC = Table(
    "covar_dynamic",
    "Calibrated CoVaR for the next week, from today's volatilities and correlation.",
    ("date", "bank"),
    WEEK,
    BANK,
    *COVAR.pick("value_at_risk covar delta_covar"),
    number("distress_covar", "decimal", "The system's VaR if the bank loses its VaR or more."),
    number(
        "distress_delta_covar",
        "decimal",
        "`distress_covar` less the same with the bank within one deviation of its mean.",
    ),
    *COVAR.pick("median_loss"),
    number("volatility", "decimal", "Of the bank's return next week.", 0),
    number("system_volatility", "decimal", "Of the system's return next week.", 0),
    correlation("correlation", "Of those two returns.", nullable=False),
    number("beta", "ratio", "`correlation` x `system_volatility` / `volatility`."),
    number("residual_var", "decimal", "The system's VaR if the bank's price does not move."),
    number("widening", "ratio", "How the system's spread grows with the bank's move.", 0),
    money("market_cap", "The bank's weight in `covar_index`.", 0, nullable=True),
    *COVAR.pick("system_return quantile"),
    MARK,
)


@dataclass(frozen=True)
class _Weeks:
    """What was known at the end of each week; frames are week x bank."""

    returns: pd.DataFrame
    volatility: pd.DataFrame
    correlation: pd.DataFrame
    unchanged: pd.DataFrame
    closed: pd.DataFrame
    """Whether the bank traded on the week's last day. One that failed in mid-week did not."""
    caps: pd.DataFrame
    system_return: pd.Series
    system_volatility: pd.Series


def measure(history: History) -> Output:
    if history[RETURNS].empty:
        raise Skip(f"no bank has returns by the end of the window {history.window.key}")
    weeks, output = _weeks(history), Output(rows={COVAR_DYNAMIC: []})
    for bank in weeks.returns.columns:
        try:
            shocks = _calibrated(history, weeks, bank)
        except (Skip, DataError) as reason:
            output.fits.append(Fit(_MODEL, "skipped", str(reason), bank=bank))
            continue
        names = ("bank_tail", "bank_median", "rest_tail", "widening")
        estimates = {name: getattr(shocks, name) for name in names}
        output.fits.append(Fit(_MODEL, n_obs=len(shocks.bank), estimates=estimates, bank=bank))
        output.rows[COVAR_DYNAMIC].append(_forecasts(history, weeks, bank, shocks))
    return output


def _weeks(history: History) -> _Weeks:
    days, weeks, banks = history.sessions, history.week_ends, history[RETURNS].columns
    daily = np.column_stack([history[signal].reindex(days) for signal in (RETURNS, DAILY_SYSTEM)])
    volatility, ends = moving_volatility(daily), days.searchsorted(weeks)

    def by_bank(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values[ends, :-1], weeks, banks)

    return _Weeks(
        returns=history[WEEKLY_RETURNS].reindex(index=weeks, columns=banks),
        volatility=by_bank(np.sqrt(DAYS_A_WEEK) * volatility),
        correlation=by_bank(moving_correlation(daily, volatility)),
        unchanged=by_bank(unchanged_share(daily)),
        closed=by_bank(~np.isnan(daily)),
        caps=history[WEIGHTS].reindex(index=weeks, columns=banks),
        system_return=history[WEEKLY_SYSTEM].reindex(weeks),
        system_volatility=pd.Series(np.sqrt(DAYS_A_WEEK) * volatility[ends, -1], weeks),
    )


def _calibrated(history: History, weeks: _Weeks, bank: str) -> Shocks:
    """Each week before the window, against the forecasts of the week before it."""
    sample = history.sample(weeks.returns[bank], "returns", weekly=True)
    system = history.sample(weeks.system_return, "system returns", weekly=True)
    if np.ptp((sample - system).dropna()) <= 1e-9 * np.ptp(sample):
        raise Skip("the system is this bank alone; add banks, or name an index as `system`")
    count = weeks.returns.index.searchsorted(history.window.start)
    now, before = slice(1, count), slice(count - 1)
    columns = np.array(
        [
            weeks.returns[bank].to_numpy()[now] / weeks.volatility[bank].to_numpy()[before],
            weeks.system_return.to_numpy()[now] / weeks.system_volatility.to_numpy()[before],
            weeks.correlation[bank].to_numpy()[before],
        ]
    )
    own, system_shocks, correlations = columns[:, ~np.isnan(columns).any(axis=0)]
    if 2 * len(own) < history.limits.min_weekly:
        raise Skip(f"its price and the system's moved in only {len(own)} weeks; are they stale?")
    return fit_shocks(own, system_shocks, correlations, history.settings(CovarSettings).quantile)


def _forecasts(history: History, weeks: _Weeks, bank: str, shocks: Shocks) -> dict[str, Any]:
    dates = weeks.returns.index
    wanted = (dates >= history.window.start) & weeks.closed[bank].to_numpy()
    wanted &= weeks.system_return.notna().to_numpy()
    own, system, together = (
        values.to_numpy()[wanted]
        for values in (weeks.volatility[bank], weeks.system_volatility, weeks.correlation[bank])
    )
    covar = -system * shocks.system_tail(together, shocks.bank_tail)
    distress_covar = -system * shocks.distress_tail(together)
    stale = weeks.unchanged[bank].to_numpy()[wanted] > _STALE_SHARE
    return {
        "date": dates[wanted],
        "bank": bank,
        "value_at_risk": -own * shocks.bank_tail,
        "covar": covar,
        "delta_covar": covar + system * shocks.system_tail(together, shocks.bank_median),
        "distress_covar": distress_covar,
        "distress_delta_covar": distress_covar + system * shocks.benchmark_tail(together),
        "median_loss": -own * shocks.bank_median,
        "volatility": own,
        "system_volatility": system,
        "correlation": together,
        "beta": together * system / own,
        "residual_var": -system * shocks.system_tail(together, 0.0),
        "widening": shocks.widening,
        "market_cap": weeks.caps[bank].to_numpy()[wanted],
        "system_return": weeks.system_return.to_numpy()[wanted],
        "quantile": shocks.tau,
        "mark": first_marks({"the price stood still on most recent days": stale}),
    }


DYNAMIC_STAGE = Stage(
    "covar_calibrated",
    "Every bank's weekly VaR and CoVaR from moving volatilities and correlations.",
    "window",
    "window",
    measure,
    reads=(RETURNS, DAILY_SYSTEM, WEEKLY_RETURNS, WEEKLY_SYSTEM, WEIGHTS),
    tables=(COVAR_DYNAMIC,),
    settings=(CovarSettings,),
    ignores=("returns", "predictors"),
)
