"""The tests of Phillips, Shi and Yu, "Testing for multiple bubbles"."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import DataError, Floats, as_vector, require_count

from .dickey_fuller import Spans, backward_sup, backward_sup_of_draws
from .monitoring import Flags, critical_value, judge, p_value, with_random_signs

_FEWEST_ROWS = 5
_DRAWS_AT_ONCE = 256
# A random walk of 20 points has about 0.7, and returns about 0.
_LEAST_PERSISTENCE, _ENOUGH_TO_TELL = 0.3, 50


@dataclass(frozen=True, eq=False)
class BubbleTest:
    """Arrays have a value for each observation, from those up to it; NaN in the first `min_rows`.

    Critical values, p-values and phases are simulated when the first of them is read.
    """

    gsadf: float
    """The largest of `bsadf`: was the series ever explosive?"""
    sadf: float
    """The largest t of the regressions that reach back as far as they may."""
    bsadf: Floats
    """The largest Dickey-Fuller t of the regressions that end here."""
    span: Spans
    """Rows in that regression; 0 where there is none."""
    min_rows: int
    max_rows: int
    significance: float
    _changes: Floats = field(repr=False)
    _null: str = field(repr=False)
    _draws: int = field(repr=False)
    _seed: int = field(repr=False)

    @cached_property
    def _simulated(self) -> Floats:
        rng, batches = np.random.default_rng(self._seed), []
        for done in range(0, self._draws, _DRAWS_AT_ONCE):
            count = min(_DRAWS_AT_ONCE, self._draws - done)
            (own,) = rng.spawn(1)
            if self._null == "wild":
                changes = with_random_signs(self._changes, count, own)
            else:
                changes = own.standard_normal((len(self._changes), count))
            batches.append(backward_sup_of_draws(changes, 0, self.min_rows, self.max_rows))
        return np.vstack([np.full(self._draws, np.nan), np.hstack(batches)])

    @cached_property
    def _flags(self) -> Flags:
        changes = np.r_[0, self._changes]
        return judge(changes, self.bsadf, self.span, self._simulated, self.significance)

    @property
    def critical_values(self) -> Floats:
        """Of `bsadf`. Without any bubble, a share `significance` of the rows exceeds them."""
        return self._flags.critical_value

    @property
    def phase(self) -> NDArray[np.object_]:
        """Above the critical value, `boom` if the series rose over `span`, else `burst`."""
        return self._flags.phase

    @property
    def gsadf_critical_value(self) -> float:
        return float(critical_value(np.nanmax(self._simulated, axis=0), self.significance))

    @property
    def p_value(self) -> float:
        """Of `gsadf`."""
        return float(p_value(np.array(self.gsadf), np.nanmax(self._simulated, axis=0)))


def bubble_test(
    levels: ArrayLike,
    min_rows: int | None = None,
    max_rows: int | None = None,
    *,
    significance: float = 0.05,
    null: Literal["wild", "gaussian"] = "wild",
    draws: int = 999,
    seed: int = 0,
) -> BubbleTest:
    """Sup-ADF tests of whether, and when, a series grew or fell explosively.

    `levels` are log prices or a valuation ratio, oldest first, and are tested as they are.
    Regressions have a constant, no lags, and `min_rows` to `max_rows` changes; by default from the
    paper's T x (0.01 + 1.8 / sqrt(T)) to all. `null="wild"` draws the signs of the series' own
    changes, which allows for volatility clusters; `"gaussian"` gives the paper's critical values.
    """
    series = _checked_levels(levels)
    if min_rows is None:
        min_rows = max(math.floor(0.01 * len(series) + 1.8 * math.sqrt(len(series))), _FEWEST_ROWS)
    require_count("min_rows", min_rows, _FEWEST_ROWS)
    if len(series) <= min_rows:
        raise DataError(f"levels has {len(series)} observations; min_rows needs {min_rows + 1}")
    max_rows = len(series) - 1 if max_rows is None else max_rows
    require_count("max_rows", max_rows, min_rows)
    if not isinstance(significance, Real) or not 0 < significance < 0.5:
        raise ValueError(f"significance must be between 0 and 0.5, such as 0.05: {significance!r}")
    require_count("draws", draws, math.ceil(1 / significance) - 1)
    require_count("seed", seed, 0)
    if null not in ("wild", "gaussian"):
        raise ValueError(f"null must be 'wild' or 'gaussian', not {null!r}")

    changes = np.diff(series)
    # A power of two rescales without rounding, and keeps fourth powers from overflowing.
    changes = np.ldexp(changes, -np.frexp(np.abs(changes).max())[1])
    largest, whole, spans = backward_sup(changes, 0, int(min_rows), int(max_rows))
    return BubbleTest(
        float(np.nanmax(largest)),
        float(np.nanmax(whole)),
        np.r_[np.nan, largest],
        np.r_[0, spans],
        int(min_rows),
        int(max_rows),
        significance,
        changes,
        null,
        int(draws),
        int(seed),
    )


def _checked_levels(levels: ArrayLike) -> Floats:
    series = as_vector(levels, "levels", _FEWEST_ROWS + 1)
    if np.ptp(series) <= 1e-12 * np.abs(series).max():
        raise DataError("levels is constant, so there is nothing to test")
    if len(series) >= _ENOUGH_TO_TELL and series.min() < 0 < series.max():
        centred = (series - series.mean()) / np.ptp(series)
        if centred[1:] @ centred[:-1] < _LEAST_PERSISTENCE * (centred @ centred):
            raise DataError(
                "levels looks like returns (both signs and no persistence); "
                "pass log prices, such as numpy.cumsum(log_returns)"
            )
    return series
