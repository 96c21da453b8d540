"""Rules on when a series has rows: the future, its frequency, the calendar and gaps."""

from collections.abc import Callable
from datetime import date
from functools import cached_property

import numpy as np

from sysrisk_platform.calendar import known_span, require_calendar, trading_days
from sysrisk_platform.declarations import InputError

from .series import SeriesRows
from .suite import Rule, Severity

CalendarOf = Callable[[str], str]
"""Gives a ticker's calendar."""

_SPACINGS = {"weekly": (5, 9), "monthly": (25, 36), "quarterly": (84, 98), "yearly": (358, 372)}
# exchange-calendars knows no regular holidays before this year.
_FIRST_YEAR = 1970
_LONGEST_BRIDGED_GAP = 2
_SET_CALENDAR = (
    "give its code, such as XLON, as `calendar` in sysrisk.toml, or for single banks in a file of "
    "kind `banks`."
)


def not_in_future(series: SeriesRows, today: date, severity: Severity) -> Rule:
    return Rule(
        "future_dates",
        severity,
        "No row is dated in the future.",
        (series.day - np.datetime64(today, "D")).astype(float),
        lambda row: f"{series.name(row)} has a row dated {series.day[row]}, in the future",
        "Check the order of day and month and the century, or remove these rows.",
        limit=1,  # East of here it may be tomorrow already.
        series=series.code,
    )


def daily(series: SeriesRows, severity: Severity, advice: str) -> Rule:
    """Fails if most series are evenly spaced by a week or more; scattered corrections pass."""
    apart, steps = series.days_apart, np.maximum(series.counts - 1, 1)
    shares = np.array(
        [series.total((apart >= low) & (apart <= high)) / steps for low, high in _SPACINGS.values()]
    )
    spaced = (shares.max(axis=0) >= 0.8) & (series.counts >= 5)
    return Rule(
        "daily",
        severity,
        "The data is daily.",
        _if_most(spaced),
        lambda s: f"{series.names[s]} is {list(_SPACINGS)[shares[:, s].argmax()]}, not daily",
        advice,
    )


def _if_most(flagged: np.ndarray) -> np.ndarray:
    """One odd series must not refuse a file; the warnings still name it."""
    return flagged & (2 * flagged.sum() > len(flagged))


class OnCalendar:
    """A table's rows against the trading days, in the years whose holidays are known."""

    def __init__(self, series: SeriesRows, calendar_of: CalendarOf, today: date) -> None:
        self.calendars = np.array([calendar_of(name) for name in series.names], object)
        self.calendar = " or ".join(sorted({*self.calendars})) or "the calendar"
        closed, position = np.zeros(len(series.day), bool), np.zeros(len(series.day))
        for calendar in {*self.calendars}:
            own = (self.calendars == calendar)[series.code]
            days = series.day[own]
            sessions = _sessions(days, calendar, today)
            known = np.isin(
                days.astype("datetime64[Y]"), np.unique(sessions.astype("datetime64[Y]"))
            )
            closed[own] = known & ~np.isin(days, sessions)
            position[own] = np.where(known, sessions.searchsorted(days), np.nan)
        self.closed = series.where(closed)
        self.open = series.where(~closed)
        self._position = position[~closed]

    @cached_property
    def _missed(self) -> np.ndarray:
        """Trading days without a row, before each open row."""
        return self.open.step(self._position) - 1

    @cached_property
    def _odd_days(self) -> np.ndarray:
        """Each series' trading days without a row, long gaps aside."""
        return self.open.total(np.where(self._missed <= 5, self._missed, 0))

    def _misfit(self, least_share: float) -> np.ndarray:
        # Filled-in holidays add rows but miss no day; another calendar does both.
        both = np.minimum(self.closed.counts, self._odd_days)
        return (both >= 3) & (both >= least_share * (self.open.counts + self.closed.counts))

    def _describe_misfit(self, s: int) -> str:
        return (
            f"{self.open.names[s]} has {self.closed.counts[s]:,} rows on days when "
            f"{self.calendars[s]} is closed, such as {self.closed.day[self.closed.code == s][-1]}, "
            f"and none on {self._odd_days[s]:,.0f} days when it is open"
        )

    def weekdays(self) -> Rule:
        return Rule(
            "weekdays",
            "error",
            f"The dates follow the trading week of {self.calendar}.",
            _if_most(self._misfit(0.1)),
            self._describe_misfit,
            "A time zone may have shifted the dates by a day, or day and month are swapped. If "
            f"the exchange has another week, {_SET_CALENDAR}",
        )

    def holidays(self) -> Rule:
        return Rule(
            "calendar",
            "warning",
            f"The holidays are those of {self.calendar}.",
            self._misfit(0.004),
            self._describe_misfit,
            f"These look like another exchange's holidays; {_SET_CALENDAR}",
        )

    def closed_days(self) -> Rule:
        days = np.unique(self.closed.day)
        return Rule(
            "non_trading_days",
            "warning",
            f"Every row is on a trading day of {self.calendar}.",
            np.array([len(days)]),
            lambda _: (
                f"{len(days):,} of the dates are not trading days of "
                f"{' or '.join(np.unique(self.calendars[self.closed.code]))}, such as "
                f"{self.closed.day[-1]} for {self.closed.name(-1)}"
            ),
            f"No result uses these rows. If the market was open, {_SET_CALENDAR}",
        )

    def known_holidays(self) -> Rule:
        ends = np.array([known_span(name)[1].date() for name in self.calendars], "datetime64[D]")
        rows = self.open
        return Rule(
            "calendar_end",
            "warning",
            "The holidays are known for every date.",
            rows.day > ends[rows.code],
            lambda row: (
                f"the holidays of {self.calendars[rows.code[row]]} are known only to "
                f"{ends[rows.code[row]]}"
            ),
            "Every later weekday counts as a trading day, so a holiday looks like a missing day. "
            "A newer exchange-calendars may know more.",
            series=self.calendars[rows.code],
        )

    def gaps(self, consequence: str) -> Rule:
        rows = self.open
        return Rule(
            "gaps",
            "warning",
            f"No series misses more than {_LONGEST_BRIDGED_GAP} trading days in a row.",
            self._missed,
            lambda row: (
                f"{rows.name(row)} misses {self._missed[row]:,.0f} trading days between "
                f"{rows.day[row - 1]} and {rows.day[row]}"
            ),
            f"{consequence} Ingest the missing days if they exist.",
            limit=_LONGEST_BRIDGED_GAP,
            series=rows.code,
            day=rows.day,
        )


def _sessions(days: np.ndarray, calendar: str, today: date) -> np.ndarray:
    require_calendar(calendar)
    if len(days):
        first, last = (
            days[[days.argmin(), days.argmax()]].astype("datetime64[Y]").astype(int) + 1970
        )
        # Whole decades, so that most tables share one cached calendar.
        first, last = max(first // 10 * 10, _FIRST_YEAR), min(last // 10 * 10 + 9, today.year + 1)
        try:
            if first <= last:
                return trading_days(calendar, int(first), int(last)).to_numpy("datetime64[D]")
        except InputError:
            pass  # The calendar has no holidays for these years, so there is nothing to compare.
    return np.array([], "datetime64[D]")


def regular_reports(series: SeriesRows, lives: np.ndarray, what: str) -> Rule:
    """For series off the trading calendar, whose last value stands for so many days each."""
    life = lives[series.code]
    return Rule(
        "gaps",
        "warning",
        f"No series goes too long without {what}.",
        series.days_apart - life,
        lambda row: (
            f"{series.name(row)} has nothing between {series.day[row - 1]} and {series.day[row]}, "
            f"which is over {life[row]} days"
        ),
        f"After so long without {what}, results that need one are left out. Ingest the missing "
        "rows if they exist.",
        series=series.code,
        day=series.day,
    )
