"""The sup-ADF statistics against pyexuber, on 1,680 months of the S&P 500."""

from collections.abc import Iterator

import exuber
import numpy as np
import pandas as pd

from benchmarks.timing import Figure, Ratio, best_time
from sysrisk_platform.models.explosive import bubble_test
from tests.real_data import DATA


def measure() -> Iterator[Ratio | Figure]:
    ratio = pd.read_csv(DATA / "known_answers" / "psy_sp500.csv")["price_dividend"].to_numpy()
    ours, theirs = bubble_test(ratio), exuber.radf(ratio)
    np.testing.assert_allclose(ours.bsadf[ours.min_rows :], np.ravel(theirs.bsadf), atol=1e-6)
    # Neither side simulates critical values here.
    times = best_time(lambda: bubble_test(ratio), 25), best_time(lambda: exuber.radf(ratio), 25)
    yield Ratio("bubble_test, 1,680 rows", "pyexuber", *times, 4)
    yield Figure("its 999 bootstrap draws", best_time(lambda: bubble_test(ratio).p_value, 1))
