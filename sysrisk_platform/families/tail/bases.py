"""The three daily series on which distress is measured, and the reasons they can fall short."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import CDS, CDS_CHANGES, RETURNS
from sysrisk_platform.models.extremes import TailRule, Verdict
from sysrisk_platform.models.numerics import Floats

from .settings import TailSettings

# Each basis's signal, the sign that makes large values bad, and what the user would supply.
_SOURCES = {
    "cds_level": (CDS, 1.0, "CDS spreads"),
    "cds_change": (CDS_CHANGES, 1.0, "daily CDS spreads"),
    "equity": (RETURNS, -1.0, "daily share prices"),
}
SIGNALS = tuple(signal for signal, _, _ in _SOURCES.values())

NO_OTHER_BANK = "no other bank has enough quotes on the same days"


@dataclass(frozen=True)
class Losses:
    """One basis as trading day x bank, from the history's start; NaN where there is no quote."""

    basis: str
    days: pd.DatetimeIndex
    banks: pd.Index
    values: Floats

    @property
    def source(self) -> str:
        return _SOURCES[self.basis][2]

    def rows_of(self, dates: pd.DatetimeIndex) -> NDArray[np.int64]:
        return self.days.searchsorted(dates).astype(np.int64)

    def tickers(self, positions: NDArray[np.integer]) -> pd.Categorical:
        """A column of names that costs no string for each row."""
        return pd.Categorical.from_codes(positions, self.banks)


def each_basis(history: History, *, before_window: bool = False) -> Iterator[Losses]:
    """The chosen bases, including those with no data: they have no banks."""
    days = history.sessions
    if before_window:
        days = days[days < history.window.start]
    for basis in dict.fromkeys(history.settings(TailSettings).bases):
        signal, sign, _ = _SOURCES[basis]
        data = history[signal]
        if isinstance(data, pd.Series):
            banks = pd.Index([history.bank] if len(data) else [], dtype=str)
        else:
            banks = data.columns
        values = np.full((len(days), len(banks)), np.nan)
        if len(banks):
            values[days.searchsorted(data.index)] = sign * data.to_numpy().reshape(len(data), -1)
        yield Losses(basis, days, banks, values)


def tail_rule(history: History) -> TailRule:
    chosen = history.settings(TailSettings)
    return TailRule(chosen.days, chosen.k, chosen.min_coverage, chosen.min_tail_share)


def window_weeks(history: History) -> pd.DatetimeIndex:
    weeks = history.week_ends[history.week_ends >= history.window.start]
    if weeks.empty:
        raise Skip("no trading week ends in this window")
    return weeks


def explain(verdict: int, rule: TailRule) -> str:
    if verdict == Verdict.TOO_FEW_DAYS:
        return f"too few days: {rule.min_days} of a period's {rule.days} need a quote"
    return "no tail: the quotes are so stale that the largest values tie"


def reasons(verdicts: NDArray[np.int8], rule: TailRule) -> pd.Categorical:
    """The reason of each verdict, and none for a comparison that was made."""
    texts = [explain(verdict, rule) for verdict in (Verdict.TOO_FEW_DAYS, Verdict.NO_TAIL)]
    return pd.Categorical.from_codes(verdicts - 1, texts)
