"""Trading days, and the windows that partition them."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import pandas as pd

from sysrisk_platform.errors import InputError
from sysrisk_platform.settings import suggestion

WindowLength = Literal["quarter", "month"]
_PERIOD_CODES = {"quarter": "Q", "month": "M"}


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
    """The calendar's sessions in these years, as far as its holidays are known."""
    import exchange_calendars

    require_calendar(calendar)
    start, end = pd.Timestamp(first_year, 1, 1), pd.Timestamp(last_year, 12, 31)
    try:
        sessions = exchange_calendars.get_calendar(calendar, start, end).sessions
    except ValueError:
        rules = exchange_calendars.get_calendar(calendar)
        start, end = max(start, rules.bound_min() or start), min(end, rules.bound_max() or end)
        if start >= end:
            raise InputError(
                f"calendar {calendar} has no holidays for {first_year} to {last_year}; "
                'set calendar = "24/5" to count every weekday'
            ) from None
        sessions = exchange_calendars.get_calendar(calendar, start, end).sessions
    return pd.DatetimeIndex(sessions.to_numpy(), name="date").as_unit("us")


def week_ends(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    # Weeks end on Saturday so that exchanges which open on Sunday keep their weeks whole.
    return days[~days.to_period("W-SAT").duplicated(keep="last")]


def month_ends(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return days[~days.to_period("M").duplicated(keep="last")]
