"""The weeks that a partition of `covar` or `mscovar` is fitted on, and those it measures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sysrisk_platform.engine.family import Fit
from sysrisk_platform.engine.history import History, Skip, State
from sysrisk_platform.engine.signals import WEEKLY_PREDICTORS
from sysrisk_platform.models.quantiles import Periods, Regression, independent_columns, regressions

from .settings import CovarSettings
from .signals import BANK_RETURNS, CLOSING, SYSTEM_RETURNS, WITHOUT_EQUITY

# A predictor that would cost the sample more than this share of its weeks is dropped instead.
_MOST_WEEKS_LOST = 0.1
_RETURNS = ["bank_return", "system_return"]
_NO_EQUITY = 'book equity is not positive; set returns = "equity" in [covar] to measure this bank'


def weekly_values(history: History, predictors: Sequence[str]) -> pd.DataFrame:
    """Both returns and the predictors at the end of every week, NaN where unknown."""
    weeks = history.week_ends
    returns = [history[signal].reindex(weeks) for signal in (BANK_RETURNS, SYSTEM_RETURNS)]
    known = history[WEEKLY_PREDICTORS].reindex(index=weeks, columns=predictors)
    values = np.column_stack([*returns, known.to_numpy(float)])
    return pd.DataFrame(values, weeks, [*_RETURNS, *predictors])


def as_periods(values: pd.DataFrame) -> Periods:
    array = values.to_numpy(float)
    return Periods(array[:, 0], array[:, 1], array[:, 2:])


@dataclass(frozen=True)
class Sample:
    """The complete weeks before the window, each with the week before it."""

    weeks: pd.DatetimeIndex
    before: Periods
    regressions: list[Regression]
    predictors: list[str]
    reduction: str | None
    """How the model or the sample falls short of what the settings ask for."""

    @property
    def names(self) -> list[list[str]]:
        """The coefficients of each regression."""
        own = ["intercept", "own_lag", *self.predictors]
        return [own, own, [*own, "beta"]]

    @property
    def state(self) -> dict[str, Any]:
        return {"predictors": np.array(self.predictors, str), "last_week": self.weeks.values[-1]}


def fit_sample(history: History) -> Sample:
    settings = history.settings(CovarSettings)
    values = history.before_window(weekly_values(history, settings.predictors))
    insolvent = history[WITHOUT_EQUITY].index
    if len(values) and values.index[-1] in insolvent:
        raise Skip(_NO_EQUITY)
    what = "returns"
    if settings.returns == "assets":
        what = "returns on assets (from market caps and balance sheets with positive book equity)"
    history.sample(values["bank_return"], what, weekly=True)

    before = values.shift()
    paired = pd.concat([values[_RETURNS], before[_RETURNS]], axis=1)
    weeks = history.sample(paired, "bank and system returns with a lag", weekly=True).index
    current = [name for name in settings.predictors if pd.notna(values[name].iloc[-1])]
    kept, weeks = _usable_predictors(before.loc[weeks], current, history.limits.min_weekly)

    notes = []
    if dropped := [name for name in settings.predictors if name not in kept]:
        notes.append(f"fitted without {', '.join(dropped)}: missing, too short or redundant")
    if len(insolvent):
        notes.append(f"left out {len(insolvent)} weeks when book equity was not positive")
    lagged, now = (as_periods(rows.loc[weeks, [*_RETURNS, *kept]]) for rows in (before, values))
    problems = regressions(lagged, now, settings.quantile)
    return Sample(weeks, lagged, problems, kept, "; ".join(notes) or None)


def _usable_predictors(
    lagged: pd.DataFrame, candidates: list[Any], min_weeks: int
) -> tuple[list[str], pd.DatetimeIndex]:
    """Those that are long enough and add something, and the weeks that have them all."""
    fewest = max((1 - _MOST_WEEKS_LOST) * len(lagged), min_weeks)
    complete, kept = np.ones(len(lagged), bool), []
    for name in candidates:
        with_it = complete & lagged[name].notna().to_numpy()
        if with_it.sum() >= fewest:
            complete = with_it
            kept.append(name)
    # Beside both own lags, since either regression would lose a predictor that repeats its lag.
    design = np.column_stack([np.ones(len(lagged)), lagged[[*_RETURNS, *kept]]])[complete]
    positions = independent_columns(design) - 1 - len(_RETURNS)
    return [kept[position] for position in positions[positions >= 0]], lagged.index[complete]


def weeks_to_measure(history: History, state: State, asset: str) -> tuple[pd.DataFrame, list[Fit]]:
    """The window's weeks that have all the fit needs, and a row of `fits` if others lack some."""
    values = weekly_values(history, state["predictors"].tolist())
    values = values.loc[history.in_window(history[CLOSING]).index]
    if values.empty:
        raise Skip(f"no completed week with a closing price since {history.window.key}")
    missing = values.isna()
    lacking = values.index[missing.any(axis=1)]
    if lacking.empty:
        return values, []
    cause = f"there is no {', '.join(values.columns[missing.any()])}"
    if lacking.isin(history[WITHOUT_EQUITY].index).any():
        cause = _NO_EQUITY
    reason = f"no forecast in {len(lacking)} of the weeks from {lacking[0].date()}: {cause}"
    if len(lacking) == len(values):
        raise Skip(reason)
    return values.drop(lacking), [Fit(asset, "skipped", reason)]


def first_marks(faults: Mapping[str, NDArray[np.bool_]]) -> list[str | None]:
    """For each week, the first of these reasons that holds."""
    found = np.column_stack(list(faults.values()))
    return [next(compress(faults, row), None) for row in found]
