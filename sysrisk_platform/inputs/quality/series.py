"""A long table as arrays, each series in date order, for rules that compare neighbouring rows."""

from functools import cached_property

import numpy as np
import pandas as pd


class SeriesRows:
    """Arrays with one value per row; `code` is the row's position in `names`."""

    def __init__(
        self, names: np.ndarray, code: np.ndarray, day: np.ndarray, value: np.ndarray
    ) -> None:
        self.names, self.code, self.day, self.value = names, code, day, value
        self.first = np.diff(code, prepend=-1) != 0

    @classmethod
    def of(cls, rows: pd.DataFrame, key: tuple[str, ...], column: str) -> "SeriesRows":
        """`key` names the column of dates, then the column of series."""
        code, names = pd.factorize(rows[key[1]], sort=True)
        day = rows[key[0]].to_numpy("datetime64[D]")
        order = np.lexsort((day, code))
        values = rows[column].to_numpy(float)
        return cls(np.asarray(names, object), code[order], day[order], values[order])

    def where(self, kept: np.ndarray) -> "SeriesRows":
        return SeriesRows(self.names, self.code[kept], self.day[kept], self.value[kept])

    def name(self, row: int) -> str:
        return self.names[self.code[row]]

    def step(self, values: np.ndarray) -> np.ndarray:
        """The change from the series' previous row; NaN in its first."""
        return np.where(self.first, np.nan, np.diff(values.astype(float), prepend=np.nan))

    def total(self, values: np.ndarray) -> np.ndarray:
        """Each series' sum, leaving out NaN."""
        return np.bincount(self.code, np.nan_to_num(values), len(self.names))

    def statistic(self, values: np.ndarray, name: str) -> np.ndarray:
        """Each series' median, maximum or the like; NaN if it has no rows."""
        by_series = pd.Series(values, dtype=float).groupby(self.code).agg(name)
        return by_series.reindex(range(len(self.names))).to_numpy()

    def move(self, row: int) -> str:
        before, after = self.value[row - 1], self.value[row]
        return f"{self.name(row)} goes from {before:.6g} to {after:.6g} on {self.day[row]}"

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.code, minlength=len(self.names))

    @cached_property
    def log_change(self) -> np.ndarray:
        return self.step(np.log(np.where(self.value > 0, self.value, np.nan)))

    @cached_property
    def days_apart(self) -> np.ndarray:
        return self.step(self.day.astype(np.int64))
