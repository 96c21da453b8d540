"""Validation that the public estimators share."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class DataError(ValueError):
    """The data cannot support this estimate. In the pipeline, the message is the skip's reason."""


def as_finite(values: ArrayLike, name: str) -> Floats:
    try:
        # A fresh C-ordered copy: numba compiles again for each layout and for read-only arrays.
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be numeric: {error}") from None
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        raise DataError(
            f"{name} has {len(bad)} missing or infinite values, the first at position "
            f"{bad[0][0]}; drop those rows"
        )
    return array


def _require_rows(array: Floats, name: str, min_rows: int) -> Floats:
    if len(array) < min_rows:
        raise DataError(f"{name} has {len(array)} observations; at least {min_rows} are needed")
    return array


def as_vector(values: ArrayLike, name: str, min_rows: int = 1) -> Floats:
    """One finite series; a single column counts as one."""
    array = as_finite(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array.ravel()
    if array.ndim != 1:
        raise DataError(f"{name} must be one series, but has shape {array.shape}")
    return _require_rows(array, name, min_rows)


def as_matrix(values: ArrayLike, name: str, min_rows: int = 1) -> Floats:
    """Finite observations in rows; one series counts as a single column."""
    array = as_finite(values, name)
    if array.ndim == 1:
        array = array.reshape(-1, 1)
    if array.ndim != 2:
        raise DataError(f"{name} must have one row per observation, but has shape {array.shape}")
    return _require_rows(array, name, min_rows)


def as_returns(values: ArrayLike, name: str, min_rows: int) -> Floats:
    """A series of returns at any scale. Refuses a constant series and price levels."""
    array = as_vector(values, name, min_rows)
    low, high = array.min(), array.max()
    if high - low <= 1e-12 * max(high, -low):
        raise DataError(f"{name} is constant, so it has no risk to estimate")
    if low > 0 and np.corrcoef(array[1:], array[:-1])[0, 1] > 0.8:
        raise DataError(
            f"{name} looks like price levels (all positive and highly persistent); "
            "pass returns, such as numpy.diff(numpy.log(prices))"
        )
    return array


def require_aligned(**series: ArrayLike) -> None:
    """Refuse series of different lengths, or pandas objects with different indexes."""
    (first_name, first), *others = series.items()
    for name, other in others:
        if np.shape(other)[:1] != np.shape(first)[:1]:
            raise DataError(
                f"{first_name} has {np.shape(first)[0]} observations and {name} has "
                f"{np.shape(other)[0]}; they must cover the same dates"
            )
        left, right = getattr(first, "index", None), getattr(other, "index", None)
        if hasattr(left, "equals") and hasattr(right, "equals") and not left.equals(right):  # type: ignore[union-attr]
            raise DataError(f"{first_name} and {name} have different indexes; align them first")


def as_series(data: ArrayLike, name: str, min_rows: int) -> Floats:
    """Two or more finite series in columns, none of them constant."""
    values = as_matrix(data, name, min_rows)
    if values.shape[1] < 2:
        raise DataError(f"{name} must have at least two series, in columns")
    if len(constant := np.flatnonzero((values == values[0]).all(axis=0))):
        label = getattr(data, "columns", range(values.shape[1]))[constant[0]]
        raise DataError(f"column {label} of {name} is constant; drop it")
    return values


def require_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or int(count) < 1:
            raise DataError(f"{name} must be a whole number of at least 1, not {count!r}")


def require_probabilities(**levels: float) -> None:
    for name, level in levels.items():
        if not 0 < level < 1:
            raise DataError(f"{name} must lie between 0 and 1, such as 0.05, but is {level}")


def require_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def mean_ranks(values: Floats) -> Floats:
    """Ties share their mean rank. scipy.stats has this, but is slow to import."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (counts.cumsum() - (counts - 1) / 2)[position]
