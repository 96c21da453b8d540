"""Which rules apply to which input table."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Table
from sysrisk_platform.inputs.tables import CREDIT_INDICES, KNOWN_SERIES, macro_life
from sysrisk_platform.settings import Settings

from . import dates, levels
from .dates import CalendarOf
from .series import SeriesRows
from .suite import Rule

_QUOTED = {"prices": "price", "market_caps": "market_cap", "cds_spreads": "spread_bp"}
RESERVED_NAMES = ("", "(market)", "(system)")
_MACRO_LEVELS = {
    "vix": (3, 200),
    "credit_spread": (0.1, 25),
    "term_spread": (0, 15),
    "liquidity_spread": (0, 5),
    **dict.fromkeys(("tbill_3m", "fed_funds", "risk_free"), (0, 60)),
}


def errors(
    table: Table, rows: pd.DataFrame, settings: Settings, today: date, calendar_of: CalendarOf
) -> Iterator[Rule]:
    """What no true data looks like."""
    names = rows[table.key[-1]].unique()
    yield Rule(
        "names",
        "error",
        "Every series has a usable name.",
        np.array([name.strip() in RESERVED_NAMES for name in names], bool),
        lambda s: f"a series is named '{names[s]}'",
        "A name cannot be blank, `(market)` or `(system)`. Rename it.",
    )
    if column := _QUOTED.get(table.name):
        series = SeriesRows.of(rows, table.key, column)
        yield dates.not_in_future(series, today, "error")
        yield levels.positive(series, column)
        if table.name != "market_caps":
            yield dates.daily(series, "error", "The models need a row for each trading day.")
        yield dates.OnCalendar(series, calendar_of, today).weekdays()
    elif table.name == "balance_sheets":
        yield dates.not_in_future(SeriesRows.of(rows, table.key, "liabilities"), today, "error")
        yield _in_order(rows, "ticker", "period_end", "available_on")
    elif table.name == "crises":
        yield _in_order(rows, "name", "start_date", "end_date")


def warnings(
    table: Table, rows: pd.DataFrame, settings: Settings, today: date, calendar_of: CalendarOf
) -> Iterator[Rule]:
    """What true data seldom looks like."""
    if column := _QUOTED.get(table.name):
        series = SeriesRows.of(rows, table.key, column)
        calendar = dates.OnCalendar(series, calendar_of, today)
        yield levels.unit_changes(calendar.open)
        yield levels.copies(calendar.open)
        if table.name == "market_caps":
            yield calendar.gaps("SRISK and default risk need a market cap on the day.")
            yield levels.stale(calendar.open, 9, "An old market cap misstates leverage.")
            return
        # The credit indices keep their own holidays, which say nothing of the banks' calendar.
        banks = series.where(~np.isin(series.names, CREDIT_INDICES)[series.code])
        banks_calendar = dates.OnCalendar(banks, calendar_of, today)
        yield banks_calendar.closed_days()
        yield banks_calendar.holidays()
        yield banks_calendar.known_holidays()
        yield calendar.gaps(
            "The move across such a gap counts on the day that trading resumes."
            if column == "price"
            else "No daily change is computed across such a gap."
        )
        yield levels.smoothed(calendar.open)
        yield from _prices(rows, calendar.open) if column == "price" else _spreads(calendar.open)
    elif table.name == "balance_sheets":
        series = SeriesRows.of(rows, table.key, "liabilities")
        yield levels.unit_changes(series)
        yield dates.regular_reports(
            series, np.full(len(series.names), settings.history.max_balance_sheet_age), "a report"
        )
        yield _adds_up(rows)
    elif table.name == "macro":
        yield from _macro(SeriesRows.of(rows, table.key, "value"), today)


def _prices(rows: pd.DataFrame, series: SeriesRows) -> Iterator[Rule]:
    yield from levels.price_jumps(series)
    yield levels.stale(series, 9, "Stale prices understate volatility and beta.")
    crossed = rows[rows["bid"] > rows["ask"]]
    yield Rule(
        "bid_ask",
        "warning",
        "No bid is above its ask.",
        np.ones(len(crossed), bool),
        lambda row: "{ticker} on {date:%Y-%m-%d} has bid {bid:g} above ask {ask:g}".format(
            **crossed.iloc[row]
        ),
        "These quotes are not used. Check that the two columns are not swapped.",
        series=crossed["ticker"].to_numpy(),
    )


def _spreads(series: SeriesRows) -> Iterator[Rule]:
    yield levels.jumps(series, 3)
    yield levels.stale(series, 21, "Stale spreads understate volatility and joint distress.")
    advice = "Spreads are basis points: 1.5% is 150. Ingest them again in that unit."
    yield levels.usual_level(series, np.array(3), np.array(20_000), advice)


def _macro(series: SeriesRows, today: date) -> Iterator[Rule]:
    yield dates.not_in_future(series, today, "warning")
    used = series.where(np.isin(series.names, KNOWN_SERIES)[series.code])
    lives = np.array([macro_life(name) for name in used.names], int)
    yield dates.regular_reports(used, lives, "a value")
    bounds = [_MACRO_LEVELS.get(name, (0, np.inf)) for name in series.names]
    low, high = np.array(bounds, float).reshape(-1, 2).T
    # A rate can sit near zero for years, but has not stayed under 0.1% for eight.
    long = used.total(used.days_apart) > 8 * 365
    low[long & (used.statistic(np.abs(used.value), "max") < 0.1)] = np.inf
    advice = "Rates and spreads are percent (5.25, not 0.0525 or 525) and the VIX is in points."
    yield levels.usual_level(used, low, high, f"{advice} Ingest them again in that unit.")
    yield levels.unit_changes(used.where(np.isin(used.names, ["vix", "credit_spread"])[used.code]))


def _in_order(rows: pd.DataFrame, name: str, earlier: str, later: str) -> Rule:
    return Rule(
        "date_order",
        "error",
        f"No {later} is before its {earlier}.",
        (rows[later] < rows[earlier]).to_numpy(),
        lambda row: (
            f"{rows[name].iloc[row]} has {later} {rows[later].iloc[row]:%Y-%m-%d} before "
            f"{earlier} {rows[earlier].iloc[row]:%Y-%m-%d}"
        ),
        "Correct the dates, and check that the two columns are not swapped.",
    )


def _adds_up(rows: pd.DataFrame) -> Rule:
    # Minority interests and preferred stock leave a remainder, so only a wide one counts.
    remainder = (rows["assets"] - rows["liabilities"] - rows["book_equity"]).abs()
    odd = (
        (remainder > 0.25 * rows["assets"])
        | (rows["separate_accounts"] > rows["liabilities"])
        | (rows["liabilities"] > 5 * rows["assets"])
        | (rows["liabilities"] <= 0.005 * rows["assets"].fillna(0))
    )

    def case(row: int) -> str:
        sheet = rows.iloc[row]
        amounts = sheet[["assets", "liabilities", "book_equity", "separate_accounts"]].dropna()
        listed = ", ".join(f"{name} {amount:,.6g}" for name, amount in amounts.items())
        return f"{sheet['ticker']} on {sheet['period_end']:%Y-%m-%d} has {listed}"

    return Rule(
        "adds_up",
        "warning",
        "Every balance sheet adds up.",
        odd.to_numpy(),
        case,
        "These do not add up. Check that each column is the total, in millions.",
        series=rows["ticker"].to_numpy(),
    )
