"""From equity volatility to Merton's columns: each day, and under each month's stress."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Table
from sysrisk_platform.engine.family import Fit
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import CAPITAL_RATIO, LIABILITIES, MACRO, MARKET_CAP, RISK_FREE
from sysrisk_platform.models.credit import (
    LARGEST_RATE,
    MertonSolution,
    solve_merton,
    stratum_means,
    with_assets,
)
from sysrisk_platform.models.numerics import Floats

from ..dates import on_dates
from .settings import DefaultSettings
from .tables import (
    CAPITAL_SCENARIOS,
    CAPITAL_STRESS,
    FALLBACK,
    PLAUSIBLE_VOLATILITY,
    RATE_SERIES,
    RATE_SOURCES,
    SCENARIOS,
    THIN_EQUITY,
)

_RATE_SIGNALS = (RISK_FREE, *(MACRO[name] for name in RATE_SERIES))
CAPITAL_SIGNALS = (MARKET_CAP, LIABILITIES, CAPITAL_RATIO, *_RATE_SIGNALS)

Columns = dict[str, Any]
_COLLAPSED = 0.8


def daily_risk(history: History, days: pd.DatetimeIndex, equity_vol: Floats) -> Columns:
    """Merton's inputs and results, with NaN results on the days that lack an input."""
    settings, dates = history.settings(DefaultSettings), days.to_numpy()
    cap, debt, ratio = (
        on_dates(history[signal], dates) for signal in (MARKET_CAP, LIABILITIES, CAPITAL_RATIO)
    )
    ratio[np.isnan(ratio)] = settings.capital_ratio
    rate, source = _rates(history, dates, settings.fallback_rate)
    known = (cap > 0) & (debt > 0) & (np.abs(rate) <= LARGEST_RATE)
    solved = solve_merton(cap[known], equity_vol[known], debt[known], rate[known], settings.horizon)
    results = _results(solved, settings)
    results["distance_to_capital"] = solved.distance_to_capital(ratio[known])
    columns = {"equity_vol": equity_vol, "market_cap": cap, "liabilities": debt, "rate": rate}
    for name, values in results.items():
        columns[name] = np.full(len(days), None if values.dtype == object else np.nan)
        columns[name][known] = values
    return {"date": dates, **columns, "rate_source": source, "capital_ratio": ratio}


def _rates(history: History, dates: np.ndarray, fallback: float) -> tuple[Floats, np.ndarray]:
    offers = [on_dates(history[signal], dates) for signal in _RATE_SIGNALS]
    percent = np.array([*offers, np.full(len(dates), fallback)])
    first = np.isnan(percent).argmin(axis=0)
    return percent[first, range(len(dates))] / 100, np.take(RATE_SOURCES, first)


def _results(solved: MertonSolution, settings: DefaultSettings) -> Columns:
    target = settings.target_probability
    shortfall = solved.capital_shortfall(target)
    return {
        "asset_value": solved.asset_value,
        "asset_vol": solved.asset_vol,
        "distance_to_default": solved.distance_to_default,
        "default_probability": solved.default_probability,
        "capital_shortfall": np.where(np.isinf(shortfall), np.nan, shortfall),
        "capped_shortfall": np.minimum(shortfall, solved.discounted_debt),
        "distance_gap": solved.distance_gap(target),
        "solvency_distance": solved.solvency_distance(settings.barrier_uncertainty),
        "cash_shortfall": solved.cash_shortfall(target),
        "cash_gap": solved.cash_gap(target),
        "held_asset_value": solved.held.asset_value,
        "held_asset_vol": solved.held.asset_vol,
        "mark": _marks(solved),
    }


def _marks(solved: MertonSolution) -> np.ndarray:
    """Left empty where the volatility is out of range, since that mark concerns every column."""
    marks = np.full(len(solved.equity), None)
    marks[solved.asset_value < _COLLAPSED * solved.discounted_debt] = (
        f"one day's volatility, priced as a year's, puts implied assets under {_COLLAPSED:.0%} of "
        "the debt; read solvency_distance and cash_shortfall"
    )
    marks[solved.equity < THIN_EQUITY * solved.liabilities] = (
        f"equity is under {THIN_EQUITY:.0%} of liabilities, which distance_to_default and the "
        "shortfalls cannot see; read solvency_distance"
    )
    low, high = PLAUSIBLE_VOLATILITY
    marks[(solved.equity_vol < low) | (solved.equity_vol > high)] = None
    return marks


def gaps(risk: Columns) -> list[Fit]:
    """A row of `fits` that says what was lacking, if anything was on any day."""
    unsolved = np.isnan(risk["distance_to_default"])
    causes = {
        "no market cap (`ingest --as market_caps`)": ~(risk["market_cap"] > 0),
        "no recent balance sheet (`ingest --as balance_sheets`)": ~(risk["liabilities"] > 0),
        "a rate beyond 100% (macro rates are in percent)": np.abs(risk["rate"]) > LARGEST_RATE,
    }
    explained = np.any([*causes.values()], axis=0)
    causes["no solution (are caps and liabilities in the same unit?)"] = unsolved & ~explained
    notes = [
        f"no distance to default on {days.sum()} of {len(days)} days: {cause}"
        for cause, days in causes.items()
        if days.any()
    ]
    if assumed := np.sum((risk["rate_source"] == FALLBACK) & ~unsolved):
        notes.append(
            f"the setting `{FALLBACK}` is the rate on {assumed} days that have no "
            f"{', '.join(RATE_SERIES[:-1])} or {RATE_SERIES[-1]} (`ingest --as macro`)"
        )
    return [Fit("merton", "skipped" if unsolved.all() else "ok", "; ".join(notes))] if notes else []


def stress_rows(
    risk: Columns, month_ends: list[int], paths: Floats, settings: DefaultSettings
) -> dict[Table, Columns]:
    """From `daily_risk`, some of its rows, and for each the annual volatility of every path."""

    def under(equity_vol: Floats) -> Columns:
        day = np.repeat(month_ends, equity_vol.shape[1])
        assets, cap, debt, rate = (
            risk[name][day] for name in ("asset_value", "market_cap", "liabilities", "rate")
        )
        solved = with_assets(assets, cap, equity_vol.ravel(), debt, rate, settings.horizon)
        given = {"date": risk["date"][day], "liabilities": debt, "path_days": settings.stress_days}
        return {"equity_vol": solved.equity_vol, **given, **_results(solved, settings)}

    strata, tail, months = settings.stress_strata, settings.scenario_tail, len(month_ends)
    paths, levels = np.sort(paths), np.array([tail, 0.5, 1 - tail])
    return {
        CAPITAL_STRESS: {
            "stratum": np.tile(np.arange(1, strata + 1), months),
            **under(np.array([stratum_means(month, strata) for month in paths])),
        },
        CAPITAL_SCENARIOS: {
            "scenario": SCENARIOS * months,
            "path_quantile": np.tile(levels, months),
            **under(np.quantile(paths, levels, axis=1).T),
        },
    }
