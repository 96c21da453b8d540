"""Digests of any date range of a signal, each in constant time."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.store.files import text_digest


def _mix(bits: np.ndarray) -> np.ndarray:
    """The SplitMix64 finalizer: every input bit changes about half of the output bits."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class SignalDigest:
    """Running sums of a hash of each (date, column, value); missing values add nothing."""

    def __init__(self, signal: Any) -> None:
        frame = signal.to_frame("") if isinstance(signal, pd.Series) else signal
        values = frame.to_numpy(np.float64)
        self._dates = frame.index.to_numpy("datetime64[us]")
        self._columns = {name: position for position, name in enumerate(frame.columns)}
        names = np.array([int(text_digest(str(name))[:16], 16) for name in frame], np.uint64)
        cells = _mix(_mix(_mix(self._dates.view(np.uint64))[:, None] ^ names) ^ _bits(values))
        cells[np.isnan(values)] = 0
        self._by_column = np.zeros((len(frame) + 1, len(names)), np.uint64)
        np.cumsum(cells, axis=0, out=self._by_column[1:])
        self._whole = self._by_column.sum(axis=1, dtype=np.uint64)

    def between(self, start: np.datetime64, stop: np.datetime64, column: str | None) -> int:
        """The digest of one column, or all, from `start` up to but not including `stop`."""
        sums = self._whole if column is None else self._by_column[:, self._columns[column]]
        first, after = self._dates.searchsorted(start), self._dates.searchsorted(stop)
        return (int(sums[after]) - int(sums[first])) % 2**64


def _bits(values: np.ndarray) -> np.ndarray:
    # Single precision, so that rounding noise (a dividend rescaling every adjusted price, say)
    # does not count as a restatement.
    return (values.astype(np.float32) + np.float32(0)).view(np.uint32).astype(np.uint64)
