"""The workspace's system of record: input tables and result partitions, in Parquet."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sysrisk_platform.declarations import Table

from .arrow import arrow_schema, as_declared, empty_frame, require_declared, to_arrow, to_frame
from .files import FileSet

OWNER_BANK, OWNER_WINDOW = "_bank", "_window"
"""Hidden columns that say which partition a result row belongs to."""
STATE = "_state"
"""The unpublished table of what stages hand to later ones."""
_FULL_PART_BYTES = 500_000


@dataclass(frozen=True)
class PartitionRows:
    """All rows of one partition, by table name. With no rows, storing it removes the partition."""

    bank: str
    window_start: date
    tables: dict[str, pa.Table] = field(default_factory=dict)


def encode(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    # Dictionaries only slow down columns of measured values.
    repetitive = [f.name for f in rows.schema if not pa.types.is_floating(f.type)]
    pq.write_table(rows.combine_chunks(), sink, compression="zstd", use_dictionary=repetitive)
    return sink.getvalue().to_pybytes()


def decode(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def _shard(table: str, window_start: date) -> str:
    # A file per year keeps a daily refresh small and the files few; states are large.
    return window_start.isoformat() if table == STATE else str(window_start.year)


def table_of(name: str) -> str:
    """The table in `tables/TABLE`, `results/ASSET/TABLE/SHARD` or `log/parts/TABLE/PART`."""
    return name.split("/")[1 if name.startswith("tables/") else 2]


def _owners(rows: pa.Table) -> pa.ChunkedArray:
    return pc.binary_join_element_wise(rows[OWNER_WINDOW].cast(pa.string()), rows[OWNER_BANK], " ")


def _with_owners(parts: list[tuple[PartitionRows, pa.Table]]) -> pa.Table:
    rows = pa.concat_tables([own for _, own in parts], promote_options="default").combine_chunks()
    owner = np.repeat(np.arange(len(parts)), [len(own) for _, own in parts])
    banks = pa.array([part.bank for part, _ in parts], pa.string()).take(owner)
    starts = pa.array([part.window_start for part, _ in parts], pa.date32()).take(owner)
    return rows.append_column(OWNER_BANK, banks).append_column(OWNER_WINDOW, starts)


class Store:
    """Hold `lock` around a read and the write that depends on it; it is re-entrant."""

    def __init__(self, root: Path) -> None:
        self.files = FileSet(root)
        self.lock = self.files.lock

    def read(self, table: Table) -> pd.DataFrame:
        """An unpartitioned table, such as `prices`."""
        rows = self._read(f"tables/{table.name}")
        return empty_frame(table) if rows is None else to_frame(as_declared(table, rows))

    def read_all(self, tables: Iterable[Table]) -> dict[str, pd.DataFrame]:
        with self.lock:
            return {table.name: self.read(table) for table in tables}

    def write(
        self,
        tables: Mapping[Table, pd.DataFrame],
        dropping: Collection[str] = (),
        appending: Mapping[Table, Any] | None = None,
    ) -> list[str]:
        """Replace unpartitioned tables in one commit; returns the names of those that changed.

        The files named in `dropping` are removed in the same commit, without being read.
        `appending` adds rows to tables that only grow, at a cost that does not grow with them.
        """
        changes: dict[str, bytes | None] = dict.fromkeys(dropping)
        changed = []
        with self.lock:
            for table, frame in tables.items():
                name = f"tables/{table.name}"
                rows = to_arrow(table, frame).sort_by([(key, "ascending") for key in table.key])
                require_declared(table, rows)
                stored = None if name in dropping else self._read(name)
                if len(rows) if stored is None else not as_declared(table, stored).equals(rows):
                    changes[name] = encode(rows)
                    changed.append(table.name)
            for table, added in (appending or {}).items():
                changes |= self._last_part_with(table, added)
            if changes:
                self.files.commit(changes)
        return changed

    def _last_part_with(self, table: Table, added: Any) -> dict[str, bytes]:
        rows = as_declared(table, added) if isinstance(added, pa.Table) else to_arrow(table, added)
        prefix = f"log/parts/{table.name}/"
        parts = sorted(e for e in self.files.manifest().items() if e[0].startswith(prefix))
        if parts and self.files.path(*parts[-1]).stat().st_size < _FULL_PART_BYTES:
            earlier = as_declared(table, decode(self.files.read(*parts.pop())))
            rows = pa.concat_tables([earlier, rows])
        return {f"{prefix}{len(parts):06}": encode(rows)}

    def read_appended(self, table: Table, column: str, values: Collection[Any]) -> pd.DataFrame:
        """The rows of a table that only grows, where a column has one of these values."""
        parts = [arrow_schema(table).empty_table()]
        with self.lock:
            for entry in self.files_by_table()[table.name].items() if values else ():
                rows = as_declared(table, decode(self.files.read(*entry)))
                parts.append(rows.filter(pc.field(column).isin(list(values))))
        return to_frame(pa.concat_tables(parts))

    def read_results(
        self, asset: str, table: str, window_start: date | None = None
    ) -> pa.Table | None:
        """An asset's rows of a table, with their hidden columns: all of them, or one window's."""
        if window_start is not None:
            rows = self._read(f"results/{asset}/{table}/{_shard(table, window_start)}")
            return rows and rows.filter(pc.equal(rows[OWNER_WINDOW], pa.scalar(window_start)))
        with self.lock:
            shards = [decode(self.files.read(*entry)) for entry in self.result_files(asset, table)]
        return pa.concat_tables(shards, promote_options="default") if shards else None

    def result_files(self, asset: str, table: str) -> list[tuple[str, str]]:
        """Their names and digests."""
        prefix = f"results/{asset}/{table}/"
        return [entry for entry in self.files.manifest().items() if entry[0].startswith(prefix)]

    def write_results(self, asset: str, partitions: Iterable[PartitionRows]) -> None:
        """Replace these partitions' rows, in every table of the asset, in one commit."""
        prefix = f"results/{asset}/"
        replaced, added = [], defaultdict(list)
        for part in partitions:
            replaced.append((part.window_start, part.bank))
            for table, rows in part.tables.items():
                if len(rows):
                    name = f"{prefix}{table}/{_shard(table, part.window_start)}"
                    added[name].append((part, rows))
        owners = pa.array([f"{start} {bank}" for start, bank in replaced], pa.string())
        shards = {_shard(table, start) for start, _ in replaced for table in (STATE, "")}

        with self.lock:
            manifest = self.files.manifest()
            touched = {n for n in manifest if n.startswith(prefix) and n.split("/")[-1] in shards}
            changes: dict[str, bytes | None] = {}
            for name in touched | added.keys():
                parts = [_with_owners(added[name])] if added[name] else []
                if name in manifest:
                    old = decode(self.files.read(name, manifest[name]))
                    parts.append(old.filter(pc.invert(pc.is_in(_owners(old), owners))))
                rows = pa.concat_tables(parts, promote_options="default")
                order = [(OWNER_WINDOW, "ascending"), (OWNER_BANK, "ascending")]
                changes[name] = encode(rows.sort_by(order)) if len(rows) else None
            if changes:
                self.files.commit(changes)

    def files_by_table(self) -> dict[str, dict[str, str]]:
        """Each table's part of the manifest."""
        listed: dict[str, dict[str, str]] = defaultdict(dict)
        for name, content_digest in self.files.manifest().items():
            listed[table_of(name)][name] = content_digest
        return listed

    def _read(self, name: str) -> pa.Table | None:
        with self.lock:
            stored = self.files.manifest().get(name)
            return decode(self.files.read(name, stored)) if stored else None
