"""Prints every benchmark, or those named. Run it on an otherwise idle machine."""

import platform
import subprocess
import sys
from importlib import import_module

from sysrisk_platform.engine.executors import available_cores
from sysrisk_platform.families import FAMILY_NAMES

# The quick ones first; the last three take an hour.
NAMES = (*FAMILY_NAMES, "reading", "live_sources", "backfill", "scaling", "fresh_demo")


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in NAMES]:
        sys.exit(f"unknown benchmark '{unknown[0]}'; choose from {', '.join(NAMES)}")
    if len(names) == 1:
        print(f"\n{names[0]}")
        for figure in import_module(f"benchmarks.{names[0]}").measure():
            print(f"  {figure}", flush=True)
        return 0
    print(f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    sys.stdout.flush()
    # A process each, so that one benchmark's memory and imports do not weigh on the next.
    runs = [subprocess.run([sys.executable, "-m", "benchmarks", name]) for name in names or NAMES]
    return max(run.returncode for run in runs)


sys.exit(main(sys.argv[1:]))
