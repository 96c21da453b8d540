"""Recording which stored results no longer match their inputs or settings."""

from collections.abc import Iterable

import pandas as pd

from sysrisk_platform.calendar import windows_between

from .family import Family, stages_for
from .runner import Runner
from .totals import STALE_PARTITIONS

_CHANGED = "its inputs, settings or model have changed"


def mark_stale(runner: Runner, families: Iterable[Family]) -> pd.DataFrame:
    """Bring `stale_partitions` up to date, and return it."""
    rows = []
    with runner.store.lock:
        runner.refresh()
        ledger = runner.ledger()
        for family, stage in stages_for(families):
            orphans = ledger.orphans(stage)
            for partition, entry in ledger.entries(stage).items():
                if partition in orphans or not ledger.is_current(stage, partition):
                    start = pd.Timestamp(partition.window_key)
                    (window,) = windows_between(start, start, entry.window_length)
                    reason = orphans.get(partition, _CHANGED)
                    rows.append(
                        (family.name, stage.name, partition.bank, start, window.end, reason)
                    )
        stale = pd.DataFrame(rows, columns=STALE_PARTITIONS.column_names)
        runner.store.write({STALE_PARTITIONS: stale})
    return stale
