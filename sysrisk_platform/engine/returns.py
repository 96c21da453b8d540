"""Returns from prices: on each ticker's own trading days, and in the workspace's currency."""

import numpy as np
import pandas as pd

from sysrisk_platform.calendar import trading_days
from sysrisk_platform.declarations import Table
from sysrisk_platform.inputs.tables import (
    BANK_GROUPS,
    CRISES,
    INPUT_TABLES,
    LONGEST_PRICE_GAP,
    MACRO,
)
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.operations import TotalsSettings
from sysrisk_platform.workspace import FORMAT_VERSION, Workspace

from .panel import Panel
from .tables import BANK_CLOSURES, BANKS, EXCHANGE_RATES, MARKET_VALUES, RETURNS_TABLE
from .totals import DEPARTURES, WORKSPACE_INFO

DERIVED_FROM = tuple(t for t in INPUT_TABLES.values() if t not in (MACRO, BANK_GROUPS, CRISES))
"""The input tables that `derived_tables` reads."""


def log_changes(levels: pd.DataFrame, longest_gap: int = LONGEST_PRICE_GAP) -> pd.DataFrame:
    """The change since the last level, unless more than `longest_gap` rows lie between."""
    logs = np.log(levels.where(levels > 0))
    return logs - logs.ffill(limit=longest_gap).shift()


def spans(levels: pd.DataFrame) -> pd.DataFrame:
    rows = (0 * levels).add(np.arange(len(levels)), axis=0)
    return rows - rows.ffill(limit=LONGEST_PRICE_GAP).shift()


def price_changes(
    panel: Panel,
    tickers: list[str],
    among: np.ndarray | bool = True,
    days: pd.DatetimeIndex | None = None,
) -> pd.DataFrame:
    """Log returns as days x tickers, between the prices that `among` keeps."""
    days, money = panel.days if days is None else days, panel.money
    rows = money.labelled("prices")
    rows = rows[rows["ticker"].isin(tickers)]
    kept = among & ~panel.closed(tickers, days).to_numpy(bool)

    def wide(values: pd.Series | np.ndarray) -> pd.DataFrame:
        table = rows.assign(value=values).pivot(index="date", columns="ticker", values="value")
        return table.reindex(index=days, columns=tickers).astype(float).where(kept)

    local = log_changes(wide(rows["price"]))
    if not money.is_foreign("prices"):
        return local
    currency = wide(pd.factorize(rows["currency"])[0])
    unchanged = currency == currency.ffill().shift()
    rates = np.log(wide(money.rates.on(rows["date"], rows["currency"])))
    # An unknown rate at the span's start must not be replaced by an older one.
    before = rates.fillna(np.inf).where(currency.notna()).ffill().shift().replace(np.inf, np.nan)
    move = rates - before
    if panel.settings.general.returns == "local":
        return local + move.mask(unchanged, 0)
    # Without rates the local return stands, and the check `rates` says so.
    return local + move.mask(unchanged & move.isna(), 0)


def _all_returns(panel: Panel) -> pd.DataFrame:
    prices, days = panel.tables["prices"], panel.days[:0]
    if len(prices):
        years = prices["date"].min().year, prices["date"].max().year
        days = trading_days(panel.settings.general.calendar, *years)
    tickers = sorted({*prices["ticker"].unique()} - {*panel.settings.general.exclude})
    return _long(price_changes(panel, tickers, days=days), "ticker", "log_return")


def daily_returns(prices: pd.DataFrame, calendar: str) -> pd.DataFrame:
    """The `returns` table of a workspace that holds nothing but these prices."""
    return _all_returns(Panel({"prices": prices}, Settings({"calendar": calendar})))


def derived_tables(panel: Panel) -> dict[Table, pd.DataFrame]:
    """The tables that follow from the inputs and settings alone."""
    caps = panel.money.converted("market_caps")
    caps = caps[~caps["ticker"].isin(panel.settings.general.exclude)]
    return {
        RETURNS_TABLE: _all_returns(panel),
        BANKS: panel.facts.of_banks(panel.banks),
        BANK_CLOSURES: _closures(panel),
        EXCHANGE_RATES: _exchange_rates(panel),
        MARKET_VALUES: caps[MARKET_VALUES.column_names].dropna(),
    }


def store_derived(workspace: Workspace) -> pd.DataFrame:
    """Store those tables, and the settings that views need. Returns the rows of `returns`."""
    with workspace.store.lock:
        panel = Panel(workspace.store.read_all(DERIVED_FROM), workspace.settings)
        tables = derived_tables(panel)
        gone = workspace.settings[TotalsSettings].gone
        tables[DEPARTURES] = pd.DataFrame(gone.items(), columns=DEPARTURES.column_names)
        workspace.store.write({**tables, WORKSPACE_INFO: _workspace_info(workspace, panel)})
    return tables[RETURNS_TABLE]


def _workspace_info(workspace: Workspace, panel: Panel) -> pd.DataFrame:
    general = workspace.settings.general
    facts = {
        "calendar": general.calendar,
        "window": general.window,
        "currency": general.currency,
        "market": next(iter(panel.facts.indices), None),
        "system": general.system,
        "synthetic": str(workspace.synthetic).lower(),
        "format_version": str(FORMAT_VERSION),
        "carry_days": str(workspace.settings[TotalsSettings].carry_days),
    }
    return pd.DataFrame(facts.items(), columns=["name", "value"])


def _closures(panel: Panel) -> pd.DataFrame:
    markets = [panel.facts.market(bank) or bank for bank in panel.banks]
    shut = panel.closed(panel.banks) | panel.closed(markets).to_numpy(bool)
    listed = panel.wide("prices", "price").notna().cummax()
    return _long(shut.where(shut & listed), "ticker", "shut")[BANK_CLOSURES.column_names]


def _exchange_rates(panel: Panel) -> pd.DataFrame:
    rates, quoted = panel.money.rates.values, panel.tables["fx_quotes"]["date"]
    used = rates.index.isin(quoted) | rates.index.isin(panel.days)
    return _long(rates[used], "currency", "rate")


def _long(wide: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    return wide.rename_axis(index="date", columns=name).stack().dropna().reset_index(name=value)
