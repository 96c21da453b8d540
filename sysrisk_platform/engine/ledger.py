"""What is stored against what the inputs call for."""

from typing import NamedTuple

from sysrisk_platform.engine.family import Stage, Status
from sysrisk_platform.engine.fingerprint import text_digest
from sysrisk_platform.engine.plan import Partition, Plan
from sysrisk_platform.engine.tables import PARTITIONS
from sysrisk_platform.store.parquet import Store


class Entry(NamedTuple):
    fingerprint: str
    status: Status
    reason: str | None
    window_length: str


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
            stored = self._store.read_results(stage.name, PARTITIONS.name)
            rows = stored.select(["window_start", "bank", *Entry._fields]) if stored else None
            columns = rows.to_pydict().values() if rows else ()
            self._entries[stage.name] = {
                Partition(start.isoformat(), bank): Entry(*entry)
                for start, bank, *entry in zip(*columns, strict=True)
            }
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
            self._expected[stage.name, partition] = text_digest(own, inherited)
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

    def orphans(self, stage: Stage) -> list[Partition]:
        """Stored partitions of a bank or window that no longer exists."""
        existing = set(self._plan.partitions(stage))
        length = self._plan.panel.settings.general.window
        return [
            partition
            for partition, entry in self.entries(stage).items()
            if partition not in existing or entry.window_length != length
        ]
