"""The compiler settings that all numba kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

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


def inlined_kernel(function: _Function) -> _Function:
    """Compile into each caller, whose loop could not use vectors around a call."""
    return _compiled(function, fastmath={"contract"}, forceinline=True)


class _OwnCopies(JITCodeLibrary):
    """Machine code that calls its own copies of other kernels.

    Each caller's copy is optimized anew, and so rounds in its own way. numba would use whichever
    the process loaded first, and the last bit of a result would depend on what ran before.
    """

    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_kernel = function.name.startswith(("_ZN16sysrisk_platform", "_ZN5numba"))
            if is_kernel and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._finalize_final_module()


class _Pipeline(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *more: Any) -> None:
        if library is None:
            library = _OwnCopies(target.codegen(), "kernel")
            library.enable_object_caching()
        super().__init__(typing, target, library, *more)


def _compiled(function: _Function, **options: Any) -> _Function:
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "pipeline_class": _Pipeline}
    return cast(_Function, njit(**options)(function))
