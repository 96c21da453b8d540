"""From equity volatility to Merton's columns: each day, and under each month's stress."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import LIABILITIES, MACRO, MARKET_CAP
from sysrisk_platform.families.default.settings import DefaultSettings
from sysrisk_platform.families.default.tables import (
    CAPITAL_SCENARIOS,
    CAPITAL_STRESS,
    FALLBACK,
    RATE_SERIES,
    SCENARIOS,
)
from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models.merton import LARGEST_RATE, MertonSolution, solve_merton
from sysrisk_platform.models.merton_stress import stratum_means, stress_merton
from sysrisk_platform.store.schema import Table

CAPITAL_SIGNALS = (MARKET_CAP, LIABILITIES, *(MACRO[name] for name in RATE_SERIES))

Columns = dict[str, Any]


def daily_risk(history: History, days: pd.DatetimeIndex, equity_vol: Floats) -> Columns:
    """Merton's inputs and results, with NaN results on the days that lack an input."""
    settings = history.settings(DefaultSettings)
    cap, debt = (history[signal].reindex(days).to_numpy() for signal in (MARKET_CAP, LIABILITIES))
    rate, source = _rates(history, days, settings.fallback_rate)
    known = (cap > 0) & (debt > 0) & (np.abs(rate) <= LARGEST_RATE)
    solved = solve_merton(cap[known], equity_vol[known], debt[known], rate[known], settings.horizon)
    columns = {"equity_vol": equity_vol, "market_cap": cap, "liabilities": debt, "rate": rate}
    for name, values in _results(solved, settings.target_probability).items():
        columns[name] = np.full(len(days), np.nan)
        columns[name][known] = values
    return {**columns, "rate_source": source}


def _rates(history: History, days: pd.DatetimeIndex, fallback: float) -> tuple[Floats, np.ndarray]:
    offers = [history[MACRO[name]].reindex(days).to_numpy() for name in RATE_SERIES]
    percent = np.array([*offers, np.full(len(days), fallback)])
    first = np.isnan(percent).argmin(axis=0)
    return percent[first, range(len(days))] / 100, np.take([*RATE_SERIES, FALLBACK], first)


def _results(solved: MertonSolution, target: float) -> dict[str, Floats]:
    shortfall = solved.capital_shortfall(target)
    discounted = solved.liabilities * np.exp(-solved.rate * solved.horizon)
    return {
        "asset_value": solved.asset_value,
        "asset_vol": solved.asset_vol,
        "distance_to_default": solved.distance_to_default,
        "default_probability": solved.default_probability,
        "capital_shortfall": np.where(np.isinf(shortfall), np.nan, shortfall),
        "capped_shortfall": np.minimum(shortfall, discounted),
        "distance_gap": solved.distance_gap(target),
    }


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


def stress_rows(day: Columns, paths: Floats, settings: DefaultSettings) -> dict[Table, Columns]:
    """From one day of `daily_risk`, and the annual volatility of each simulated path."""

    def under(equity_vol: Floats) -> Columns:
        held = (day["liabilities"], day["rate"], day["asset_value"], settings.horizon)
        solved = stress_merton(day["market_cap"], equity_vol, *held)
        results = _results(solved, settings.target_probability)
        return {"equity_vol": equity_vol, "liabilities": day["liabilities"], **results}

    strata, tail = settings.stress_strata, settings.scenario_tail
    return {
        CAPITAL_STRESS: {"stratum": range(1, strata + 1), **under(stratum_means(paths, strata))},
        CAPITAL_SCENARIOS: {
            "scenario": SCENARIOS,
            **under(np.quantile(paths, [tail, 0.5, 1 - tail])),
        },
    }
