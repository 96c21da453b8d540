"""CISS as a signal: its ranks reach back over all history, further than any fit may look."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import CDS, DAILY_SYSTEM, MACRO, MARKET, weekly_sums
from sysrisk_platform.models.stress import composite_stress

from .tables import SEGMENTS

_HIGH_OF_DAYS = 104 * 5


def _drawdown(returns: pd.Series) -> pd.Series:
    level = returns.cumsum()
    return -np.expm1(level - level.rolling(_HIGH_OF_DAYS, min_periods=1).max())


def _daily_inputs(panel: Panel) -> dict[str, list[pd.Series]]:
    macro = {name: panel[signal] for name, signal in MACRO.items()}
    bill, market, system = macro["tbill_3m"], panel[MARKET], panel[DAILY_SYSTEM]
    return {
        "money": [bill.diff().abs(), macro["liquidity_spread"]],
        "bonds": [(bill + macro["term_spread"]).diff().abs(), macro["credit_spread"]],
        "equity": [market.abs(), _drawdown(market), macro["vix"]],
        "banks": [system.abs(), _drawdown(system), panel[CDS].median(axis=1)],
    }


def _ciss(panel: Panel) -> pd.DataFrame:
    def weekly_means(series: list[pd.Series]) -> np.ndarray:
        daily = pd.concat(series, axis=1, ignore_index=True).astype(float)
        means = weekly_sums(daily, panel) / weekly_sums(daily.notna(), panel)
        # So that rates quoted to a basis point tie where they should.
        return means.to_numpy(float).round(12)

    inputs = _daily_inputs(panel)
    weights = np.array([*SEGMENTS.values()], float)
    result = composite_stress([weekly_means(inputs[name]) for name in SEGMENTS], weights)
    columns = {"ciss": result.index, "ciss_floor": result.floor, "ciss_ceiling": result.ceiling}
    for name, stress, weight in zip(SEGMENTS, result.stress.T, result.weights.T, strict=True):
        columns |= {name: stress, f"{name}_weight": np.where(weight > 0, weight, np.nan)}
    return pd.DataFrame(columns, panel.weeks)


CISS = Signal("ciss", _ciss, False, ("returns", "market_caps", "cds_spreads", "macro"))
