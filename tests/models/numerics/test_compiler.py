import os
import subprocess
import sys

_FITS = """
import numpy as np
from sysrisk_platform import fit_garch
rng = np.random.default_rng(0)
for n in range(900, 1000):
    returns = rng.standard_t(6, n) * np.exp(np.sin(np.arange(n) / 100) / 2)
    print(fit_garch(returns).loglik.hex())
"""


def test_a_kernel_gives_the_same_bits_just_compiled_and_from_the_cache(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    fresh = subprocess.check_output([sys.executable, "-c", _FITS], env=environment)
    assert list(tmp_path.rglob("*.nbc"))
    assert subprocess.check_output([sys.executable, "-c", _FITS], env=environment) == fresh
