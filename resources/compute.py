"""Where partitions are computed, as a resource."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import ClassVar

import dagster as dg

from sysrisk_platform.engine.executors import DaskWorkers, LocalWorkers, available_cores
from sysrisk_platform.engine.runner import Executor, run_inline
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.core import ComputeSettings


class ComputeResource(dg.ConfigurableResource):
    """Local worker processes or a Dask cluster. What is left unset comes from sysrisk.toml."""

    workers: int | None = None
    scheduler: str | None = None

    _open: ClassVar[dict[tuple[int, str | None], Executor]] = {}

    @contextmanager
    def executor(self, settings: Settings) -> Iterator[Executor]:
        """Nested uses share the outermost one's workers, so a series of runs starts them once."""
        configured = settings[ComputeSettings]
        count = self.workers or configured.workers or available_cores()
        # Asking for local workers overrides a scheduler in the settings.
        scheduler = self.scheduler or (None if self.workers else configured.scheduler)
        key = (count, scheduler)
        if key in self._open:
            yield self._open[key]
        elif count == 1 and not scheduler:
            yield run_inline
        else:
            with closing(DaskWorkers(scheduler) if scheduler else LocalWorkers(count)) as workers:
                self._open[key] = workers
                try:
                    yield workers
                finally:
                    del self._open[key]
