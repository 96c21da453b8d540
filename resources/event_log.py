"""Dagster's SQLite event log, writing a batch of partition events in one transaction."""

from collections.abc import Sequence
from typing import Any

from dagster import DagsterEventType, EventLogEntry
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable

_PARTITION_EVENTS = {
    DagsterEventType.ASSET_MATERIALIZATION,
    DagsterEventType.ASSET_MATERIALIZATION_PLANNED,
}


class BatchingEventLog(SqliteEventLogStorage):
    """The stock class reconnects for every event, which costs more than most partitions do.

    It writes the same rows as the stock class. It leans on Dagster's internals, hence the upper
    bound on Dagster's version.
    """

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "BatchingEventLog":
        return cls(inst_data=inst_data, **config_value)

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
