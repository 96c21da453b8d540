"""Marking the rows whose values are possible but not plausible."""

import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import MARK, Table


def with_marks(table: Table, rows: pa.Table) -> pa.Table:
    """A mark that the stage gave itself stands; else the first column out of range gives it."""
    for column in table.columns:
        if column.plausible:
            (low, high), values = column.plausible, rows[column.name]
            outside = pc.or_(pc.less(values, low), pc.greater(values, high))
            reason = f"{column.name} is outside its plausible range, {low:g} to {high:g}"
            marks = pc.coalesce(rows[MARK.name], pc.if_else(outside, reason, None))
            rows = rows.set_column(table.column_names.index(MARK.name), MARK.name, marks)
    return rows
