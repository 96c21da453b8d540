"""Timing against a peer in the same run: warm, on one thread, in CPU time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Ratio:
    """Our cost and a peer's for the same work, in seconds, and the speed-up we aim for."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        verdict = "met" if ratio >= self.target else "MISSED"
        return (
            f"{self.work}: {self.ours * 1e3:.3g} ms, {self.peer} {self.theirs * 1e3:.4g} ms, "
            f"{ratio:.1f}x (target {self.target:g}x, {verdict})"
        )


@dataclass(frozen=True)
class Budget:
    """A measured cost and the most it should be."""

    work: str
    measured: float
    limit: float
    unit: str = "s"

    def __str__(self) -> str:
        verdict = "met" if self.measured <= self.limit else "MISSED"
        return f"{self.work}: {self.measured:.4g} {self.unit} (limit {self.limit:g}, {verdict})"


@dataclass(frozen=True)
class Figure:
    """A measurement with no target of its own."""

    work: str
    measured: float
    unit: str = "s"

    def __str__(self) -> str:
        return f"{self.work}: {self.measured:.4g} {self.unit}"


def best_time(work: Callable[[], object], repeats: int = 7, *, warm_up: bool = True) -> float:
    """The least CPU time of several calls."""
    times = []
    with threadpool_limits(1):
        if warm_up:
            work()
        for _ in range(repeats):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return min(times)
