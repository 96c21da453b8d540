"""Losses on the worst days of the trailing year, and what they said of the last crisis.

From Acharya, Pedersen, Philippon and Richardson, "Measuring systemic risk".
"""

import math

import numpy as np
import pandas as pd

from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import (
    CLOSES_EARLY,
    LIABILITIES,
    MARKET_CAP,
    PAIRED_MARKET,
    PAIRED_RETURNS,
    RETURNS,
    WEIGHT_LIFE_IN_DAYS,
)
from sysrisk_platform.models.numerics import Floats

from ..trailing import ending_on
from .settings import TAIL, CrossSectionSettings

SES_TERMS = ("intercept", "historical_mes", "lvg")
FEWEST_BANKS = 6


def worst_days(returns: Floats) -> np.ndarray:
    """Their positions along the last axis."""
    return np.argsort(returns, axis=-1, kind="stable")[..., : math.ceil(TAIL * returns.shape[-1])]


def historical_mes(
    bank: pd.Series, market: pd.Series, dates: pd.DatetimeIndex, days: int, *, early: bool
) -> Floats:
    """A bank that closes before its market is given that day and its next."""
    bank, market = bank.dropna().align(market.dropna(), join="inner")
    if early:
        bank, market = bank + bank.shift(), market.shift()
    own, common = ending_on(bank, dates, days), ending_on(market, dates, days)
    losses = -np.take_along_axis(own, worst_days(common), 1).mean(axis=1)
    return np.where(np.isnan(common[:, 0]), np.nan, losses)


def _regression(panel: Panel, start: pd.Timestamp, end: pd.Timestamp) -> list[float] | None:
    eve, days = panel.days[panel.days < start][-1:], panel.settings[CrossSectionSettings].days
    if eve.empty:
        return None
    caps = panel[MARKET_CAP].loc[: eve[0]].tail(WEIGHT_LIFE_IN_DAYS).ffill().iloc[-1]
    lvg = 1 + panel[LIABILITIES].loc[eve[0]] / caps.where(caps > 0)
    loss = -np.expm1(panel[RETURNS].loc[start:end].sum(min_count=1))
    banks, early = (lvg + loss).dropna().index, panel[CLOSES_EARLY].iloc[0] == 1
    own, market = panel[PAIRED_RETURNS], panel[PAIRED_MARKET]
    mes = [historical_mes(own[b], market[b], eve, days, early=early[b])[0] for b in banks]
    rows = np.column_stack([np.ones(len(banks)), mes, lvg[banks], loss[banks]])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) < FEWEST_BANKS:
        return None
    return [*np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0], np.median(rows[:, -1]), len(rows)]


def _ses_models(panel: Panel) -> pd.DataFrame:
    models = pd.DataFrame(np.nan, panel.days, [*SES_TERMS, "median_loss", "n_banks"])
    crises = panel.tables["crises"].sort_values(["end_date", "start_date"])
    for start, end in zip(crises["start_date"], crises["end_date"], strict=True):
        if (after := panel.days > end).any() and (fitted := _regression(panel, start, end)):
            models.loc[after] = fitted
    return models


SES_MODEL = Signal(
    "ses_model", _ses_models, False, ("returns", "market_caps", "balance_sheets", "crises")
)
"""The regression of the last finished crisis, which may lie further back than a fit can look."""
