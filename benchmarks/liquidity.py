"""The variance ratio against arch, on a year of each of 19 firms."""

from collections.abc import Iterator

import numpy as np
from arch.unitroot import VarianceRatio

from benchmarks.timing import Ratio, best_time
from sysrisk_platform.models.liquidity import variance_ratio
from tests.real_data import us_year


def measure() -> Iterator[Ratio]:
    returns = np.ascontiguousarray(us_year("2008-12-31").T)
    levels = np.pad(returns.cumsum(axis=1), ((0, 0), (1, 0)))
    ours = best_time(lambda: variance_ratio(returns), 100)
    theirs = best_time(lambda: [VarianceRatio(level, 5).vr for level in levels], 20)
    yield Ratio("variance ratios", "arch", ours, theirs, 1)
