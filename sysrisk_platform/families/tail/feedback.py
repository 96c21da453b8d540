"""The panel VAR between the banks' Risk-Stability Index and the economy."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Table
from sysrisk_platform.engine.family import Fit, Output
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import WEEKLY_PREDICTORS
from sysrisk_platform.models.autoregression import PanelVarFit, fit_panel_var
from sysrisk_platform.models.extremes import rolling_dependence
from sysrisk_platform.models.numerics import DataError

from . import tables
from .bases import Losses, each_basis, tail_rule
from .settings import TailSettings

_RSI, *_COMMON = tables.VAR_VARIABLES


def _economy(panel: Panel) -> pd.DataFrame:
    return panel[WEEKLY_PREDICTORS][_COMMON]


# Only these four, so that a revision of another predictor refits nothing.
ECONOMY = Signal("tail_economy", _economy, False, WEEKLY_PREDICTORS.inputs)


def fit_feedback(history: History) -> Output:
    fits, rows = [], defaultdict(list)
    for losses in each_basis(history, before_window=True):
        model = f"panel_var_{losses.basis}"
        try:
            fit, found = _fit_basis(history, losses, model)
        except (Skip, DataError) as reason:
            fit, found = Fit(model, "skipped", str(reason)), {}
        fits.append(fit)
        for table, columns in found.items():
            rows[table].append({"basis": losses.basis, **columns})
    return Output(fits, dict(rows))


def weekly_rsi_share(history: History, losses: Losses) -> pd.DataFrame:
    """Week x bank, as `risk_stability` has it, for the periods that lie wholly in the history."""
    rule = tail_rule(history)
    weeks = history.week_ends[history.week_ends < history.window.start]
    weeks = weeks[losses.rows_of(weeks) >= rule.days - 1]
    shares = np.empty((len(weeks), len(losses.banks)))
    for part, result in rolling_dependence(losses.values, losses.rows_of(weeks), rule):
        shares[part] = result.rsi_share
    # How far the calendar reaches back before the first index depends on unrelated inputs.
    begun = np.logical_or.accumulate(~np.isnan(shares).all(axis=1))
    return pd.DataFrame(shares[begun], weeks[begun], losses.banks)


def _fit_basis(history: History, losses: Losses, model: str) -> tuple[Fit, dict[Table, Any]]:
    if len(losses.banks) < 2:
        raise Skip(f"fewer than two banks have {losses.source} before {history.window.key}")
    chosen = history.settings(TailSettings)
    rsi = weekly_rsi_share(history, losses)
    economy, dropped = _usable_economy(history, rsi.mean(axis=1), losses.basis)
    notes = [f"without {name}: {cause}" for name, cause in dropped.items()]
    result = _fitted(rsi, economy, chosen)
    rates = [name for name in tables.RATE_CHANGES if name in economy]
    if not result.stable and rates and chosen.var_estimator == "within":
        # A rate that climbs through the whole sample has no level to return to.
        changes = economy.assign(**economy[rates].diff()).rename(columns=tables.RATE_CHANGES)
        if (in_changes := _fitted(rsi, changes, chosen)).stable:
            notes.append(f"with rates as changes: as levels, the root is {result.max_root:.4f}")
            result, economy = in_changes, changes
    rows = _rows(result, [_RSI, *economy.columns], chosen, history.rng(model))

    if not result.stable:
        notes.insert(0, f"not stable: a root of {result.max_root:.4f} makes shocks grow for ever")
    slopes = rows[tables.TAIL_VAR_COEFFICIENTS]
    keys = zip(slopes["equation"], slopes["variable"], slopes["lag"], strict=True)
    names = [f"{equation}:{variable}_lag{lag}" for equation, variable, lag in keys]
    fit = Fit(
        model,
        "ok" if result.stable else "unconverged",
        "; ".join(notes) or None,
        result.n_obs,
        estimates=dict(zip(names, slopes["estimate"], strict=True)),
        std_errors=dict(zip(names, slopes["clustered_se"], strict=True)),
    )
    return fit, rows


def _fitted(rsi: pd.DataFrame, economy: pd.DataFrame, chosen: TailSettings) -> PanelVarFit:
    panel = np.empty((rsi.shape[1], len(rsi), 1 + economy.shape[1]))
    panel[:, :, 0], panel[:, :, 1:] = rsi.to_numpy().T, economy.to_numpy()
    return fit_panel_var(
        panel,
        chosen.var_lags,
        max_lags=chosen.var_max_lags,
        schwarz_sample=chosen.var_schwarz_sample,
        constant_instrument=chosen.var_constant_instrument,
        estimator=chosen.var_estimator,
    )


def _usable_economy(
    history: History, mean_rsi: pd.Series, basis: str
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The common variables that leave enough weeks, and why each of the others is left out."""
    weeks = history.sample(mean_rsi, f"RSI on {basis}", weekly=True).index
    if np.ptp(mean_rsi[weeks]) == 0:
        raise Skip(f"the RSI on {basis} never changes; are the banks' quotes copies of each other?")
    economy = history[ECONOMY].reindex(index=mean_rsi.index, columns=_COMMON)
    dropped = {}
    for name in _COMMON:
        try:
            values = history.sample(economy.loc[weeks, name], "data", weekly=True)
        except Skip as reason:
            dropped[name] = str(reason)
            continue
        if np.ptp(values) == 0:
            dropped[name] = "it never changes"
        else:
            weeks = values.index
    return economy.drop(columns=list(dropped)), dropped


def _rows(
    result: PanelVarFit, variables: list[str], chosen: TailSettings, rng: np.random.Generator
) -> dict[Table, Any]:
    stable, names = result.stable, np.array(variables)

    def grid(steps: Any, step: str, row: str, column: str) -> dict[str, Any]:
        """The keys of a flattened array of step x variable x variable."""
        when, first, second = np.indices((len(steps), len(names), len(names))).reshape(3, -1)
        keys = {step: np.array(steps)[when], row: names[first], column: names[second]}
        return {**keys, "stable": stable}

    responses = result.impulse_responses(
        chosen.var_horizon, draws=chosen.var_draws, errors=chosen.var_band_errors, seed=rng
    )
    horizons = sorted(set(chosen.var_decomposition_horizons))
    rows = {
        tables.TAIL_VAR_MODELS: {
            "variables": ", ".join(variables),
            "lags": result.lags,
            "n_obs": result.n_obs,
            "n_banks": result.n_units,
            "n_weeks": result.n_periods,
            "max_root": result.max_root,
            "stable": stable,
            "estimator": chosen.var_estimator,
        },
        tables.TAIL_VAR_COEFFICIENTS: {
            **grid(range(1, result.lags + 1), "lag", "equation", "variable"),
            "estimate": result.coef.ravel(),
            "robust_se": result.robust_std_errors.ravel(),
            "clustered_se": result.clustered_std_errors.ravel(),
        },
        tables.TAIL_VAR_RESPONSES: {
            **grid(range(chosen.var_horizon + 1), "horizon", "variable", "shock"),
            "response": responses.response.ravel(),
            "band_low": responses.low.ravel(),
            "band_high": responses.high.ravel(),
        },
        tables.TAIL_VAR_DECOMPOSITION: {
            **grid(horizons, "horizon", "variable", "shock"),
            "share": np.ravel([result.variance_decomposition(weeks) for weeks in horizons]),
        },
    }
    if result.schwarz:
        rows[tables.TAIL_VAR_LAGS] = {
            "lags": np.arange(len(result.schwarz["rows"])) + 1,
            **{f"schwarz_{sample}": path for sample, path in result.schwarz.items()},
        }
    return rows
