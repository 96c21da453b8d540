"""A workspace's inputs, laid out on its trading calendar."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform import calendar
from sysrisk_platform.countries import AMOUNT_TABLES, Money
from sysrisk_platform.declarations import InputError, suggestion
from sysrisk_platform.inputs.tables import AMENDMENTS, CREDIT_INDICES, with_all_columns
from sysrisk_platform.settings import Settings

_TRADED = ("prices", "volumes")


@dataclass(frozen=True)
class Signal:
    """A dated series derived from the inputs.

    `build` returns floats indexed by trading day, NaN where unknown: a column per bank if
    `per_bank`, else one Series or a frame of named series. A value may use nothing dated after it,
    and must not change in its last bit when later data or other banks' later columns arrive.
    """

    name: str
    build: Callable[["Panel"], Any] = field(compare=False)
    per_bank: bool
    inputs: tuple[str, ...]
    """The input tables behind it, for the asset graph."""
    whole_panel: bool = False

    @property
    def all_banks(self) -> "Signal":
        """Read every bank's column, where a bank's partition would get only its own."""
        return replace(self, whole_panel=True)


class Panel:
    """The input tables, and the signals built from them, each at most once."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], settings: Settings) -> None:
        self.tables = with_all_columns(tables)
        if len(amended := self.tables[AMENDMENTS.name]):
            sheets = pd.concat([self.tables["balance_sheets"], amended], ignore_index=True)
            self.tables["balance_sheets"] = sheets
        self.settings = settings
        self.money = Money(self.tables, settings)
        self.facts = self.money.facts
        self._signals: dict[str, Any] = {}

    def __getitem__(self, signal: Signal) -> Any:
        if signal.name not in self._signals:
            self._signals[signal.name] = signal.build(self)
        return self._signals[signal.name]

    @cached_property
    def indices(self) -> list[str]:
        """Tickers that are indices, the market first."""
        general = self.settings.general
        priced = self.tables["prices"]["ticker"].unique()
        for key, ticker in (("market", general.market), ("system", general.system)):
            if ticker is not None and len(priced) and ticker not in priced:
                raise InputError(
                    f"the setting {key} = '{ticker}' names a ticker with no prices; ingest them "
                    f"with `--as market`, or {suggestion(ticker, priced)}"
                )
        return self.facts.indices

    @property
    def market(self) -> str | None:
        return self.indices[0] if self.indices else None

    @cached_property
    def banks(self) -> list[str]:
        """Every ticker with prices or CDS spreads that is neither an index nor excluded."""
        quoted = {
            t for name in ("prices", "cds_spreads") for t in self.tables[name]["ticker"].unique()
        }
        return sorted(quoted - {*self.indices, *CREDIT_INDICES, *self.settings.general.exclude})

    @cached_property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """The first and last date on which a bank has a price or a spread."""
        quotes = [self.tables[name] for name in ("prices", "cds_spreads")]
        dates = pd.concat([rows["date"][rows["ticker"].isin(self.banks)] for rows in quotes])
        return (dates.min(), dates.max()) if len(dates) else None

    @cached_property
    def windows(self) -> list[calendar.Window]:
        if self.span is None:
            return []
        return calendar.windows_between(*self.span, self.settings.general.window)

    @cached_property
    def sessions(self) -> pd.DatetimeIndex:
        """Trading days, from the earliest that a fit can see until after the data's last."""
        if self.span is None:
            return pd.DatetimeIndex([], dtype="datetime64[us]", name="date")
        first, last = self.span
        earliest = min(self.tables[name]["date"].min() for name in self._quoted_tables)
        first_year = max(earliest.year, first.year - self.settings.history.max_years) - 1
        return calendar.trading_days(self.settings.general.calendar, first_year, last.year + 1)

    @property
    def _quoted_tables(self) -> list[str]:
        return [name for name in ("prices", "cds_spreads") if len(self.tables[name])]

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """Trading days up to the last bank quote: the index of daily signals."""
        return self.sessions[self.sessions <= self.span[1]] if self.span else self.sessions

    @cached_property
    def weeks(self) -> pd.DatetimeIndex:
        """Last trading days of the completed weeks: the index of weekly signals."""
        return calendar.week_ends(self.sessions).intersection(self.days)

    def wide(self, table: str, column: str, tickers: list[str] | None = None) -> pd.DataFrame:
        """One column of a daily table as trading days x tickers (the banks, by default).

        Market caps and volumes are in the workspace's currency, and prices in their own.
        """
        if table == "prices":
            rows = self.money.labelled(table)
        else:
            rows = self.money.converted(table) if table in AMOUNT_TABLES else self.tables[table]
        columns = self.banks if tickers is None else tickers
        values = rows.pivot(index="date", columns="ticker", values=column)
        values = values.reindex(index=self.days, columns=columns).astype(float)
        # On a holiday, vendors repeat the last quote or interpolate from the next.
        return values.mask(self.closed(columns).to_numpy(bool)) if table in _TRADED else values

    def closed(self, tickers: list[str], days: pd.DatetimeIndex | None = None) -> pd.DataFrame:
        """Trading days x tickers: whether the ticker's own exchange was shut."""
        days = self.days if days is None else days
        shut = np.zeros((len(days), len(tickers)), bool)
        for column, ticker in enumerate(tickers if len(days) else ()):
            if (own := self.facts.calendar(ticker)) != self.settings.general.calendar:
                sessions = calendar.trading_days(own, days[0].year, days[-1].year)
                shut[:, column] = ~days.isin(sessions)
        return pd.DataFrame(shut, index=days, columns=tickers)

    def for_each_bank(self, value: Callable[[str], float | None]) -> pd.DataFrame:
        """A fact that does not change, as trading days x banks."""
        row = np.array([value(bank) for bank in self.banks], float)
        return pd.DataFrame(np.tile(row, (len(self.days), 1)), self.days, self.banks)
