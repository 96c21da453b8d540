"""The normal distribution for kernels. Unlike libm's and SciPy's, it lets a loop use vectors."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import erfcx, ndtri_exp

from .arrays import Floats
from .compiler import inlined_kernel
from .inner_loops import decay

_DEGREE = 23
_BEND = 4.0
# The range of (-2 log p)^(-1/4), for p from 1e-300 to a half.
_CENTRE, _RADIUS = 0.543, 0.38
_LOG_2, _ROOT_HALF_BITS = math.log(2), int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH = tuple(2 / power for power in range(19, 0, -2))


def _interpolated(function: Callable[[Floats], Floats]) -> tuple[float, ...]:
    """A polynomial for -1 to 1, the highest power first."""
    series = Chebyshev.interpolate(function, _DEGREE)
    return tuple(np.polynomial.chebyshev.cheb2poly(series.coef)[::-1].tolist())


def _scaled_tail(t: Floats) -> Floats:
    z = _BEND * (1 + t) / (1 - t)
    return erfcx(z / math.sqrt(2)) / 2 * (z + _BEND)


def _scaled_quantile(t: Floats) -> Floats:
    depth = (_CENTRE + _RADIUS * t) ** -2
    return ndtri_exp(-(depth**2) / 2) / depth


_TAIL, _QUANTILE = _interpolated(_scaled_tail), _interpolated(_scaled_quantile)


@inlined_kernel
def normal_cdf(x: float) -> float:
    """Within 1e-12 of itself, however far into the lower tail."""
    z = min(abs(x), 40.0)
    inverse = 1 / (z + _BEND)
    tail = _polynomial(_TAIL, (z - _BEND) * inverse) * inverse * decay(z * z / 2)
    return tail if x < 0 else 1 - tail


@inlined_kernel
def normal_quantile(probability: float) -> float:
    """Within 1e-10. A tail smaller than 1e-300 is taken as that."""
    depth = math.sqrt(-2 * _log(max(min(probability, 1 - probability), 1e-300)))
    lower = depth * _polynomial(_QUANTILE, (1 / math.sqrt(depth) - _CENTRE) * (1 / _RADIUS))
    return lower if probability < 0.5 else -lower


@inlined_kernel
def _log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    return np.int32(exponent) * _LOG_2 + ratio * _polynomial(_ATANH, ratio * ratio)


@inlined_kernel
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """Of an even number of terms, in two chains that run side by side."""
    odd, even, square = 0.0, 0.0, x * x
    for i in range(0, len(terms), 2):
        odd, even = odd * square + terms[i], even * square + terms[i + 1]
    return odd * x + even
