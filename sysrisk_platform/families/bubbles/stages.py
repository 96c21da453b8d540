"""The test has no parameters to freeze, so one stage takes every bank through the window."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import MARKET_CAP, RETURNS, WEEKLY_RETURNS, WEIGHT_LIFE_IN_DAYS
from sysrisk_platform.models.explosive import flag_explosive, gaussian_critical_values

from .settings import BubbleSettings
from .tables import BUBBLES

_STALE = "the price stood still in most weeks of the span"


def _bank_rows(history: History, bank: str, caps: pd.Series) -> pd.DataFrame:
    settings = history.settings(BubbleSettings)
    returns = history[WEEKLY_RETURNS][bank].dropna()
    weeks, changes = history.in_window(returns).index, returns.to_numpy()
    if weeks.empty:
        raise Skip(f"no returns since the week to {returns.index[-1].date()}")
    if len(returns) < settings.min_weeks:
        raise Skip(f"too little history: {len(returns)} weeks, {settings.min_weeks} needed")
    test = settings.min_weeks, settings.max_weeks, settings.significance
    flags = flag_explosive(changes, len(weeks), *test, settings.draws, history.rng(bank))
    ends = np.arange(len(returns) - len(weeks), len(returns)) + 1
    still = np.r_[0, np.cumsum(changes == 0)]
    rows = pd.DataFrame(
        {
            "date": weeks,
            "bank": bank,
            "bsadf": flags.bsadf,
            "critical_value": flags.critical_value,
            "phase": flags.phase,
            "p_value": flags.p_value,
            "gaussian_critical_value": gaussian_critical_values(*test)[
                np.minimum(ends, settings.max_weeks) - 1
            ],
            "span": flags.span,
            "price_change": flags.change,
            "market_cap": caps.reindex(weeks).to_numpy(),
            "significance": settings.significance,
            "mark": np.where(2 * (still[ends] - still[ends - flags.span]) > flags.span, _STALE, ""),
        }
    ).replace({"mark": {"": None}})
    if rows["bsadf"].isna().all():
        raise Skip("the price has not changed")
    # A bank that failed during the week has no row at its end.
    traded = history[RETURNS][bank].reindex(weeks).notna().to_numpy()
    return rows[traded & rows["bsadf"].notna()]


def measure(history: History) -> Output:
    if history.in_window(history[RETURNS]).empty:
        raise Skip("no share prices in the window")
    banks = history[WEEKLY_RETURNS].columns
    caps = history[MARKET_CAP].reindex(index=history.sessions, columns=banks)
    caps = caps.where(caps > 0).ffill(limit=WEIGHT_LIFE_IN_DAYS)
    fits, rows = [], []
    for bank in banks:
        try:
            rows.append(_bank_rows(history, bank, caps[bank]))
        except Skip as reason:
            fits.append(Fit("bsadf", "skipped", str(reason), bank=bank))
    return Output(fits, {BUBBLES: rows})


MEASURE_STAGE = Stage(
    "bubbles_measure",
    "Each bank's weekly backward sup-ADF statistic, with bootstrapped critical values.",
    "window",
    "window",
    measure,
    reads=(WEEKLY_RETURNS, RETURNS, MARKET_CAP),
    tables=(BUBBLES,),
    settings=(BubbleSettings,),
)
