"""Dagster's SQLite storage, without its cost of a new connection for every statement.

It writes the same rows as the stock classes. It leans on Dagster's internals, hence the upper bound
on Dagster's version.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy
from dagster import DagsterEventType, EventLogEntry
from dagster._core.events import ASSET_CHECK_EVENTS, ASSET_EVENTS
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from sqlalchemy import Connection, Engine

_PARTITION_EVENTS = {
    DagsterEventType.ASSET_MATERIALIZATION,
    DagsterEventType.ASSET_MATERIALIZATION_PLANNED,
}
_FOLLOWED_AT_ONCE = {
    *ASSET_EVENTS,
    *ASSET_CHECK_EVENTS,
    DagsterEventType.STEP_OUTPUT,
    DagsterEventType.HANDLED_OUTPUT,
}


def _engine(address: str) -> Engine:
    engine = sqlalchemy.create_engine(
        address,
        poolclass=sqlalchemy.QueuePool,
        max_overflow=-1,
        connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS, "check_same_thread": False},
    )
    # A power cut may then lose the last events, which the next run records again.
    relaxed = "PRAGMA synchronous = NORMAL"
    sqlalchemy.event.listen(engine, "connect", lambda connection, _: connection.execute(relaxed))
    return engine


class OpenRunStorage(SqliteRunStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "OpenRunStorage":
        return cls.from_local(inst_data=inst_data, **config_value)

    @cached_property
    def _engine(self) -> Engine:
        return _engine(self._conn_string)

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            yield connection

    def dispose(self) -> None:
        self._engine.dispose()


class BatchingEventLog(SqliteEventLogStorage):
    """Keeps the index and the latest run open, and writes partition events in batches."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, Engine] = {}
        self._tables: set[str] = set()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "BatchingEventLog":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        with self._db_lock:
            if shard not in self._engines:
                if shard != INDEX_SHARD_NAME:
                    self._close(self._engines.keys() - {INDEX_SHARD_NAME})
                self._engines[shard] = _engine(self.conn_string_for_shard(shard))
            if shard not in self._initialized_dbs:
                self._initdb(self._engines[shard])
                self._initialized_dbs.add(shard)
            with self._engines[shard].begin() as connection:
                yield connection

    def _close(self, shards: set[str]) -> None:
        for shard in shards:
            self._engines.pop(shard).dispose()

    def dispose(self) -> None:
        super().dispose()
        self._close(set(self._engines))

    def wipe(self) -> None:
        self._close(set(self._engines))
        super().wipe()

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def store_event(self, event: EventLogEntry) -> None:
        super().store_event(event)
        if event.dagster_event_type not in _FOLLOWED_AT_ONCE:
            # The UI follows a run by watching its main file.
            with self.run_connection(event.run_id) as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        batch = [event for event in events if event.dagster_event_type in _PARTITION_EVENTS]
        if len({event.run_id for event in batch}) == 1:
            self._store_partition_events(batch)
            events = [e for e in events if e.dagster_event_type not in _PARTITION_EVENTS]
        for event in events:
            self.store_event(event)

    def _store_partition_events(self, events: list[EventLogEntry]) -> None:
        log = SqlEventLogStorageTable
        rows = [self._event_to_row(event) for event in events]
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(log.insert(), rows)
        with self.index_transaction() as connection:
            insert = log.insert().returning(log.c.id)
            # One transaction hands out ascending ids in the order of the rows.
            ids = sorted(connection.execute(insert, rows).scalars())
            self._store_asset_event_tags(connection, events, ids)
            latest = {
                (row["asset_key"], row["dagster_event_type"]): (event, event_id)
                for row, event, event_id in zip(rows, events, ids, strict=True)
            }
            for event, event_id in latest.values():
                self._store_asset_event(connection, event, event_id)
