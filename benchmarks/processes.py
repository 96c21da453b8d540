"""What a whole command costs, its worker processes included."""

import resource
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from tests.commands import command_line

_SAMPLE_EVERY_SECONDS = 0.25


@dataclass
class Cost:
    seconds: float = 0
    cpu_seconds: float = 0
    driver_cpu_seconds: float = 0
    """Of the command's own process: Dagster, checks, the store and the report, but no fit."""
    stolen_share: float = 0
    """Of a virtual machine's CPU time, what its host gave to others. It inflates `seconds`."""
    gigabytes: float = 0
    """The peak of all processes' resident memory together; shared pages count in each."""
    lines: list[tuple[float, str]] = field(default_factory=list)
    """Its output, and the second at which each line came."""


def command_cost(arguments: Sequence[str], **options: Any) -> Cost:
    cost, cpu_before, start = Cost(), _children_cpu(), time.monotonic()
    psutil.cpu_times_percent()
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(arguments, **output, **options) as process:
        threading.Thread(target=_sample, args=(process, cost), daemon=True).start()
        cost.lines = [(time.monotonic() - start, line) for line in process.stdout]
    cost.seconds, cost.cpu_seconds = time.monotonic() - start, _children_cpu() - cpu_before
    cost.stolen_share = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
    if process.returncode:
        raise RuntimeError(f"{arguments} failed:\n" + "".join(line for _, line in cost.lines))
    return cost


def sysrisk_cost(workspace: Path, *arguments: object) -> Cost:
    return command_cost(command_line(workspace, *arguments))


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _sample(process: subprocess.Popen, cost: Cost) -> None:
    while process.returncode is None:
        with suppress(psutil.NoSuchProcess):
            driver = psutil.Process(process.pid)
            cost.driver_cpu_seconds = sum(driver.cpu_times()[:2])
            members = [driver, *driver.children(recursive=True)]
            resident = sum(member.memory_info().rss for member in members)
            cost.gigabytes = max(cost.gigabytes, resident / 1e9)
        time.sleep(_SAMPLE_EVERY_SECONDS)
