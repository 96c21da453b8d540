"""Trading days, and the windows that partition them."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any, Literal

import pandas as pd

from sysrisk_platform.declarations import InputError, suggestion

WindowLength = Literal["quarter", "month"]
_PERIOD_CODES = {"quarter": "Q", "month": "M"}
# A year that every calendar covers, for closing times and the days of the trading week.
_USUAL_YEAR = 2025


@dataclass(frozen=True, order=True)
class Window:
    """A calendar quarter or month; `end` is its last day."""

    start: pd.Timestamp
    end: pd.Timestamp

    @property
    def key(self) -> str:
        return self.start.date().isoformat()


def windows_between(first: pd.Timestamp, last: pd.Timestamp, length: WindowLength) -> list[Window]:
    periods = pd.period_range(first, last, freq=_PERIOD_CODES[length])
    return [Window(period.start_time, period.end_time.normalize()) for period in periods]


def require_calendar(name: str) -> None:
    import exchange_calendars

    known = exchange_calendars.get_calendar_names()
    if name not in known:
        raise InputError(f"unknown trading calendar '{name}'; {suggestion(name, known)}")


@cache
def trading_days(calendar: str, first_year: int, last_year: int) -> pd.DatetimeIndex:
    """The calendar's sessions in these years; where its holidays are not known, its weekdays."""
    start, end = pd.Timestamp(first_year, 1, 1), pd.Timestamp(last_year, 12, 31)
    first, last = known_span(calendar)
    days = pd.date_range(start, end, unit="us", name="date")
    known = days[(days >= first) & (days <= last)]
    sessions = days[:0]
    if len(known) > 1:
        # Whole decades, since building a calendar takes as long for one year as for many.
        since, until = known[0].year // 10 * 10, known[-1].year // 10 * 10 + 9
        since_day, until_day = pd.Timestamp(min(since, 1990), 1, 1), pd.Timestamp(until, 12, 31)
        sessions = _sessions(calendar, max(first, since_day), min(last, until_day))
    trades = days.isin(sessions)
    if len(known) < len(days):
        trades |= ~days.isin(known) & days.day_of_week.isin(_trading_week(calendar))
    return days[trades]


@cache
def known_span(calendar: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day for which the calendar's holidays are known."""
    rules = _rules(calendar)
    return rules.bound_min() or pd.Timestamp.min, rules.bound_max() or pd.Timestamp.max


@cache
def closing_hour(calendar: str) -> float | None:
    """When a trading day ends, in hours from its midnight in UTC; None if it never does."""
    rules = _rules(calendar)
    if calendar in ("24/5", "24/7"):
        return None
    close = rules.close_times[-1][1]
    # The mean of winter and summer, since countries change their clocks on different days.
    offsets = [rules.tz.utcoffset(datetime(_USUAL_YEAR, month, 15)) for month in (1, 7)]
    return close.hour + close.minute / 60 - sum(o.total_seconds() for o in offsets) / 7200


def _rules(calendar: str) -> Any:
    """The calendar's class, which answers for its hours and bounds without being built."""
    from exchange_calendars.calendar_utils import global_calendar_dispatcher as dispatcher

    require_calendar(calendar)
    return dispatcher._calendar_factories[dispatcher.resolve_alias(calendar)]


@cache
def _sessions(calendar: str, start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    return _rules(calendar)(start, end).sessions.as_unit("us")


def _trading_week(calendar: str) -> list[int]:
    counts = trading_days(calendar, _USUAL_YEAR, _USUAL_YEAR).day_of_week.value_counts()
    return list(counts.index[counts > 26])


def week_ends(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    # Weeks end on Saturday so that exchanges which open on Sunday keep their weeks whole.
    return days[~days.to_period("W-SAT").duplicated(keep="last")]


def month_ends(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return days[~days.to_period("M").duplicated(keep="last")]
