"""Bringing a stage's partitions up to date, storing finished work as it comes."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc
from filelock import FileLock
from threadpoolctl import threadpool_limits

from sysrisk_platform.declarations import Table
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.store.arrow import arrow_schema, as_declared, to_frame
from sysrisk_platform.store.parquet import OWNER_BANK, STATE, PartitionRows
from sysrisk_platform.workspace import Workspace

from .executors import LocalWorkers
from .family import Family, Stage
from .history import History
from .ledger import Ledger, gathers_banks
from .panel import Panel
from .plan import Partition, Plan
from .tables import PARTITIONS
from .task import Outcome, Task, run_task

Executor = Callable[[Iterable[Task]], Iterable[Outcome]]

_COMMIT_EVERY_SECONDS = 5.0
_COMMIT_EVERY_BYTES = 200e6
# A commit rewrites the year's files, so with many banks it must come less often.
_QUICK_COMMIT_SECONDS = 0.1
MOST_AHEAD, _CHUNK_AHEAD = {"window": 1, "bank": 40}, 5
_ENTRY = arrow_schema(PARTITIONS)


def run_inline(tasks: Iterable[Task]) -> Iterator[Outcome]:
    with threadpool_limits(1):
        yield from map(run_task, tasks)


@dataclass
class StageReport:
    """What one call computed."""

    statuses: Counter[str] = field(default_factory=Counter)
    rows: Counter[str] = field(default_factory=Counter)
    failures: dict[Partition, str] = field(default_factory=dict)
    pruned: Counter[str] = field(default_factory=Counter)


class Runner:
    """Computes a workspace's partitions from its latest inputs."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.store = workspace.store
        self._snapshot: object = None
        self._begun: dict[str, Callable[[], Outcome]] = {}
        """By fingerprint, so that work on older inputs is never taken."""
        self.refresh()

    def refresh(self) -> None:
        """Load the inputs and settings again if they have changed; signals are kept if not."""
        workspace = self._workspace.reopened()
        with self.store.lock:
            listed = self.store.files_by_table()
            snapshot = (
                [listed[name] for name in INPUT_TABLES],
                workspace.settings_file.read_bytes(),
            )
            if snapshot != self._snapshot:
                self.panel = Panel(self.store.read_all(INPUT_TABLES.values()), workspace.settings)
                self.plan = Plan(self.panel)
                self._snapshot = snapshot

    def ledger(self) -> Ledger:
        return Ledger(self.plan, self.store)

    def stale(self, stage: Stage, partitions: Iterable[Partition]) -> list[Partition]:
        """Those that are missing or out of date, or that failed and deserve another try."""
        ledger = self.ledger()
        return [partition for partition in partitions if not ledger.is_usable(stage, partition)]

    def prune(self, stage: Stage) -> Counter[str]:
        """Delete the partitions that no longer exist, and count them by why."""
        with self.store.lock:
            gone = self.ledger().orphans(stage)
            self.store.write_results(
                stage.name, [PartitionRows(p.bank, date.fromisoformat(p.window_key)) for p in gone]
            )
        return Counter(gone.values())

    @contextmanager
    def ahead(
        self, work: Iterable[tuple[Family, Stage, list[Partition]]], executor: Executor
    ) -> Iterator[None]:
        """Set idle workers to the first partitions of stages that `run` will soon be asked for."""
        try:
            for family, stage, partitions in work:
                if isinstance(executor, LocalWorkers):
                    self._begin(family, stage, partitions, executor)
            yield
        finally:
            self._begun.clear()

    def _begin(
        self, family: Family, stage: Stage, partitions: list[Partition], workers: LocalWorkers
    ) -> None:
        ledger = self.ledger()
        ready = [
            partition
            for partition in sorted(partitions)[: MOST_AHEAD[stage.per]]
            if all(
                ledger.is_usable(parent, source)
                for parent in stage.after
                for source in ledger.sources(stage, parent, partition)
            )
            and not _inherited_outcome(ledger, stage, partition)
        ]
        tasks = self._tasks(family, stage, ready, ledger)
        for first in range(0, len(ready), _CHUNK_AHEAD):
            outcomes = workers.begin(list(islice(tasks, _CHUNK_AHEAD)))
            for partition in ready[first : first + _CHUNK_AHEAD]:
                self._begun[ledger.expected(stage, partition)] = partial(_of, outcomes, partition)

    def run(
        self,
        family: Family,
        stage: Stage,
        partitions: Iterable[Partition],
        executor: Executor = run_inline,
        *,
        force: bool = False,
        on_outcome: Callable[[Outcome], None] = lambda outcome: None,
    ) -> StageReport:
        """Compute those of the partitions that are stale, and first whatever they need."""
        # A second run of the family waits here, and then finds the work done.
        paths = sorted(self._workspace.store_folder / f".{f.name}.lock" for f in family.lineage)
        with ExitStack() as held:
            locks = [FileLock(path, is_singleton=True) for path in paths]
            for lock in locks:
                held.enter_context(lock)
            # Under the lock, so that results of older inputs never replace those of newer ones.
            if locks[0].lock_counter == 1:
                self.refresh()
            pruned = self.prune(stage)
            wanted = set(partitions) & set(self.plan.partitions(stage))
            ledger = self.ledger()
            todo = sorted(p for p in wanted if force or not ledger.is_usable(stage, p))
            for parent in stage.after:
                needed = {source for p in todo for source in ledger.sources(stage, parent, p)}
                if missing := [p for p in needed if not ledger.is_current(parent, p)]:
                    self.run(family.owner_of(parent), parent, missing, executor)
                    ledger = self.ledger()

            inherited = {p: _inherited_outcome(ledger, stage, p) for p in todo}
            begun = {p: self._begun.pop(ledger.expected(stage, p), None) for p in todo}
            rest = [p for p in todo if not (inherited[p] or begun[p])]
            outcomes = chain(
                filter(None, inherited.values()),
                executor(self._tasks(family, stage, rest, ledger)),
                (wait() for wait in begun.values() if wait),
            )
            writer = _Writer(self, family, stage, ledger)
            try:
                for outcome in outcomes:
                    writer.add(outcome)
                    on_outcome(outcome)
            finally:
                writer.commit()
            return replace(writer.report, pruned=pruned)

    def _tasks(
        self, family: Family, stage: Stage, partitions: Sequence[Partition], ledger: Ledger
    ) -> Iterator[Task]:
        settings = self.panel.settings
        earlier = None
        for partition in partitions:
            if earlier is None or earlier.window_key != partition.window_key:
                earlier = _EarlierResults(self, stage, partition.window_key)
            sources = {
                parent: _computed_banks(ledger, stage, parent, partition) for parent in stage.after
            }
            history = History(
                family=family.name,
                bank=partition.bank,
                window=self.plan.windows[partition.window_key],
                limits=settings.history,
                seed=settings.general.seed,
                **self.plan.calendar_marks(partition.window_key),
                signals=self.plan.signals(stage, partition),
                sections={section.section: settings[section] for section in stage.settings},
                states={},
                taken={t.name: to_frame(earlier.rows(t, sources)) for t in stage.takes},
            )
            states = {p.name: earlier.states(p, banks) for p, banks in sources.items()}
            yield Task(stage.name, stage.compute, stage.tables, history, states)


def _of(outcomes: Callable[[], list[Outcome]], partition: Partition) -> Outcome:
    return next(one for one in outcomes() if (one.window_key, one.bank) == partition)


def _computed_banks(ledger: Ledger, stage: Stage, parent: Stage, partition: Partition) -> list[str]:
    entries = ledger.entries(parent)
    sources = ledger.sources(stage, parent, partition)
    return [source.bank for source in sources if entries[source].status != "skipped"]


def _inherited_outcome(ledger: Ledger, stage: Stage, partition: Partition) -> Outcome | None:
    """The outcome of a partition that has nothing to work from."""
    window_key, bank = partition
    for parent in stage.after:
        sources = ledger.sources(stage, parent, partition)
        if gathers_banks(stage, parent):
            if not _computed_banks(ledger, stage, parent, partition):
                return Outcome(bank, window_key, "skipped", f"no bank has a {parent.name}", {})
            continue
        entry = ledger.entries(parent)[sources[0]]
        if entry.status in ("skipped", "failed"):
            return Outcome(bank, window_key, entry.status, entry.reason, {})
    return None


class _EarlierResults:
    """What a stage's parents stored for one window, read once for all of its banks."""

    def __init__(self, runner: Runner, stage: Stage, window_key: str) -> None:
        self.window_key = window_key
        start, read = date.fromisoformat(window_key), runner.store.read_results
        self._states = {}
        for parent in stage.after:
            stored = read(parent.name, STATE, start)
            pairs = (
                zip(stored[OWNER_BANK].to_pylist(), stored["arrays"], strict=True) if stored else ()
            )
            self._states[parent.name] = dict(pairs)
        self._rows = {
            (parent, table): read(parent.name, table.name, start)
            for parent in stage.after
            for table in stage.takes
        }

    def states(self, parent: Stage, banks: list[str]) -> dict[str, bytes]:
        stored = self._states[parent.name]
        return {bank: stored[bank].as_py() if bank in stored else b"" for bank in banks}

    def rows(self, table: Table, sources: dict[Stage, list[str]]) -> pa.Table:
        parts = [arrow_schema(table).empty_table()]
        for parent, banks in sources.items():
            if stored := self._rows[parent, table]:
                wanted = pc.is_in(stored[OWNER_BANK], pa.array(banks, pa.string()))
                parts.append(as_declared(table, stored.filter(wanted)))
        return pa.concat_tables(parts).sort_by([(key, "ascending") for key in table.key])


class _Writer:
    """Collects outcomes and commits them every few seconds, so an interrupted run resumes."""

    def __init__(self, runner: Runner, family: Family, stage: Stage, ledger: Ledger) -> None:
        self._runner, self._family, self._stage, self._ledger = runner, family, stage, ledger
        self.report = StageReport()
        self._pending: list[PartitionRows] = []
        self._pending_bytes = 0
        self._due = time.monotonic() + _COMMIT_EVERY_SECONDS

    def add(self, outcome: Outcome) -> None:
        partition = Partition(outcome.window_key, outcome.bank)
        start = date.fromisoformat(outcome.window_key)
        entry = {
            "family": self._family.name,
            "asset": self._stage.name,
            "bank": outcome.bank,
            "window_start": start,
            "window_length": self._runner.panel.settings.general.window,
            "status": outcome.status,
            "reason": outcome.reason or self._missing_banks(partition),
            "fingerprint": self._ledger.expected(self._stage, partition),
        }
        tables = {**outcome.tables, PARTITIONS.name: pa.Table.from_pylist([entry], _ENTRY)}
        self._pending.append(PartitionRows(outcome.bank, start, tables))
        self._pending_bytes += sum(rows.get_total_buffer_size() for rows in tables.values())
        self.report.statuses[outcome.status] += 1
        self.report.rows.update({n: len(rows) for n, rows in outcome.tables.items() if n != STATE})
        if outcome.status == "failed":
            self.report.failures[partition] = outcome.reason or ""
        if time.monotonic() > self._due or self._pending_bytes > _COMMIT_EVERY_BYTES:
            self.commit()

    def _missing_banks(self, partition: Partition) -> str | None:
        total = len(self._runner.panel.banks)
        for parent in self._stage.after:
            used = len(self._ledger.sources(self._stage, parent, partition))
            if gathers_banks(self._stage, parent) and used < total:
                return f"partial: only {used} of {total} banks have a current {parent.name}"
        return None

    def commit(self) -> None:
        pending, self._pending, self._pending_bytes = self._pending, [], 0
        start = time.thread_time()
        self._runner.store.write_results(self._stage.name, pending)
        slowness = max(1, (time.thread_time() - start) / _QUICK_COMMIT_SECONDS)
        self._due = time.monotonic() + _COMMIT_EVERY_SECONDS * slowness
