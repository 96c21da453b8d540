"""Trying a source without storing anything, and saying what differs from what is expected."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from sysrisk_platform.countries import Facts
from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.journal import STORED_TABLES
from sysrisk_platform.inputs.quality import check_input, failed_errors
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.workspace import Workspace

from .sources import fetch_source
from .sources.download import Download
from .sources.tables import late_series

# A rate or a vendor's adjustment moves by less between two downloads.
_OTHER_LEVEL = 0.2
_COMPARED = {"macro": "value", "fx_quotes": "rate", "balance_sheets": "liabilities"}


def check_source(name: str, workspace: Workspace) -> tuple[list[str], list[str]]:
    """What came, and what is wrong with it."""
    try:
        download = fetch_source(name, workspace)
    except SysriskError as error:
        return [], [str(error).removeprefix(f"{name}: ")]
    except Exception as error:  # A reply of another shape is what this is for.
        return [], [f"its reply was not understood: {error!r}"]
    sizes = [f"{table}: {len(rows):,} rows" for table, rows in download.tables.items()]
    late = late_series(name, download.tables, workspace.settings, pd.Timestamp(date.today()))
    return sizes + download.notes, [
        *download.missing,
        *filter(None, [late]),
        *_faults(download, workspace),
    ]


def _faults(download: Download, workspace: Workspace) -> Iterator[str]:
    stored = workspace.store.read_all(INPUT_TABLES.values())
    facts = Facts(stored, workspace.settings)
    for name, rows in download.tables.items():
        table = STORED_TABLES[name]
        findings = check_input(table, rows, workspace.settings, only="error", facts=facts)
        yield from (f"{name}: {finding.message}" for finding in failed_errors(findings))
        if column := _COMPARED.get(name):
            both = rows.merge(stored[name], on=list(table.key), suffixes=("", " stored"))
            ratios = both[column].abs() / both[f"{column} stored"].abs()
            usual = ratios.groupby(both[table.key[-1]]).median()
            for series, ratio in usual[(usual - 1).abs() > _OTHER_LEVEL].items():
                yield f"{name}: {series} is typically {ratio:.3g} times what is stored"
