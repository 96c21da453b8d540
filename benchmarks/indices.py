"""The absorption ratio against a plain eigendecomposition. No Python peer has CISS or CATFIN."""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Figure, best_time
from sysrisk_platform import absorption_ratio
from sysrisk_platform.models.stress import catfin_legs
from tests.real_data import us_year


def measure() -> Iterator[Figure]:
    returns = np.ascontiguousarray(us_year("2008-12-31"))
    plain = best_time(lambda: np.linalg.eigh(np.cov(returns.T)), 100)
    ours = best_time(lambda: absorption_ratio(returns), 100)
    yield Figure("absorption_ratio over NumPy's covariance and eigh", ours / plain, "times")
    catfin = best_time(lambda: catfin_legs(returns[-21:].ravel(), 0.01))
    yield Figure("CATFIN's three legs", 1e3 * catfin, "ms")
