"""Every bank's daily row, from SRISK's volatility and the window's frozen tails."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip, State
from sysrisk_platform.engine.signals import PAIRED_MARKET, PAIRED_RETURNS, RETURNS
from sysrisk_platform.models.caviar import caviar_path
from sysrisk_platform.models.volatility import TRADING_DAYS_A_YEAR

from ..srisk import stages as srisk
from ..srisk.tables import SRISK
from ..trailing import SIGNALS, TrailingReturns
from .fitting import FIT_STAGE
from .historical import FEWEST_BANKS, SES_MODEL, SES_TERMS, historical_mes, worst_days
from .settings import CrossSectionSettings
from .tables import CROSS_SECTION

NOT_A_LOSS = "a value at risk is a gain"
GAINS_IN_A_CRASH = "stressed_leverage rests on a negative LRMES"
NOTHING_LEFT = "stressed_leverage is outside its plausible range, 1 to a million"
BEYOND_EVERYTHING = "ses is outside its plausible range, 0 to 1"
NO_CRISIS = "ses rests on a crisis in which most banks gained"
_NO_SES = (
    f"it needs a finished crisis (`ingest --as crises`), and {FEWEST_BANKS} banks with a market "
    "cap and a balance sheet on its eve"
)


def _bank_rows(history: History, bank: str, rows: pd.DataFrame, state: State) -> pd.DataFrame:
    dates, days = pd.DatetimeIndex(rows["date"]), history.settings(CrossSectionSettings).days
    volatility = rows["volatility"] / np.sqrt(TRADING_DAYS_A_YEAR)
    pair = history[PAIRED_RETURNS][bank], history[PAIRED_MARKET][bank]
    left = rows["market_cap"] * (1 - rows["lrmes"])
    columns = {
        "es": -(state["mean"] + volatility * state["tail_mean"]),
        "historical_mes": historical_mes(*pair, dates, days, early=rows["lagged_share"].any()),
        "lvg": 1 + rows["liabilities"] / rows["market_cap"],
        "stressed_leverage": 1 + rows["liabilities"] / left.where(left > 0),
        "caviar": np.nan,
    }
    if "caviar" in state:
        returns = history.in_window(history[RETURNS][bank]).dropna()
        path = caviar_path(returns.to_numpy(), state["caviar"], float(state["first_caviar"]))
        columns["caviar"] = path[1 + returns.index.get_indexer(dates)]
    return rows[["date", "bank", "converged", "market_cap", "lrmes"]].assign(**columns)


def _components(history: History, rows: pd.DataFrame) -> pd.DataFrame:
    """Each day's portfolio is the banks that have a market cap and a year of returns."""
    trailing = TrailingReturns(history, history.settings(CrossSectionSettings).days)
    caps = rows.pivot(index="date", columns="bank", values="market_cap")
    weights, components = caps * np.nan, caps * np.nan
    for date, sizes in caps.iterrows():
        block = trailing.ending(date)
        block = block.of(np.flatnonzero(sizes.reindex(block.banks) > 0))
        if len(block.banks):
            shares = sizes[block.banks].to_numpy() / sizes[block.banks].sum()
            losses = -block.returns[worst_days(block.returns @ shares)].mean(axis=0)
            weights.loc[date, block.banks] = shares
            components.loc[date, block.banks] = shares * losses
    return pd.DataFrame({"weight": weights.stack(), "ces": components.stack()})


def measure(history: History) -> Output:
    states = history.states_by_bank(FIT_STAGE)
    of_banks = [
        _bank_rows(history, bank, rows, states[bank])
        for bank, rows in history.rows(SRISK).groupby("bank")
        if bank in states
    ]
    if not of_banks:
        raise Skip("no bank has both a fit and a day in the window")
    rows = pd.concat(of_banks, ignore_index=True)
    rows = rows.join(_components(history, rows), on=["date", "bank"])
    model = history[SES_MODEL].reindex(index=rows["date"], columns=[*SES_TERMS, "median_loss"])
    intercept, by_mes, by_lvg, median_loss = model.to_numpy(float).T
    rows["ses"] = intercept + by_mes * rows["historical_mes"] + by_lvg * rows["lvg"]
    doubts = {
        NOT_A_LOSS: (rows["caviar"] < 0) | (rows["es"] < 0),
        GAINS_IN_A_CRASH: rows["lrmes"] < 0,
        NOTHING_LEFT: rows["stressed_leverage"] > 1e6,
        BEYOND_EVERYTHING: (rows["ses"] < 0) | (rows["ses"] > 1),
        NO_CRISIS: rows["ses"].notna() & (median_loss < 0),
    }
    found = np.column_stack([*doubts.values()])
    rows["mark"] = ["; ".join(np.array([*doubts])[row]) or None for row in found]
    return Output([_ses_fit(history)], {CROSS_SECTION: rows[CROSS_SECTION.column_names]})


def _ses_fit(history: History) -> Fit:
    """The regression that held as the window opened."""
    models = history.before_window(history[SES_MODEL])
    if models.empty:
        return Fit("ses", "skipped", f"none before the window: {_NO_SES}")
    estimates = models.iloc[-1].to_dict()
    return Fit("ses", n_obs=int(estimates.pop("n_banks")), estimates=estimates)


MEASURE_STAGE = Stage(
    "cross_section_measure",
    "Every bank's daily expected shortfall, MES, SES, component ES, leverage and CAViaR.",
    "window",
    "window",
    measure,
    reads=(*SIGNALS, PAIRED_RETURNS, PAIRED_MARKET, SES_MODEL),
    after=(FIT_STAGE, srisk.MEASURE_STAGE),
    takes=(SRISK,),
    tables=(CROSS_SECTION,),
    settings=(CrossSectionSettings,),
)
