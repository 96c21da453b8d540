"""The compiler settings that all numba kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything in fastmath except the promise that no value is NaN or infinite.
_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: _Function) -> _Function:
    """Compile with strict IEEE arithmetic; division by zero gives infinity."""
    # Left unset, it would be inherited from whichever caller is compiled first.
    return _compiled(function, fastmath=False)


def vector_kernel(function: _Function) -> _Function:
    """Compile with freedom to reorder sums, which lets reductions use vector instructions."""
    return _compiled(function, fastmath=_REORDERING)


def _compiled(function: _Function, **options: Any) -> _Function:
    return cast(_Function, njit(cache=True, nogil=True, error_model="numpy", **options)(function))
