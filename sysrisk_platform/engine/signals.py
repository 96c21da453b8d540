"""The signals that several families read. A family may declare more of its own."""

from functools import partial

import numpy as np
import pandas as pd

from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.inputs.tables import CREDIT_INDICES, KNOWN_SERIES, MACRO_LIFE_IN_DAYS

# A change spans at most two missing days; across a longer gap it is no daily return.
_LONGEST_BRIDGED_GAP = 2
# Month-end market caps still give weights.
_WEIGHT_LIFE_IN_DAYS = 25
_MACRO_LIFE = pd.Timedelta(days=MACRO_LIFE_IN_DAYS)


def log_changes(levels: pd.DataFrame) -> pd.DataFrame:
    logs = np.log(levels.where(levels > 0))
    return logs - logs.ffill(limit=_LONGEST_BRIDGED_GAP).shift()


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
    return log_changes(panel.wide("prices", "price", [ticker or ""])).iloc[:, 0]


def _weekly(daily: pd.Series, panel: Panel) -> pd.Series:
    return weekly_sums(daily.to_frame(), panel).iloc[:, 0]


def _weekly_system(panel: Panel) -> pd.Series:
    if ticker := panel.settings.general.system:
        return _weekly(_index_returns(panel, ticker), panel)
    caps = panel[MARKET_CAP].ffill(limit=_WEIGHT_LIFE_IN_DAYS).loc[panel.weeks]
    return weighted_log_return(panel[WEEKLY_RETURNS], caps)


def _relative_spread(panel: Panel) -> pd.DataFrame:
    bid, ask = panel.wide("prices", "bid"), panel.wide("prices", "ask")
    return ((ask - bid) / ((ask + bid) / 2)).where((bid > 0) & (ask >= bid))


def _last_reported(column: str, panel: Panel) -> pd.DataFrame:
    oldest = np.timedelta64(panel.settings.history.max_balance_sheet_age, "D")
    days, known = panel.days.to_numpy(), {}
    for bank, sheets in panel.tables["balance_sheets"].groupby("ticker"):
        sheets = sheets.sort_values(["available_on", "period_end"])
        # A late filing of an old period does not displace a newer one.
        sheets = sheets[sheets["period_end"] == sheets["period_end"].cummax()]
        latest = sheets["available_on"].searchsorted(days, side="right") - 1
        usable = (latest >= 0) & (days - sheets["period_end"].to_numpy()[latest] <= oldest)
        known[bank] = np.where(usable, sheets[column].to_numpy(float)[latest], np.nan)
    return pd.DataFrame(known, index=panel.days, columns=panel.banks, dtype=float)


def _macro_series(name: str, panel: Panel) -> pd.Series:
    rows = panel.tables["macro"]
    values = rows[rows["series"] == name].set_index("date")["value"].sort_index()
    return values.reindex(panel.days, method="ffill", tolerance=_MACRO_LIFE).astype(float)


def _balance_sheet_signal(column: str) -> Signal:
    return Signal(column, partial(_last_reported, column), True, ("balance_sheets",))


RETURNS = Signal("returns", lambda p: log_changes(p.wide("prices", "price")), True, ("returns",))
"""Daily decimal log returns."""
MARKET = Signal("market", lambda p: _index_returns(p, p.market), False, ("returns",))
"""The benchmark index's daily log returns."""
WEEKLY_RETURNS = Signal("weekly_returns", lambda p: weekly_sums(p[RETURNS], p), True, ("returns",))
"""Weekly log returns. A bank that fails on a Monday still has that week's, dated at its end."""
WEEKLY_MARKET = Signal("weekly_market", lambda p: _weekly(p[MARKET], p), False, ("returns",))
WEEKLY_SYSTEM = Signal("weekly_system", _weekly_system, False, ("returns", "market_caps"))
"""The banks weighted by the previous week's market cap, or the index that `system` names."""
RELATIVE_SPREAD = Signal("relative_spread", _relative_spread, True, ("prices",))
"""(ask - bid) / mid."""
MARKET_CAP = Signal(
    "market_cap", lambda p: p.wide("market_caps", "market_cap"), True, ("market_caps",)
)

# The last balance sheet that was public on each day.
ASSETS = _balance_sheet_signal("assets")
LIABILITIES = _balance_sheet_signal("liabilities")
BOOK_EQUITY = _balance_sheet_signal("book_equity")
SEPARATE_ACCOUNTS = _balance_sheet_signal("separate_accounts")

CDS = Signal("cds", lambda p: p.wide("cds_spreads", "spread_bp"), True, ("cds_spreads",))
"""Spreads in basis points."""
CDS_CHANGES = Signal("cds_changes", lambda p: log_changes(p[CDS]), True, ("cds_spreads",))
CREDIT_INDEX_CHANGES = Signal(
    "credit_index_changes",
    lambda p: log_changes(p.wide("cds_spreads", "spread_bp", list(CREDIT_INDICES))),
    False,
    ("cds_spreads",),
)
"""Daily log changes, in the columns CDX and ITRAXX."""

MACRO = {
    name: Signal(name, partial(_macro_series, name), False, ("macro",)) for name in KNOWN_SERIES
}
"""Each known macro series: its latest value on each trading day, unless over 35 days old."""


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
