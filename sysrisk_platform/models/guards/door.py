"""Running a public function's guard before it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from .meaning import Rule
from .rows import oldest_first, require_same_index, with_ordered_periods, without_masks


@dataclass(frozen=True)
class Door:
    series: str = ""
    """The arguments that have a row for each date; a comma parts those on different dates."""
    rules: tuple[Rule, ...] = ()
    gaps: bool = False
    """It takes NaN for a missing value, or answers row by row; so no masked row is dropped."""
    ordered: bool = True
    """False if the order of the rows does not matter, so that results keep the caller's."""
    panel: str | None = None


def guarded(function: Callable[..., Any], door: Door) -> Callable[..., Any]:
    signature = inspect.signature(function)

    @wraps(function)
    def entered(*args: Any, **kwargs: Any) -> Any:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        given = call.arguments
        for names in door.series.split(","):
            series = {name: given[name] for name in names.split() if given[name] is not None}
            series = oldest_first(series) if door.ordered else series
            require_same_index(series)
            given.update(without_masks(series, as_gaps=door.gaps))
        if door.panel:
            given[door.panel] = with_ordered_periods(given[door.panel])
        for rule in door.rules:
            rule(given)
        return function(*call.args, **call.kwargs)

    return entered
