import math

import numpy as np

from sysrisk_platform.models.numerics.inner_loops import decay


def test_decay_is_the_exponential_to_within_rounding():
    rng = np.random.default_rng(0)
    halfway = math.log(2) * (np.arange(1000) + 0.5)
    values = np.concatenate([rng.uniform(0, 700, 5000), 10 ** rng.uniform(-20, 1, 5000), halfway])
    np.testing.assert_allclose([decay(x) for x in values], np.exp(-values), rtol=5e-16)


def test_decay_at_the_ends_of_its_range():
    assert [decay(x) for x in (0.0, 750.0, 1e300, math.inf)] == [1, 0, 0, 0]
    assert math.isnan(decay(math.nan))
