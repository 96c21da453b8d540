"""Everything that one partition may see."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from sysrisk_platform.calendar import Window
from sysrisk_platform.declarations import Table
from sysrisk_platform.settings.core import HistorySettings
from sysrisk_platform.settings.section import Section

from .panel import Signal

State = Mapping[str, np.ndarray]
_S = TypeVar("_S", bound=Section)
_Dated = TypeVar("_Dated", pd.Series, pd.DataFrame)

# A series that stopped longer ago than this before the window has ended. A shorter silence may be
# a suspension, such as the five weeks for which Athens closed in 2015, and needs its fit.
_LONGEST_SILENCE = pd.Timedelta(days=42)


class Skip(Exception):
    """This partition cannot be computed. The message is a reason that a person can act on."""


class _Stage(Protocol):
    @property
    def name(self) -> str: ...


class OwnColumn(NamedTuple):
    """A bank's part of a signal. The driver would spend longer on a Series than on all else."""

    bank: str
    days: np.ndarray
    values: np.ndarray
    index_name: Any

    def known(self) -> pd.Series:
        known = ~pd.isna(self.values)
        index = pd.DatetimeIndex(self.days[known], name=self.index_name, copy=False)
        return pd.Series(self.values[known], index, name=self.bank, copy=False)


@dataclass(frozen=True)
class History:
    """A partition's declared inputs, cut off where its stage must stop looking."""

    family: str
    bank: str
    """SYSTEM in a window's partition."""
    window: Window
    limits: HistorySettings
    seed: int
    sessions: pd.DatetimeIndex
    """Trading days from the history's start to the window's end, with or without data."""
    week_ends: pd.DatetimeIndex
    """Those of `sessions` that end a week. Keep only the ones on which there is data."""
    month_ends: pd.DatetimeIndex
    signals: dict[tuple[str, bool], Any]
    sections: dict[str, Any]
    states: dict[str, dict[str, State]]
    taken: dict[str, pd.DataFrame]

    def __getitem__(self, signal: Signal) -> Any:
        """A Series without its missing days, or a frame without its empty rows and columns."""
        key = signal.name, signal.whole_panel
        if isinstance(own := self.signals[key], OwnColumn):
            self.signals[key] = own.known()
        # Partitions share these, and pandas copies on a write.
        return self.signals[key].copy(deep=False)

    def settings(self, section: type[_S]) -> _S:
        return self.sections[section.section]

    def state(self, stage: _Stage) -> State:
        """What an earlier stage kept for this bank, or for the window if that is its grain."""
        (state,) = self.states[stage.name].values()
        return state

    def states_by_bank(self, stage: _Stage) -> dict[str, State]:
        """For a window's stage: what a bank's stage kept, for each bank that was not skipped."""
        return self.states[stage.name]

    def rows(self, table: Table) -> pd.DataFrame:
        """The rows that an earlier stage wrote for this window, sorted by key."""
        return self.taken[table.name]

    def rng(self, *labels: object) -> np.random.Generator:
        """Random numbers fixed by family, bank, window and labels, such as a model or a date."""
        words = "\0".join(map(str, (self.seed, self.family, self.bank, self.window.key, *labels)))
        return np.random.default_rng(int.from_bytes(hashlib.sha256(words.encode()).digest()))

    def before_window(self, data: _Dated) -> _Dated:
        return data[data.index < self.window.start]

    def in_window(self, data: _Dated) -> _Dated:
        return data[data.index >= self.window.start]

    def sample(self, data: _Dated, what: str, *, weekly: bool = False) -> _Dated:
        """The complete rows before the window; skips if they are too few or ended long ago."""
        rows = self.before_window(data).dropna()
        needed = self.limits.min_weekly if weekly else self.limits.min_daily
        if rows.empty:
            raise Skip(f"no {what} in the {self.limits.max_years} years before {self.window.key}")
        if self.window.start - rows.index[-1] > _LONGEST_SILENCE:
            since = "since the week to" if weekly else "since"
            raise Skip(f"no {what} {since} {rows.index[-1].date()}")
        if len(rows) < needed:
            unit = "weeks" if weekly else "days"
            raise Skip(f"too little history: {len(rows)} {unit} of {what}, {needed} needed")
        return rows
