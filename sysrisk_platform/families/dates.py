"""Aligning signals by date without pandas, whose overhead would exceed the models' own time."""

import numpy as np
import pandas as pd

from sysrisk_platform.models.numerics import Floats


def on_dates(values: pd.Series | pd.DataFrame, dates: np.ndarray) -> Floats:
    """Like `reindex`, for values in order of date."""
    known, table = values.index.to_numpy(), values.to_numpy(float)
    result = np.full((len(dates), *table.shape[1:]), np.nan)
    if len(known):
        position = known.searchsorted(dates).clip(max=len(known) - 1)
        found = known[position] == dates
        result[found] = table[position[found]]
    return result
