"""The measures have no parameters to freeze, so one stage takes every bank through the window."""

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import BANK, MARK, WEEK, Table, number, probability
from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import MARKET_CAP, RETURNS, VOLUME, WEIGHT_LIFE_IN_DAYS
from sysrisk_platform.models.liquidity import amihud, hui_heubel, roll, turnover, variance_ratio

from ..trailing import ending_on
from .settings import LiquiditySettings

_DAYS_A_WEEK = 5
_STALE = "the price stood still on most recent days, which looks liquid and is not"

LIQUIDITY = Table(
    "liquidity",
    "Each bank's weekly liquidity. The first three measures are NULL without volumes.",
    ("date", "bank"),
    WEEK,
    BANK,
    number("amihud", "a million", "Mean absolute log return over money traded.", 0, nullable=True),
    number(
        "turnover",
        "decimal",
        "Mean share of the market cap that is traded in a day.",
        0,
        nullable=True,
        plausible=(1e-6, 5),
    ),
    number("hui_heubel", "ratio", "Range of five closes over their turnover.", 0, nullable=True),
    number("roll", "decimal", "Roll's spread; NULL if returns do not reverse.", 0, nullable=True),
    number("variance_ratio", "ratio", "Of five days' variance to five times one's.", nullable=True),
    probability("roll_p", "P-value that returns do not reverse at all.", nullable=True),
    probability("variance_ratio_p", "P-value that the ratio is 1.", nullable=True),
    MARK,
)


def _bank_rows(history: History, daily: pd.DataFrame, weeks: pd.DatetimeIndex) -> pd.DataFrame:
    settings = history.settings(LiquiditySettings)
    returns, volumes, caps = (ending_on(daily[name], weeks, settings.volume_days) for name in daily)
    year = ending_on(daily["return"].dropna(), weeks, settings.days)
    rows = pd.DataFrame({"date": weeks})
    rows["amihud"], rows["turnover"] = amihud(returns, volumes), turnover(volumes, caps)
    rows["hui_heubel"] = hui_heubel(*(days[:, -_DAYS_A_WEEK:] for days in (returns, volumes, caps)))
    rows["roll"], rows["roll_p"] = roll(year)
    rows["variance_ratio"], rows["variance_ratio_p"] = variance_ratio(year, _DAYS_A_WEEK)
    rows["mark"] = [_STALE if share > 0.5 else None for share in np.mean(returns == 0, axis=1)]
    return rows.dropna(subset=["amihud", "turnover", "variance_ratio"], how="all")


def measure(history: History) -> Output:
    returns, output = history[RETURNS], Output(rows={LIQUIDITY: []})
    if history.in_window(returns).empty:
        raise Skip("no share prices in the window")
    returns, volumes, caps = (
        history[signal].reindex(index=history.sessions, columns=returns.columns).astype(float)
        for signal in (RETURNS, VOLUME, MARKET_CAP)
    )
    caps = caps.ffill(limit=WEIGHT_LIFE_IN_DAYS)
    traded = history.in_window(returns.loc[history.week_ends]).notna()
    for bank in traded.columns[traded.any()]:
        daily = pd.DataFrame({"return": returns[bank], "volume": volumes[bank], "cap": caps[bank]})
        rows = _bank_rows(history, daily, traded.index[traded[bank]])
        output.rows[LIQUIDITY].append(rows.assign(bank=bank))
        if rows["amihud"].isna().all():
            reason = "no Amihud, turnover or Hui-Heubel without volumes (`ingest --as volumes`)"
            output.fits.append(Fit("volumes", "skipped", reason, bank=bank))
    return output


MEASURE_STAGE = Stage(
    "liquidity_measure",
    "Each bank's weekly Amihud, turnover, Hui-Heubel, Roll and variance ratio.",
    "window",
    "window",
    measure,
    reads=(RETURNS, VOLUME, MARKET_CAP),
    tables=(LIQUIDITY,),
    settings=(LiquiditySettings,),
)
