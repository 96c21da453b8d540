"""Fetching a source into a workspace, without Dagster."""

from sysrisk_platform.inputs.merge import store_reading
from sysrisk_platform.inputs.sources import fetch_source
from sysrisk_platform.inputs.tables import INPUT_TABLES


def fetched(workspace, name):
    """The download, and what storing it changed."""
    download = fetch_source(name, workspace)
    stored = store_reading(workspace, download)
    assert stored.refusal is None
    return download, stored


def stored_series(workspace, table, name):
    declared = INPUT_TABLES[table]
    rows = workspace.store.read(declared).set_index(declared.key[0])
    return rows.loc[rows[declared.key[1]] == name, declared.column_names[2]]
