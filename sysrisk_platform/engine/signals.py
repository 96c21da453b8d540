"""The signals that several families read. A family may declare more of its own."""

from functools import partial

import numpy as np
import pandas as pd

from sysrisk_platform.inputs.tables import (
    CREDIT_INDICES,
    KNOWN_SERIES,
    LONGEST_SPREAD_GAP,
    macro_life,
)

from .panel import Panel, Signal
from .returns import log_changes, price_changes, spans

WEIGHT_LIFE_IN_DAYS = 25
"""Month-end market caps still give weights."""
_CONVERSION = ("fx_quotes", "bank_facts")


def weekly_sums(daily: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """Sums over each completed week, of the days that have a value."""
    week = panel.weeks.searchsorted(daily.index)
    sums = daily.groupby(week).sum(min_count=1)
    return sums.reindex(range(len(panel.weeks))).set_axis(panel.weeks)


def row_sums(frame: pd.DataFrame) -> pd.Series:
    """Sums across columns, one after another, so that an empty column changes no last bit."""
    total = np.zeros(len(frame))
    for column in np.nan_to_num(frame.to_numpy()).T:
        total += column
    return pd.Series(total, index=frame.index)


def weighted_log_return(log_returns: pd.DataFrame, sizes: pd.DataFrame) -> pd.Series:
    """Log return of a portfolio weighted by the previous row of `sizes`; equal if it is empty."""
    present = log_returns.notna()
    weights = sizes.shift().where(present)
    weights = weights.where(row_sums(weights) > 0, present.astype(float), axis=0)
    total = row_sums(weights)
    return np.log(row_sums(weights * np.exp(log_returns)) / total.where(total > 0))


def _index_returns(panel: Panel, ticker: str | None) -> pd.Series:
    return price_changes(panel, [ticker or ""]).iloc[:, 0]


def _markets(panel: Panel) -> list[str]:
    return [panel.facts.market(bank) or "" for bank in panel.banks]


def _own_market(panel: Panel) -> pd.DataFrame:
    markets = _markets(panel)
    return price_changes(panel, sorted({*markets}))[markets].set_axis(panel.banks, axis=1)


def _paired(of_market: bool, panel: Panel) -> pd.DataFrame:
    """Each bank's returns, or its market's, between the days on which both have a price."""
    markets = _markets(panel)
    traded = panel.wide("prices", "price").notna().to_numpy()
    both = traded & panel.wide("prices", "price", markets).notna().to_numpy()
    changes = price_changes(panel, markets if of_market else panel.banks, both)
    return changes.set_axis(panel.banks, axis=1)


def _risk_free(panel: Panel) -> pd.DataFrame:
    given = {name.lower(): name for name in panel.tables["macro"]["series"].unique()}
    rates = {}
    for bank in panel.banks:
        name = f"risk_free_{panel.facts.currency(bank, 'balance_sheets')}".lower()
        if name in given:
            rates[bank] = _macro_series(given[name], panel)
    return pd.DataFrame(rates, index=panel.days, columns=panel.banks, dtype=float)


def _spread_changes(spreads: pd.DataFrame) -> pd.DataFrame:
    return log_changes(spreads, LONGEST_SPREAD_GAP)


def _weekly(daily: pd.Series, panel: Panel) -> pd.Series:
    return weekly_sums(daily.to_frame(), panel).iloc[:, 0]


def _weekly_system(panel: Panel) -> pd.Series:
    if ticker := panel.settings.general.system:
        return _weekly(_index_returns(panel, ticker), panel)
    caps = panel[MARKET_CAP].ffill(limit=WEIGHT_LIFE_IN_DAYS).loc[panel.weeks]
    return weighted_log_return(panel[WEEKLY_RETURNS], caps)


def _daily_system(panel: Panel) -> pd.Series:
    if ticker := panel.settings.general.system:
        return _index_returns(panel, ticker)
    return weighted_log_return(panel[RETURNS], panel[MARKET_CAP].ffill(limit=WEIGHT_LIFE_IN_DAYS))


def _relative_spread(panel: Panel) -> pd.DataFrame:
    bid, ask = panel.wide("prices", "bid"), panel.wide("prices", "ask")
    return ((ask - bid) / ((ask + bid) / 2)).where((bid > 0) & (ask >= bid))


def _last_reported(column: str, panel: Panel) -> pd.DataFrame:
    oldest = np.timedelta64(panel.settings.history.max_balance_sheet_age, "D")
    days, known = panel.days.to_numpy(), {}
    for bank, sheets in panel.money.labelled("balance_sheets").groupby("ticker"):
        sheets = sheets.sort_values(["available_on", "period_end"])
        # A late filing of an old period does not displace a newer one.
        sheets = sheets[sheets["period_end"] == sheets["period_end"].cummax()]
        latest = sheets["available_on"].searchsorted(days, side="right") - 1
        usable = (latest >= 0) & (days - sheets["period_end"].to_numpy()[latest] <= oldest)
        rates = panel.money.rates.on(panel.days, sheets["currency"].iloc[latest])
        known[bank] = np.where(usable, sheets[column].to_numpy(float)[latest] * rates, np.nan)
    return pd.DataFrame(known, index=panel.days, columns=panel.banks, dtype=float)


def _macro_series(name: str, panel: Panel) -> pd.Series:
    rows = panel.tables["macro"]
    values = rows[rows["series"] == name].set_index("date")["value"].sort_index()
    life = pd.Timedelta(days=macro_life(name))
    return values.reindex(panel.days, method="ffill", tolerance=life).astype(float)


def _balance_sheet_signal(column: str) -> Signal:
    inputs = ("balance_sheets", "balance_sheet_amendments", *_CONVERSION)
    return Signal(column, partial(_last_reported, column), True, inputs)


RETURNS = Signal("returns", lambda p: price_changes(p, p.banks), True, ("returns",))
"""Daily decimal log returns. The move over a holiday or a suspension comes when trading resumes."""
SPAN = Signal("span", lambda p: spans(p.wide("prices", "price")), True, ("returns",))
"""The trading days that each of RETURNS covers: 1, but more after a holiday or a suspension."""
HOLIDAY = Signal("holiday", lambda p: p.closed(p.banks).astype(float), True, ("returns",))
"""1 on the trading days when the bank's own exchange was shut, else 0."""
MARKET = Signal("market", lambda p: _index_returns(p, p.market), False, ("returns",))
"""The benchmark index's daily log returns."""
OWN_MARKET = Signal("own_market", _own_market, True, ("returns",))
"""All daily returns of the index that each bank is measured against: MARKET, or its own."""
PAIRED_RETURNS = Signal("paired_returns", partial(_paired, False), True, ("returns",))
PAIRED_MARKET = Signal("paired_market", partial(_paired, True), True, ("returns",))
"""A bank's and its own market's returns over the same spans, whichever of them had a holiday."""
CLOSES_EARLY = Signal(
    "closes_early", lambda p: p.for_each_bank(p.facts.closes_early), True, ("returns",)
)
"""1 if the bank closes before its market, 0 if not, and NaN if their calendars cannot tell."""
CAPITAL_RATIO = Signal(
    "capital_ratio", lambda p: p.for_each_bank(p.facts.capital_ratio), True, ("bank_facts",)
)
"""The ratio set for the bank or its country; NaN where a family's own setting applies."""
RISK_FREE = Signal("own_risk_free", _risk_free, True, ("macro", "bank_facts"))
"""Percent: the series such as `risk_free_eur` for the currency of the bank's debts, if any."""
WEEKLY_RETURNS = Signal("weekly_returns", lambda p: weekly_sums(p[RETURNS], p), True, ("returns",))
"""Weekly log returns. A bank that fails on a Monday still has that week's, dated at its end."""
WEEKLY_MARKET = Signal("weekly_market", lambda p: _weekly(p[MARKET], p), False, ("returns",))
WEEKLY_SYSTEM = Signal("weekly_system", _weekly_system, False, ("returns", "market_caps"))
"""The banks weighted by the previous week's market cap, or the index that `system` names."""
DAILY_SYSTEM = Signal("daily_system", _daily_system, False, WEEKLY_SYSTEM.inputs)
RELATIVE_SPREAD = Signal("relative_spread", _relative_spread, True, ("prices",))
"""(ask - bid) / mid."""
MARKET_CAP = Signal(
    "market_cap", lambda p: p.wide("market_caps", "market_cap"), True, ("market_caps", *_CONVERSION)
)
VOLUME = Signal("volume", lambda p: p.wide("volumes", "volume"), True, ("volumes", *_CONVERSION))
"""Millions traded; 0 on a day without trades."""

# The last balance sheet that was public on each day, at that day's exchange rate.
ASSETS = _balance_sheet_signal("assets")
LIABILITIES = _balance_sheet_signal("liabilities")
BOOK_EQUITY = _balance_sheet_signal("book_equity")
SEPARATE_ACCOUNTS = _balance_sheet_signal("separate_accounts")

CDS = Signal("cds", lambda p: p.wide("cds_spreads", "spread_bp"), True, ("cds_spreads",))
"""Spreads in basis points."""
CDS_CHANGES = Signal("cds_changes", lambda p: _spread_changes(p[CDS]), True, ("cds_spreads",))
CREDIT_INDEX_CHANGES = Signal(
    "credit_index_changes",
    lambda p: _spread_changes(p.wide("cds_spreads", "spread_bp", list(CREDIT_INDICES))),
    False,
    ("cds_spreads",),
)
"""Daily log changes, in the columns CDX and ITRAXX."""

MACRO = {
    name: Signal(name, partial(_macro_series, name), False, ("macro",)) for name in KNOWN_SERIES
}
"""Each known macro series: its latest value on each trading day, unless older than its life."""


def _weekly_predictors(panel: Panel) -> pd.DataFrame:
    level = {name: panel[signal].loc[panel.weeks] for name, signal in MACRO.items()}
    changes = ("credit_spread", "tbill_3m", "term_spread", "vix")
    return pd.DataFrame(
        {
            **{f"{name}_change": level[name].diff() for name in changes},
            **{
                name: level[name]
                for name in ("liquidity_spread", "vix", "fed_funds", "term_spread")
            },
            "market_return": panel[WEEKLY_MARKET],
        }
    )


WEEKLY_PREDICTORS = Signal("weekly_predictors", _weekly_predictors, False, ("macro", "returns"))
"""State variables at each week's end, not lagged. Series that a workspace lacks have no column."""
