"""Which partitions exist, what each may see, and the fingerprint of that."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sysrisk_platform import calendar
from sysrisk_platform.calendar import Window
from sysrisk_platform.store.files import text_digest

from .family import SYSTEM, Stage
from .fingerprint import SignalDigest
from .history import OwnColumn
from .panel import Panel, Signal


class Partition(NamedTuple):
    window_key: str
    bank: str


@dataclass(frozen=True)
class _Bounds:
    history_start: np.datetime64
    window_start: np.datetime64
    after_window: np.datetime64

    def seen_by(self, stage: Stage) -> tuple[np.datetime64, np.datetime64]:
        return self.history_start, self.window_start if stage.sees == "past" else self.after_window


class Plan:
    """The partitions of one panel."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self.windows = {window.key: window for window in panel.windows}
        self._bounds = {key: self._window_bounds(window) for key, window in self.windows.items()}
        self._digests: dict[str, SignalDigest] = {}
        self._recipes: dict[str, str] = {}
        self._fingerprints: dict[tuple[str, Partition], str] = {}
        self._marks: dict[str, dict[str, pd.DatetimeIndex]] = {}
        self._shared: tuple[object, dict[tuple[str, bool], Any]] = None, {}
        """The signals within the span that was last asked for."""

    def _window_bounds(self, window: Window) -> _Bounds:
        earliest = window.start - pd.DateOffset(years=self.panel.settings.history.max_years)
        days = (earliest, window.start, window.end + pd.Timedelta(days=1))
        return _Bounds(*(np.datetime64(day, "us") for day in days))

    def banks_of(self, stage: Stage) -> list[str]:
        return self.panel.banks if stage.per == "bank" else [SYSTEM]

    def partitions(self, stage: Stage) -> list[Partition]:
        return [Partition(key, bank) for key in self.windows for bank in self.banks_of(stage)]

    def parents(self, stage: Stage, parent: Stage, partition: Partition) -> list[Partition]:
        if stage.per == parent.per:
            return [partition]
        return [Partition(partition.window_key, bank) for bank in self.banks_of(parent)]

    def own_fingerprint(self, stage: Stage, partition: Partition) -> str:
        """Of the data, settings and version; the runner adds the earlier stages' fingerprints."""
        if (stage.name, partition) not in self._fingerprints:
            start, stop = self._bounds[partition.window_key].seen_by(stage)
            data = [
                self._digest(signal).between(start, stop, _own_column(stage, signal, partition))
                for signal in stage.reads
            ]
            self._fingerprints[stage.name, partition] = text_digest(
                self._recipe(stage), tuple(partition), data
            )
        return self._fingerprints[stage.name, partition]

    def _digest(self, signal: Signal) -> SignalDigest:
        if signal.name not in self._digests:
            self._digests[signal.name] = SignalDigest(self.panel[signal])
        return self._digests[signal.name]

    def _recipe(self, stage: Stage) -> str:
        if stage.name not in self._recipes:
            settings = self.panel.settings
            chosen = [
                settings[section].model_dump_json(exclude=set(stage.ignores))
                for section in stage.settings
            ]
            general, limits = settings.general, settings.history
            self._recipes[stage.name] = text_digest(
                (stage.name, stage.version, chosen),
                (general.calendar, general.window, general.seed),
                (limits.max_years, limits.min_daily, limits.min_weekly),
            )
        return self._recipes[stage.name]

    def signals(self, stage: Stage, partition: Partition) -> dict[tuple[str, bool], Any]:
        span = self._bounds[partition.window_key].seen_by(stage)
        if self._shared[0] != span:
            self._shared = span, {}
        shared, seen = self._shared[1], {}
        for signal in stage.reads:
            bank = _own_column(stage, signal, partition)
            if (key := (signal.name, bank is None)) not in shared:
                data = self.panel[signal]
                data = data.iloc[slice(*data.index.to_numpy().searchsorted(span))]
                shared[key] = _known(data) if bank is None else _columns(data)
            seen[signal.name, signal.whole_panel] = (
                shared[key] if bank is None else shared[key][bank]
            )
        return seen

    @cached_property
    def _calendar_marks(self) -> dict[str, pd.DatetimeIndex]:
        sessions = self.panel.sessions
        return {
            "sessions": sessions,
            "week_ends": calendar.week_ends(sessions),
            "month_ends": calendar.month_ends(sessions),
        }

    def calendar_marks(self, window_key: str) -> dict[str, pd.DatetimeIndex]:
        if window_key not in self._marks:
            bounds = self._bounds[window_key]
            self._marks[window_key] = {
                name: days[slice(*days.searchsorted([bounds.history_start, bounds.after_window]))]
                for name, days in self._calendar_marks.items()
            }
        return self._marks[window_key]


def _known(data: Any) -> Any:
    """The rows and columns that hold a value."""
    if isinstance(data, pd.DataFrame):
        data = data.dropna(axis=1, how="all")
    return data.dropna(how="all")


def _columns(data: pd.DataFrame) -> dict[str, OwnColumn]:
    days, values = data.index.to_numpy(), data.to_numpy().T
    return {
        bank: OwnColumn(bank, days, own, data.index.name)
        for bank, own in zip(data.columns.tolist(), values, strict=True)
    }


def _own_column(stage: Stage, signal: Signal, partition: Partition) -> str | None:
    alone = signal.per_bank and stage.per == "bank" and not signal.whole_panel
    return partition.bank if alone else None
