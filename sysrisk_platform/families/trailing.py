"""The banks' last year of returns, from which the system-wide families start each date."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sysrisk_platform.calendar import closing_hour
from sysrisk_platform.engine.family import Fit
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import HOLIDAY, RETURNS
from sysrisk_platform.models.numerics import Floats

HOURS_APART = 2.0
"""Closes that are this far apart put one day's news on different dates."""
# A week without a quote, holidays aside, is a gap; so is a tenth of the days.
_SHORTEST_GAP, _MOST_MISSING = 5, 0.1
# A price that moves on a smaller share of days says little about who moves with whom.
_LEAST_MOVING = 0.5
# A day joins the next when over this share of the banks have no quote, but most days stay.
_MOST_SHUT, _LEAST_DAYS_KEPT = 0.1, 0.6
_OVERLAPPING_DAYS = 5


def _closing_hours(panel: Panel) -> pd.DataFrame:
    calendars = {bank: panel.facts.calendar(bank) for bank in panel.banks}
    hours = {name: closing_hour(name) for name in {*calendars.values()}}
    return panel.for_each_bank(lambda bank: hours[calendars[bank]]).where(panel[RETURNS].notna())


CLOSING_HOUR = Signal("closing_hour", _closing_hours, True, ("returns",))
SIGNALS = (RETURNS, HOLIDAY, CLOSING_HOUR)


@dataclass(frozen=True)
class Block:
    """Day x bank, complete, and in the order of the tickers.

    A day on which many banks were shut is summed with the next, and scaled to one day's size.
    """

    date: pd.Timestamp
    banks: pd.Index
    returns: Floats
    closes: Floats
    """Each bank's closing hour in UTC, or NaN."""
    is_current: bool
    """False if the date itself waits for the next day."""

    @property
    def spans_time_zones(self) -> bool:
        known = self.closes[~np.isnan(self.closes)]
        return bool(len(known) and np.ptp(known) >= HOURS_APART)

    @property
    def simultaneous(self) -> Floats:
        """For correlations: `returns`, or across time zones their overlapping weekly sums."""
        return overlapping(self.returns) if self.spans_time_zones else self.returns

    def of(self, positions: np.ndarray) -> "Block":
        """Only these banks."""
        kept = np.sort(positions)
        returns = np.ascontiguousarray(self.returns[:, kept])
        return Block(self.date, self.banks[kept], returns, self.closes[kept], self.is_current)


def overlapping(returns: Floats) -> Floats:
    rows = len(returns) - _OVERLAPPING_DAYS + 1
    return np.sum([returns[lag : lag + rows] for lag in range(_OVERLAPPING_DAYS)], axis=0)


class TrailingReturns:
    """Blocks of `days` trading days. A bank with a gap in one is left out of it."""

    def __init__(self, history: History, days: int) -> None:
        self.days, self._start = days, history.window.start
        # Enough for a year of blocks before the window, and for the holidays before those.
        sessions = history.sessions
        sessions = sessions[max(sessions.searchsorted(self._start) - 2 * days - 300, 0) :]
        self.frame = history[RETURNS].reindex(sessions)
        banks, self._values = self.frame.columns, self.frame.to_numpy(float)
        closes = history[CLOSING_HOUR].reindex(columns=banks).max()
        self._closes = closes.to_numpy(float)
        quoted = ~np.isnan(self._values)
        shut = history[HOLIDAY].reindex(index=sessions, columns=banks).to_numpy(float) == 1
        missed = np.cumsum(~quoted & ~shut, axis=0)
        silence = missed - np.maximum.accumulate(np.where(quoted, missed, 0), axis=0)
        listed = np.maximum.accumulate(quoted, axis=0)
        self._trading = listed & (silence == 0)
        self._in_gaps = _running_counts(~listed | (silence >= _SHORTEST_GAP))
        self._missed = _running_counts(~quoted & ~shut)
        self._moved = _running_counts(np.abs(self._values) > 0)

    def traded(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Those of the dates that are in the window, and on which a bank has a return."""
        dates = dates[dates >= self._start]
        return dates[self.frame.loc[dates].notna().any(axis=1)]

    def ending(self, date: pd.Timestamp, days: int | None = None) -> Block:
        days, stop = days or self.days, self.frame.index.get_loc(date) + 1
        complete, moving = self._verdicts(stop, days)
        kept = complete & moving & self._trading[stop - 1]
        returns, is_current = _on_common_days(self._values[max(stop - days, 0) : stop, kept])
        return Block(date, self.frame.columns[kept], returns, self._closes[kept], is_current)

    def blocks(self, dates: pd.DatetimeIndex) -> Iterator[Block]:
        """Of those dates on which at least two banks can be compared."""
        return (block for block in map(self.ending, dates) if len(block.banks) > 1)

    def lacking(self) -> str:
        return f"it needs two banks with {self.days} trading days of share prices and no gap"

    def left_out(self, dates: pd.DatetimeIndex, model: str) -> list[Fit]:
        """A row of `fits` for each bank that traded on some of the dates, but took no part."""
        gaps, stale = np.zeros((2, self._values.shape[1]), int)
        for row in self.frame.index.get_indexer(dates):
            complete, moving = self._verdicts(row + 1, self.days)
            gaps += self._trading[row] & ~complete
            stale += self._trading[row] & complete & ~moving
        causes = {"its prices have a gap in": gaps, "its price stood still on most of": stale}
        return [
            Fit(
                model,
                "skipped",
                "; ".join(
                    f"left out on {count[i]} of {len(dates)} dates: {cause} the last "
                    f"{self.days} trading days"
                    for cause, count in causes.items()
                    if count[i]
                ),
                bank=self.frame.columns[i],
            )
            for i in np.flatnonzero(gaps + stale)
        ]

    def _verdicts(self, stop: int, days: int) -> tuple[np.ndarray, np.ndarray]:
        start = max(stop - days, 0)
        return (
            (stop >= days)
            & (self._in_gaps[stop] == self._in_gaps[start])
            & (self._missed[stop] - self._missed[start] <= _MOST_MISSING * days),
            self._moved[stop] - self._moved[start] >= _LEAST_MOVING * days,
        )


def _running_counts(flags: np.ndarray) -> np.ndarray:
    return np.pad(flags.cumsum(axis=0, dtype=np.int32), ((1, 0), (0, 0)))


def _on_common_days(returns: Floats) -> tuple[Floats, bool]:
    """And whether the last day is one. The few banks that are shut on one stay at their price."""
    absent = np.isnan(returns)
    if not absent.any():
        return np.ascontiguousarray(returns), True
    shut = absent.mean(axis=1)
    ends = np.flatnonzero(shut <= max(_MOST_SHUT, np.quantile(shut, _LEAST_DAYS_KEPT))) + 1
    starts = np.append(0, ends[:-1])
    sums = np.add.reduceat(np.ascontiguousarray(np.nan_to_num(returns[: ends[-1]])), starts)
    return sums / np.sqrt(ends - starts)[:, None], bool(ends[-1] == len(returns))


def last_known(signal: pd.DataFrame, block: Block, life: int = 35) -> Floats:
    """Each bank's latest value in the `life` calendar days to the block's date, or NaN."""
    recent = signal.loc[block.date - pd.Timedelta(days=life) : block.date]
    if recent.empty:
        return np.full(len(block.banks), np.nan)
    return recent.ffill().iloc[-1].reindex(block.banks).to_numpy(float)


def largest_first(*sizes: Floats) -> np.ndarray:
    """Positions by the first size, then the next, then as given; an unknown size is the least."""
    return np.lexsort([-np.nan_to_num(size, nan=-1.0) for size in reversed(sizes)])


def ending_on(series: pd.Series, dates: pd.DatetimeIndex, count: int) -> Floats:
    """Date x `count`: the series' last values up to each date; NaN before it begins."""
    padded = np.append(np.full(count, np.nan), series.to_numpy(float))
    return padded[series.index.searchsorted(dates, side="right")[:, None] + np.arange(count)]
