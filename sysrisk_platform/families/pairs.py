"""Which rows a table of pairs keeps, since their number grows with the square of the banks'."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.models.numerics import Floats

_LIMIT, _COUNT = "all_pairs_up_to", "strongest_pairs"


def _pair_limit(panel: Panel) -> pd.DataFrame:
    general = panel.settings.general
    rule = pd.DataFrame(np.nan, index=panel.days, columns=[_LIMIT, _COUNT])
    if general.all_pairs_up_to is not None and len(panel.banks) > general.all_pairs_up_to:
        quotes = (panel.tables[name] for name in ("prices", "cds_spreads"))
        firsts = pd.concat([rows.groupby("ticker")["date"].min() for rows in quotes if len(rows)])
        arrivals = firsts.groupby(level=0).min().reindex(panel.banks).sort_values()
        crowded = rule.index >= arrivals.iloc[general.all_pairs_up_to]
        rule.loc[crowded] = (general.all_pairs_up_to, general.strongest_pairs)
    return rule


PAIR_LIMIT = Signal("pair_limit", _pair_limit, False, ())
"""A stage that calls `kept_pairs` reads this. It holds the two settings from the day on which there
are too many banks, so changing them recomputes nothing in a smaller system."""


def kept_pairs(history: History, strength: Floats) -> NDArray[np.bool_]:
    """Which pairs to store, of a matrix of bank x bank or a stack of them. Summaries use all.

    NaN is no pair, and a bank with none does not count towards `all_pairs_up_to`. Above that
    number, the diagonal stays, and the `strongest_pairs` highest of each row and of each column.
    """
    kept, rule = ~np.isnan(strength), history[PAIR_LIMIT]
    if not rule.empty:
        limit, count = (int(rule[name].iloc[-1]) for name in (_LIMIT, _COUNT))
        for which in np.ndindex(strength.shape[:-2]):
            if np.count_nonzero(kept[which].any(axis=0) | kept[which].any(axis=1)) > limit:
                kept[which] &= strongest(strength[which], count)
    return kept


def kept_ranks(history: History) -> int | None:
    """A table of bank x rank grows as one of pairs does, and then keeps so many riskiest ranks."""
    rule = history[PAIR_LIMIT]
    return None if rule.empty else int(rule[_LIMIT].iloc[-1])


def strongest(strength: Floats, count: int) -> NDArray[np.bool_]:
    """The diagonal, and the `count` highest other entries of each row and of each column."""
    weakness = np.where(np.isnan(strength), np.inf, -strength)
    np.fill_diagonal(weakness, -np.inf)
    return _least_of_rows(weakness, count + 1) | _least_of_rows(weakness.T, count + 1).T


def _least_of_rows(values: Floats, count: int) -> NDArray[np.bool_]:
    """Ties go to the earlier column."""
    last = min(count, len(values)) - 1
    edge = np.partition(values, last, axis=1)[:, [last]]
    below, tied = values < edge, values == edge
    return below | tied & (tied.cumsum(axis=1) <= count - below.sum(axis=1, keepdims=True))
