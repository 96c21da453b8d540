"""Telling from its values that an argument is not what the function takes."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from sysrisk_platform.models.numerics import DataError, Floats

Rule = Callable[[Mapping[str, Any]], None]

_FEWEST_TO_JUDGE = 20
_PERSISTENT = 0.8
_SHORTEST_PADDING = 10
# Two real series' deviations are at most about ten times apart; percent against decimal is 100.
_UNITS_APART = 25
# The rule, the door, then the caller.
_CALLER = 3


def _floats(values: Any) -> Floats:
    """Empty if they are not numbers: the estimator says so itself."""
    try:
        return np.asarray(values if values is not None else [], dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)


def _finite(values: Any) -> Floats:
    floats = _floats(values)
    return floats[np.isfinite(floats)]


def _columns(name: str, values: Any) -> Iterator[tuple[str, Floats]]:
    floats = _floats(values)
    if floats.ndim in (1, 2) and len(floats):
        labels = getattr(values, "columns", range(floats.size))
        for label, column in zip(labels, floats.reshape(len(floats), -1).T, strict=False):
            column = column[np.isfinite(column)]
            if len(column) >= _FEWEST_TO_JUDGE and np.ptp(column):
                yield name if floats.ndim == 1 else f"column {label} of {name}", column


def _all_change_sign(values: Any) -> bool:
    """Then no column is a level, and none need be looked at by itself."""
    floats = np.atleast_1d(_floats(values))
    return bool(((floats < 0).any(axis=0) & (floats > 0).any(axis=0)).all())


def _is_level(column: Floats) -> bool:
    if column.min() < 0 < column.max():
        return False
    centred = column - column.mean()
    # Von Neumann's ratio, which unlike the autocorrelation is not biased in short samples.
    return bool(1 - (np.diff(column) ** 2).sum() / (2 * centred @ centred) > _PERSISTENT)


def _padding(column: Floats) -> int:
    """The run of zeros at either end, if the rest has too few zeros to explain it."""
    moved = np.flatnonzero(column)
    run = max(moved[0], len(column) - 1 - moved[-1])
    share = np.mean(column[moved[0] : moved[-1] + 1] == 0)
    return int(run) if run >= _SHORTEST_PADDING and share**run < 1e-6 else 0


def returns(*names: str) -> Rule:
    def rule(given: Mapping[str, Any]) -> None:
        for what, column in (c for name in names for c in _columns(name, given[name])):
            if _is_level(column):
                raise DataError(
                    f"{what} looks like price levels (of one sign and highly persistent); "
                    "pass returns, such as numpy.diff(numpy.log(prices))"
                )
            if column.min() > 0 and abs(np.median(column) - 1) < 0.02 and column.std() < 0.25:
                raise DataError(f"{what} looks like gross returns, near 1; subtract 1")
            if run := _padding(column):
                raise DataError(
                    f"{what} begins or ends with {run} zeros, which look like days before a "
                    "listing or after an exit; drop those rows"
                )

    return rule


def returns_or_levels(*names: str) -> Rule:
    """For functions that may be given CDS spreads or volatilities."""

    def rule(given: Mapping[str, Any]) -> None:
        signed = (name for name in names if not _all_change_sign(given[name]))
        columns = (c for name in signed for c in _columns(name, given[name]))
        if what := next((what for what, column in columns if _is_level(column)), None):
            warnings.warn(
                f"{what} looks like price levels (of one sign and highly persistent). That suits "
                "CDS spreads or volatilities; for share prices pass their returns or losses.",
                stacklevel=_CALLER,
            )

    return rule


def same_unit(first: str, second: str) -> Rule:
    def rule(given: Mapping[str, Any]) -> None:
        left, right = (np.abs(_finite(given[name])) for name in (first, second))
        if left.any() and right.any():
            ratio = left.mean() / right.mean()
            if not 1 / _UNITS_APART < ratio < _UNITS_APART:
                raise DataError(
                    f"{first} is {ratio:.3g} times the size of {second}, as if one were in percent "
                    "and the other in decimals; give both in one unit"
                )

    return rule


def decimals(name: str, most: float) -> Rule:
    def rule(given: Mapping[str, Any]) -> None:
        values = _finite(given[name])
        if len(values) and (typical := np.median(values)) >= most:
            raise DataError(
                f"{name} is {typical:.4g}, which looks like percent; pass a decimal, such as "
                f"{typical / 100:.4g}"
            )

    return rule


def percent(name: str, least: float) -> Rule:
    def rule(given: Mapping[str, Any]) -> None:
        values = _finite(given[name])
        if len(values) and 0 < values.max() < least:
            warnings.warn(
                f"{name} is in percent, but is at most {values.max():.4g}; if that is a decimal, "
                "multiply it by 100",
                stacklevel=_CALLER,
            )

    return rule


def filled_tail(name: str, level: str = "tau") -> Rule:
    def rule(given: Mapping[str, Any]) -> None:
        n_rows, tau = len(_finite(given[name])), _finite(given[level])
        tail = np.minimum(tau, 1 - tau).min(initial=0.5)
        if n_rows and 0 < tail * n_rows < 1:
            raise DataError(
                f"{name} has {n_rows} observations, so less than one is expected in a tail of "
                f"{tail:g}; it needs at least {np.ceil(1 / tail):.0f}, or a milder {level}"
            )

    return rule


def loss_convention(given: Mapping[str, Any]) -> None:
    limits = _finite(given["value_at_risk"])
    if len(limits) and np.median(limits) < 0:
        raise DataError(
            "value_at_risk is mostly negative, as a quantile of returns would be; pass losses and "
            "value_at_risk with their signs changed, both positive for a loss"
        )
    if 0.5 < (level := _finite(given["probability"]).max(initial=0)) < 1:
        raise DataError(
            f"probability is that of an exceedance, not the confidence level; for {level:g} pass "
            f"{1 - level:.4g}"
        )
