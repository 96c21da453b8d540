"""The SQL that turns declarations and Parquet files into DuckDB objects."""

from collections.abc import Sequence
from pathlib import Path

from sysrisk_platform.declarations import Macro, Table, View, literal, quoted


def create_table(table: Table) -> list[str]:
    columns = ", ".join(f"{quoted(column.name)} {column.type}" for column in table.columns)
    return [f"CREATE OR REPLACE TABLE {quoted(table.name)} ({columns})", *_comments("TABLE", table)]


def select_files(table: Table, paths: Sequence[Path]) -> str:
    """The declared columns of these files; one declared after a file was written is NULL there."""
    nulls = ", ".join(f"NULL::{column.type} AS {quoted(column.name)}" for column in table.columns)
    rows = f"SELECT {nulls} WHERE false"
    if paths:
        files = ", ".join(literal(_unglobbed(path)) for path in paths)
        rows += (
            f" UNION ALL BY NAME FROM read_parquet([{files}], "
            "union_by_name = true, hive_partitioning = false)"
        )
    return f"SELECT {', '.join(map(quoted, table.column_names))} FROM ({rows})"


def load_table(table: Table, paths: Sequence[Path]) -> str:
    return f"INSERT INTO {quoted(table.name)} {select_files(table, paths)}"


def _unglobbed(path: Path) -> str:
    return "".join(f"[{letter}]" if letter in "[*?" else letter for letter in str(path))


def create_view(view: View) -> list[str]:
    return [f"CREATE OR REPLACE VIEW {quoted(view.name)} AS {view.sql}", *_comments("VIEW", view)]


def create_macro(macro: Macro) -> list[str]:
    name = quoted(macro.name)
    return [
        f"CREATE OR REPLACE MACRO {name}({macro.parameters}) AS TABLE {macro.sql}",
        f"COMMENT ON MACRO TABLE {name} IS {literal(macro.description)}",
    ]


def create_query(query: View | Macro) -> list[str]:
    return create_view(query) if isinstance(query, View) else create_macro(query)


def _comments(kind: str, relation: Table | View) -> list[str]:
    name = quoted(relation.name)
    statements = [f"COMMENT ON {kind} {name} IS {literal(relation.description)}"]
    for column in relation.columns:
        comment = column.description + (f" Unit: {column.unit}." if column.unit else "")
        statements.append(f"COMMENT ON COLUMN {name}.{quoted(column.name)} IS {literal(comment)}")
    return statements
