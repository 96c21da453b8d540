"""Arithmetic for kernels' inner loops, where a call to BLAS or libm would cost the most."""

import math

import numpy as np

from .arrays import Floats
from .compiler import kernel, vector_kernel

_LOG_2 = math.log(2)
# Two parts of log 2. The first has so few digits that a whole multiple of it is exact.
_LOG_2_HEAD, _LOG_2_REST = 0.693145751953125, 1.4286068203094173e-06
# Adding this rounds a number to a whole one, which then stands in the sum's lowest bits.
_ROUNDER = 1.5 * 2**52
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_VANISHES_BEYOND = 700.0


@vector_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def decay(x: float) -> float:
    """exp(-x) for x >= 0, to within rounding. Unlike `math.exp`, it lets a loop use vectors."""
    rounded = np.float64(x * (1 / _LOG_2) + _ROUNDER)
    halvings = rounded - _ROUNDER
    rest = (halvings * _LOG_2_HEAD - x) + halvings * _LOG_2_REST
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    power_of_two = np.int64((1023 - rounded.view(np.int64)) << 52).view(np.float64)
    return 0.0 if x > _VANISHES_BEYOND else float(series * power_of_two)
