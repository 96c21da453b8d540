"""Sums for use inside kernels, where a call to BLAS would cost more than a short vector does."""

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import vector_kernel


@vector_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
