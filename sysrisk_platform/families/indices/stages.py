"""No index has parameters to freeze, so one stage takes them all through the window."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.models.numerics import DataError
from sysrisk_platform.models.stress import (
    WARM_UP,
    absorption_ratio,
    catfin_legs,
    shuffled_absorption,
    turbulence,
)

from ..trailing import SIGNALS, Block, TrailingReturns
from .ciss import CISS
from .settings import IndexSettings
from .tables import CISS_SEGMENTS, DAILY_INDICES, LOADINGS, SEGMENTS, SYSTEMIC_INDICES

_RECENT_DAYS, _DAYS_A_WEEK = 15, 5
_FLOOR_DRAWS, _MOST_LOADINGS = 8, 5
_LEAST_HISTORY = 0.9
_NO_CISS = (
    f"it needs {WARM_UP} weeks of two markets: the banks, and an index (`ingest --as market`) or "
    "interest rates (`ingest --as macro`)"
)


def _daily(history: History, trailing: TrailingReturns, settings: IndexSettings) -> pd.DataFrame:
    """From a year before the window, for the shift's sake."""
    sessions = trailing.frame.index
    first = sessions.searchsorted(history.window.start)
    days = sessions[max(first - settings.days, 0) :]
    blocks = trailing.blocks(days[trailing.frame.loc[days].notna().any(axis=1)])
    rows = {}
    for block in blocks:
        absorption = absorption_ratio(block.simultaneous, settings.fraction).ratio
        rows[block.date] = {"absorption": absorption, "n_banks": len(block.banks)}
        if block.date >= sessions[max(first - _DAYS_A_WEEK, 0)]:
            rows[block.date] |= _turbulence(trailing.ending(block.date, settings.days + 1))
    daily = pd.DataFrame(rows.values(), pd.DatetimeIndex(rows), DAILY_INDICES.column_names[1:])
    daily = daily.astype(float).reindex(days)
    year = daily["absorption"].rolling(settings.days, int(_LEAST_HISTORY * settings.days))
    recent = daily["absorption"].rolling(_RECENT_DAYS, 1).mean()
    daily["absorption_shift"] = (recent - year.mean()) / year.std().where(year.std() > 1e-9)
    daily["mean_turbulence"] = daily["turbulence"].rolling(_DAYS_A_WEEK, 1).mean()
    return history.in_window(daily.dropna(subset="n_banks")).astype({"n_banks": int})


def _turbulence(block: Block) -> dict[str, float]:
    if len(block.banks) < 2 or not block.is_current:
        return {}
    result = turbulence(block.returns[:-1], block.returns[-1])
    return {
        "turbulence": result.value,
        "correlation_surprise": result.correlation_surprise,
        "shrinkage": result.shrinkage,
    }


def _loadings(block: Block, settings: IndexSettings) -> dict[str, Any]:
    result = absorption_ratio(block.simultaneous, settings.fraction)
    loadings = result.loadings[:, :_MOST_LOADINGS]
    bank, component = np.indices(loadings.shape).reshape(2, -1)
    return {
        "date": block.date,
        "bank": block.banks[bank],
        "component": component + 1,
        "loading": loadings.ravel(),
        "variance_share": np.minimum(result.shares[component], 1),
    }


def _floor(block: Block, settings: IndexSettings, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    ratios = shuffled_absorption(block.simultaneous, settings.fraction, _FLOOR_DRAWS, rng)
    error = ratios.std(ddof=1) / np.sqrt(_FLOOR_DRAWS)
    return {"absorption_floor": ratios.mean(), "absorption_floor_se": error}


def _catfin(returns: pd.DataFrame, settings: IndexSettings) -> dict[str, float]:
    """A bank that fails stays in the pool, as its last days are the tail."""
    pooled = returns.tail(settings.catfin_days).to_numpy().ravel()
    legs = catfin_legs(pooled[~np.isnan(pooled)], settings.catfin_probability)
    named = {f"catfin_{name}": value for name, value in legs.items()}
    return {"catfin": float(np.mean([*legs.values()])), **named}


def _segments(ciss: pd.DataFrame) -> list[pd.DataFrame]:
    parts = (
        pd.DataFrame({"segment": name, "stress": ciss[name], "weight": ciss[f"{name}_weight"]})
        for name in SEGMENTS
        if name in ciss
    )
    return [part.dropna().reset_index(names="date") for part in parts]


def measure(history: History) -> Output:
    settings = history.settings(IndexSettings)
    trailing = TrailingReturns(history, settings.days)
    weeks, daily = trailing.traded(history.week_ends), _daily(history, trailing, settings)
    if trailing.traded(history.sessions).empty:
        raise Skip("no share prices in the window")
    ciss, rows, loadings, lacks = history.in_window(history[CISS]), {}, [], {}
    for block in trailing.blocks(weeks):
        rows[block.date] = _floor(block, settings, history.seed)
        loadings.append(_loadings(block, settings))
    for week in weeks:
        try:
            rows[week] = rows.get(week, {}) | _catfin(trailing.frame.loc[:week], settings)
        except DataError as error:
            lacks["catfin"] = f"{error}; add banks, or raise `catfin_days`"
    weekly = pd.DataFrame(rows.values(), pd.DatetimeIndex(rows)).reindex(weeks).join([daily, ciss])
    weekly = weekly.reindex(columns=SYSTEMIC_INDICES.column_names[1:-1])
    weekly = weekly.dropna(subset=["absorption", "catfin", "ciss"], how="all")
    weekly["n_banks"] = weekly["n_banks"].fillna(0).astype(int)
    weekly["catfin_probability"] = settings.catfin_probability

    if daily.empty:
        lacks["absorption"] = trailing.lacking()
    if len(weeks) and weekly["ciss"].isna().all():
        lacks["ciss"] = _NO_CISS
    fits = [Fit(model, "skipped", reason) for model, reason in lacks.items()]
    return Output(
        fits + trailing.left_out(weeks, "absorption"),
        {
            SYSTEMIC_INDICES: weekly.reset_index(names="date"),
            DAILY_INDICES: daily.drop(columns="mean_turbulence").reset_index(names="date"),
            CISS_SEGMENTS: _segments(ciss),
            LOADINGS: loadings,
        },
    )


MEASURE_STAGE = Stage(
    "indices_system",
    "Absorption, turbulence, correlation surprise, CATFIN and CISS.",
    "window",
    "window",
    measure,
    reads=(*SIGNALS, CISS),
    tables=(SYSTEMIC_INDICES, DAILY_INDICES, CISS_SEGMENTS, LOADINGS),
    settings=(IndexSettings,),
)
