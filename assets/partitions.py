"""Bank and window partitions, and the translation between Dagster's keys and ours."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from urllib.parse import quote, unquote

import dagster as dg
import pandas as pd

from sysrisk_platform.calendar import Window, WindowLength, windows_between
from sysrisk_platform.engine.family import SYSTEM, Stage
from sysrisk_platform.engine.panel import Panel
from sysrisk_platform.engine.plan import Partition

RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"

_CRON = {"quarter": "0 0 1 1,4,7,10 *", "month": "0 0 1 * *"}
_FORBIDDEN_IN_KEYS = "%|,[]"
# Data this recent is still being refreshed, so its windows go on to today's.
_LIVE = timedelta(days=120)


def bank_key(bank: str) -> str:
    """Percent-encode what Dagster forbids in a key, and nothing else."""
    encoded = (
        quote(c, safe="") if c in _FORBIDDEN_IN_KEYS or not c.isprintable() else c for c in bank
    )
    return "".join(encoded).replace("...", "%2E%2E%2E")


def partition_of(key: str) -> Partition:
    bank, separator, window = key.rpartition("|")
    return Partition(window, unquote(bank) if separator else SYSTEM)


def key_of(stage: Stage, partition: Partition) -> str:
    if stage.per == "window":
        return partition.window_key
    return f"{bank_key(partition.bank)}|{partition.window_key}"


@dataclass(frozen=True)
class Grid:
    """The banks and windows of a workspace, as they stood when definitions loaded."""

    banks: Sequence[str]
    windows: Sequence[Window]
    length: WindowLength

    @classmethod
    def of(cls, panel: Panel) -> "Grid":
        length, today = panel.settings.general.window, pd.Timestamp(date.today())
        return cls(panel.banks, panel.windows or windows_between(today, today, length), length)

    @cached_property
    def by_window(self) -> dg.TimeWindowPartitionsDefinition:
        after_last = self.windows[-1].end.date() + timedelta(days=1)
        is_live = date.today() - after_last < _LIVE
        return dg.TimeWindowPartitionsDefinition(
            cron_schedule=_CRON[self.length],
            fmt="%Y-%m-%d",
            start=self.windows[0].key,
            end=None if is_live else after_last.isoformat(),
            end_offset=1 if is_live else 0,
        )

    @cached_property
    def by_bank_and_window(self) -> dg.MultiPartitionsDefinition:
        banks = dg.StaticPartitionsDefinition([bank_key(bank) for bank in self.banks])
        return dg.MultiPartitionsDefinition({"bank": banks, "window": self.by_window})

    def definition(self, stage: Stage) -> dg.PartitionsDefinition:
        return self.by_bank_and_window if stage.per == "bank" else self.by_window

    def rectangles(self, partitions: Iterable[Partition]) -> Iterator[tuple[Partition, Partition]]:
        """Corners of rectangles that cover exactly these partitions; a run's range must be one."""
        bank_position = {SYSTEM: 0} | {bank: n for n, bank in enumerate(self.banks)}
        window_position = {window.key: n for n, window in enumerate(self.windows)}
        banks_by_span: dict[tuple[str, str], list[str]] = {}
        by_bank = sorted(partitions, key=lambda p: (bank_position[p.bank], p.window_key))
        for bank, own in groupby(by_bank, key=lambda partition: partition.bank):
            for span in _unbroken([p.window_key for p in own], window_position):
                banks_by_span.setdefault(span, []).append(bank)
        for (first_window, last_window), banks in sorted(banks_by_span.items()):
            for first_bank, last_bank in _unbroken(banks, bank_position):
                yield Partition(first_window, first_bank), Partition(last_window, last_bank)


def _unbroken(names: list[str], position: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    for _, run in groupby(enumerate(names), key=lambda item: position[item[1]] - item[0]):
        members = [name for _, name in run]
        yield members[0], members[-1]


def requested_keys(context: dg.AssetExecutionContext) -> Sequence[str]:
    tags = context.run.tags
    is_range = tags.get(RANGE_START_TAG) != tags.get(RANGE_END_TAG)
    if is_range and any(tag.startswith("dagster/partition/") for tag in tags):
        # Dagster hands such a run other keys than were chosen, and then reports success.
        raise dg.Failure(
            "This is a job backfill over banks and windows, for which Dagster passes the wrong "
            "partitions. Select the assets and launch an asset backfill instead."
        )
    return context.partition_keys
