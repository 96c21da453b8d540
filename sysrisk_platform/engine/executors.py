"""Sending partitions to worker processes, on this machine or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from itertools import islice
from typing import Any

from threadpoolctl import ThreadpoolController

from sysrisk_platform import __version__
from sysrisk_platform.declarations import InputError, SysriskError

from .collector import collect_less_often
from .task import Outcome, Task, run_task

# Long enough to hide the cost of sending a chunk, short enough to keep all workers busy to the end.
_CHUNK_SECONDS = 0.5
_LARGEST_CHUNK = 32
_CHUNKS_IN_FLIGHT_PER_WORKER = 4
_WAIT_FOR_WORKERS_SECONDS = 120


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_thread_pools = cache(ThreadpoolController)


def _run_chunk(tasks: list[Task], driver_version: str) -> tuple[list[Outcome], float]:
    if driver_version != __version__:
        raise SysriskError(
            f"a worker has sysrisk-platform {__version__} but the driver has {driver_version}; "
            "install the same version everywhere"
        )
    start = time.perf_counter()
    with _thread_pools().limit(limits=1):
        outcomes = [run_task(task) for task in tasks]
    return outcomes, (time.perf_counter() - start) / len(tasks)


def _stream(
    pool: Executor, count_workers: Callable[[], int], tasks: Iterable[Task]
) -> Iterator[Outcome]:
    """Outcomes as they finish. Tasks are built only as workers need them, which bounds memory."""
    remaining, size = iter(tasks), 1
    running: set[Future] = set()
    try:
        while True:
            room = _CHUNKS_IN_FLIGHT_PER_WORKER * count_workers() - len(running)
            for _ in range(room):
                if chunk := list(islice(remaining, size)):
                    running.add(pool.submit(_run_chunk, chunk, __version__))
            if not running:
                return
            finished, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            for future in finished:
                outcomes, seconds_each = future.result()
                # Grow slowly: early windows are skipped at once and say little about later ones.
                size = max(1, min(size + 1, _LARGEST_CHUNK, int(_CHUNK_SECONDS / seconds_each)))
                yield from outcomes
    finally:
        for future in running:
            future.cancel()


def _start_worker(driver: int) -> None:
    collect_less_often()
    # All that the driver does, it does alone, so it must not queue behind its workers.
    os.nice(10)
    # The driver answers Ctrl-C and ends its workers; if it is killed they must not outlive it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_driver() -> None:
        while os.getppid() == driver:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=follow_driver, daemon=True).start()


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


class LocalWorkers:
    """Worker processes that start on first use and serve every stage until `close`."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: ProcessPoolExecutor | None = None

    def _started(self) -> ProcessPoolExecutor:
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._count, context, _start_worker, (os.getpid(),))
        return self._pool

    def warm_up(self, modules: Sequence[str]) -> None:
        """Start the workers, and let them import these while the driver is busy."""
        for _ in range(self._count):
            self._started().submit(_import, modules)

    def begin(self, tasks: list[Task]) -> Callable[[], list[Outcome]]:
        """Start on these now. The function that is returned waits for their outcomes."""
        with suppress(BrokenProcessPool):
            future = self._started().submit(_run_chunk, tasks, __version__)
            return lambda: list(self(tasks)) if future.exception() else future.result()[0]
        return lambda: list(self(tasks))

    def __call__(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        try:
            yield from _stream(self._started(), lambda: self._count, tasks)
        except BrokenProcessPool:
            self.close()
            raise SysriskError(
                "a worker process died, perhaps for lack of memory. Finished partitions are "
                "stored; run again, with fewer --workers if it recurs."
            ) from None

    def close(self) -> None:
        if self._pool is not None:
            # A graceful shutdown would wait for the chunks in hand.
            for process in list((self._pool._processes or {}).values()):
                process.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


class DaskWorkers:
    """A Dask cluster. Its scheduler hands a dead worker's chunks to the others."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._cleanup = ExitStack()
        self._workers, self._counted_at = 0, 0.0

    def __call__(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: `pip install distributed`") from None
        try:
            if self._client is None:
                client = distributed.Client(self._address, timeout=10, set_as_default=False)
                self._client = self._cleanup.enter_context(client)
            yield from _stream(self._client.get_executor(pure=False), self._count_workers, tasks)
        except (OSError, ValueError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise SysriskError(
                f"the Dask cluster at {self._address} failed: {error}. Finished partitions are "
                "stored; check the scheduler and its workers, and run again."
            ) from None

    def _count_workers(self) -> int:
        if time.monotonic() - self._counted_at > 2:
            self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
            self._workers = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._workers

    def close(self) -> None:
        self._cleanup.close()
        self._client = None
