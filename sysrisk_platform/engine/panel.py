"""A workspace's inputs, laid out on its trading calendar."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs import calendar
from sysrisk_platform.inputs.tables import CREDIT_INDICES, INPUT_TABLES
from sysrisk_platform.settings import Settings, suggestion
from sysrisk_platform.store.arrow import empty_frame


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
        self.tables = {
            name: tables[name] if name in tables else empty_frame(table)
            for name, table in INPUT_TABLES.items()
        }
        self.settings = settings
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
        stored = self.tables["market_indices"].sort_values("position")["ticker"]
        return list(dict.fromkeys(filter(None, [general.market, *stored, general.system])))

    @property
    def market(self) -> str | None:
        return self.indices[0] if self.indices else None

    @cached_property
    def banks(self) -> list[str]:
        """Every ticker with prices or CDS spreads that is not an index."""
        quoted = {
            t for name in ("prices", "cds_spreads") for t in self.tables[name]["ticker"].unique()
        }
        return sorted(quoted - {*self.indices, *CREDIT_INDICES})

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
        """One column of a daily table as trading days x tickers (the banks, by default)."""
        rows = self.tables[table].pivot(index="date", columns="ticker", values=column)
        columns = self.banks if tickers is None else tickers
        return rows.reindex(index=self.days, columns=columns).astype(float)
