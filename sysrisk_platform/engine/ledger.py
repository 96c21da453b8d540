"""What is stored against what the inputs call for."""

from functools import lru_cache
from typing import NamedTuple

from sysrisk_platform.calendar import WindowLength
from sysrisk_platform.store.files import text_digest
from sysrisk_platform.store.parquet import Store, decode

from .family import Stage, Status
from .plan import Partition, Plan
from .tables import PARTITIONS

SCHEME = "2:"
"""Leads every fingerprint; one without it is of a release that left defaults out."""


class Entry(NamedTuple):
    fingerprint: str
    status: Status
    reason: str | None
    window_length: WindowLength


@lru_cache(maxsize=2048)
def _entries_in(store: Store, name: str, digest: str) -> dict[Partition, Entry]:
    """A file never changes, and a run asks for each many times."""
    rows = decode(store.files.read(name, digest)).select(["window_start", "bank", *Entry._fields])
    return {
        Partition(start.isoformat(), bank): Entry(*entry)
        for start, bank, *entry in zip(*rows.to_pydict().values(), strict=True)
    }


def gathers_banks(stage: Stage, parent: Stage) -> bool:
    return stage.per == "window" and parent.per == "bank"


class Ledger:
    """A snapshot of the `partitions` table. Make a new one after anything was stored."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self._plan = plan
        self._store = store
        self._entries: dict[str, dict[Partition, Entry]] = {}
        self._expected: dict[tuple[str, Partition], str] = {}

    def entries(self, stage: Stage) -> dict[Partition, Entry]:
        if stage.name not in self._entries:
            with self._store.lock:
                files = self._store.result_files(stage.name, PARTITIONS.name)
                self._entries[stage.name] = {}
                for file in files:
                    self._entries[stage.name] |= _entries_in(self._store, *file)
        return self._entries[stage.name]

    def expected(self, stage: Stage, partition: Partition) -> str:
        """The fingerprint that the partition would have if computed now."""
        if (stage.name, partition) not in self._expected:
            inherited = [
                self.expected(parent, source)
                for parent in stage.after
                for source in self.sources(stage, parent, partition)
            ]
            own = self._plan.own_fingerprint(stage, partition)
            self._expected[stage.name, partition] = SCHEME + text_digest(own, inherited)
        return self._expected[stage.name, partition]

    def sources(self, stage: Stage, parent: Stage, partition: Partition) -> list[Partition]:
        """The parent's partitions that feed this one; a gathering uses those that are current."""
        parents = self._plan.parents(stage, parent, partition)
        if gathers_banks(stage, parent):
            return [source for source in parents if self.is_usable(parent, source)]
        return parents

    def is_current(self, stage: Stage, partition: Partition) -> bool:
        entry = self.entries(stage).get(partition)
        return entry is not None and entry.fingerprint == self.expected(stage, partition)

    def is_usable(self, stage: Stage, partition: Partition) -> bool:
        return self.is_current(stage, partition) and not self.has_failed(stage, partition)

    def has_failed(self, stage: Stage, partition: Partition) -> bool:
        entry = self.entries(stage).get(partition)
        return entry is not None and entry.status == "failed"

    def orphans(self, stage: Stage) -> dict[Partition, str]:
        """Stored partitions of a bank or window that no longer exists, each with why."""
        banks, windows = set(self._plan.banks_of(stage)), self._plan.windows
        length = self._plan.panel.settings.general.window
        found = {}
        for partition, entry in self.entries(stage).items():
            if entry.window_length != length:
                found[partition] = f"the window is now a {length}"
            elif partition.window_key not in windows:
                found[partition] = "their windows no longer have data"
            elif partition.bank not in banks:
                found[partition] = f"{partition.bank} is no longer among the banks"
        return found
