"""What the Dagster UI shows about an asset, made from the table declarations."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
from dagster._core.execution.context.metadata_logging import (
    AssetMetadataHandle,
    OutputMetadataAccumulator,
)

from sysrisk_platform.declarations import Table
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace


def table_metadata(tables: Sequence[Table]) -> dict[str, Any]:
    """The first table's schema is the asset's own; the others appear under their names."""
    first, *others = tables
    return {
        "dagster/table_name": first.name,
        "dagster/column_schema": _schema(first),
        **{f"table {table.name}": _schema(table) for table in others},
    }


def _schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                column.name,
                column.type,
                column.description + (f" ({column.unit})" if column.unit else ""),
                dg.TableColumnConstraints(nullable=column.nullable),
            )
            for column in table.columns
        ],
        dg.TableConstraints([f"key: {', '.join(table.key)}"]),
    )


def synthetic_metadata(workspace: Workspace) -> dict[str, Any]:
    return {"data": SYNTHETIC_NOTICE} if workspace.synthetic else {}


def set_partition_metadata(
    context: dg.AssetExecutionContext, by_key: Mapping[str, Mapping[str, Any]]
) -> None:
    """For all partitions at once: `add_asset_metadata` lists the run's whole range at each call."""
    asset = context.asset_key
    context.get_step_execution_context()._metadata_accumulator = OutputMetadataAccumulator(
        per_output_metadata={
            AssetMetadataHandle(asset_key=asset, partition_key=key): facts
            for key, facts in by_key.items()
        }
    )
