"""Input for the estimators that allow missing values."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import DataError, Floats


def as_floats_with_gaps(values: ArrayLike, name: str) -> Floats:
    """NaN wherever the input is missing or masked. Infinite values are refused."""
    try:
        array: np.ma.MaskedArray = np.ma.asarray(values)
        if array.dtype.kind in "mM":
            raise TypeError("it holds dates")
        if array.dtype == object:
            array = np.ma.where(pd.isna(array.data), np.nan, array)
        floats = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be numeric: {error}") from None
    if np.isinf(floats).any():
        place = np.argwhere(np.isinf(floats))[0].tolist()
        raise DataError(f"{name} is infinite at position {place}; use NaN for a missing value")
    return np.asarray(floats)
