"""Putting a call's series on the same rows: oldest first, on the same dates, without masks."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.models.numerics import DataError

from .periods import as_periods

Series = dict[str, Any]


def _is_labelled(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame)


def _n_rows(values: Any) -> int | None:
    return len(values) if isinstance(values, list | tuple) or np.ndim(values) else None


def _take(values: Any, rows: np.ndarray) -> Any:
    return values.iloc[rows] if _is_labelled(values) else np.asanyarray(values)[rows]


def oldest_first(series: Series) -> Series:
    """A plain array beside a dated series is taken to be in that series' order."""
    ordered, orders = dict(series), []
    for name, values in series.items():
        if _is_labelled(values) and (periods := as_periods(values.index, name)) is not None:
            if periods.has_duplicates:
                twice = values.index[periods.duplicated()][0]
                raise DataError(f"{name} has {twice} twice; pass one row for each date")
            orders.append(order := np.argsort(periods))
            ordered[name] = values.set_axis(periods).iloc[order]
    if any((np.diff(order) < 0).any() for order in orders):
        for name, values in series.items():
            if ordered[name] is values and _n_rows(values) == len(orders[0]):
                if any(not np.array_equal(order, orders[0]) for order in orders):
                    raise DataError(f"{name} has no dates, and the other series differ in order")
                ordered[name] = _take(values, orders[0])
    return ordered


def require_same_index(series: Series) -> None:
    labelled = [(name, values.index) for name, values in series.items() if _is_labelled(values)]
    for name, index in labelled[1:]:
        if not index.equals(labelled[0][1]):
            raise DataError(
                f"{labelled[0][0]} and {name} have different indexes; they must cover the same "
                "dates, so align them first"
            )


def without_masks(series: Series, *, as_gaps: bool) -> Series:
    """A masked value becomes NaN where gaps are allowed; elsewhere its row leaves every series."""
    masked = {name: values for name, values in series.items() if np.ma.isMaskedArray(values)}
    plain = series | {
        name: np.ma.filled(values.astype(float), np.nan) for name, values in masked.items()
    }
    lengths = {_n_rows(values) for values in series.values()} - {None}
    if as_gaps or not masked or len(lengths) != 1:
        return plain
    masks = [
        np.ma.getmaskarray(v).reshape(len(v), -1).any(axis=1) for v in masked.values() if v.ndim
    ]
    kept = np.flatnonzero(~np.any(masks, axis=0))
    return {name: _take(v, kept) if _n_rows(v) else v for name, v in plain.items()}


def with_ordered_periods(panel: Any) -> Any:
    """A frame indexed by unit and period, whose periods sort in order of time."""
    if not isinstance(panel, pd.DataFrame) or panel.index.nlevels != 2:
        return panel
    index = panel.index.remove_unused_levels()
    labels = index.levels[1]
    periods = as_periods(labels, "panel")
    if periods is None and len(labels) and isinstance(labels[0], str):
        periods = pd.to_numeric(labels, errors="coerce")
        if periods.hasnans:
            raise DataError(
                f"panel has text periods, such as '{labels[0]}', whose order in time is unknown; "
                "use dates or numbers"
            )
    if periods is None:
        return panel
    return panel.set_axis(
        pd.MultiIndex.from_arrays([index.get_level_values(0), periods[index.codes[1]]])
    )
