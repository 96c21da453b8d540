"""`make demo` in a new clone, with no package cache and nothing compiled."""

import os
import subprocess
import tempfile
from collections.abc import Iterator

from benchmarks.processes import command_cost
from benchmarks.timing import Budget
from tests.real_data import ROOT


def measure() -> Iterator[Budget]:
    with tempfile.TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        uncached = {**os.environ, "UV_NO_CACHE": "1", "PIP_NO_CACHE_DIR": "1"}
        cost = command_cost(["make", "demo"], cwd=clone, env=uncached)
    yield Budget("make demo, install and compilation included", cost.seconds / 60, 4, "min")
