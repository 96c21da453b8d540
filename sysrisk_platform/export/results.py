"""Results as files for other programs."""

from dataclasses import dataclass, field
from pathlib import Path

from sysrisk_platform.declarations import Catalog, InputError
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace
from sysrisk_platform.workspace.destination import require_destination

from . import workbook
from .flat_files import write_csv, write_parquet
from .selection import (
    SUMMARY,
    Relation,
    Selection,
    count_rows,
    read_rows,
    relations_named,
    require_banks,
    result_relations,
)

_SUFFIXES = (".xlsx", ".csv", ".parquet")
MOST_UNASKED_ROWS = 100_000
"""A longer table makes a workbook slow to write and to open, so it has to be asked for."""


@dataclass
class Exported:
    path: Path
    tables: list[str] = field(default_factory=list)
    rows: int = 0
    notices: list[str] = field(default_factory=list)


def export_results(
    workspace: Workspace,
    catalog: Catalog,
    path: Path,
    selection: Selection,
    *,
    by_bank: bool = False,
    folder_format: str | None = None,
) -> Exported:
    """Write `path` in the format of its suffix, or with `folder_format` a file a table into it."""
    suffix = f".{folder_format}" if folder_format else path.suffix.lower()
    if folder_format and path.suffix.lower() in {*_SUFFIXES} - {suffix}:
        raise InputError(f"--format {folder_format} does not fit {path.name}; leave it out")
    is_folder = path.suffix.lower() != suffix
    done = Exported(require_destination(path, workspace, () if is_folder else _SUFFIXES))
    relations = _relations(catalog, selection, suffix, is_folder, by_bank)
    currency = workspace.settings.general.currency
    facts = {"currency": currency, "synthetic": str(workspace.synthetic).lower()}

    sheets = {}
    with connect_to_store(workspace.store, catalog) as database:
        require_banks(database, selection.banks)
        counts = {relation: count_rows(database, relation, selection) for relation in relations}
        if not any(counts.values()):
            raise InputError(
                "there are no such rows to export; `sysrisk status` shows what has been computed"
            )
        for relation in _worth_writing(counts, selection, suffix, done):
            rows = read_rows(database, relation, selection)
            target = done.path / f"{relation.name}{suffix}" if is_folder else done.path
            if suffix == ".xlsx":
                sheets[relation] = rows
            elif suffix == ".csv":
                write_csv(target, rows)
            else:
                write_parquet(target, rows, relation, facts)
            done.tables.append(relation.name)
            done.rows += len(rows)
    # A workbook is slow to write, so the store is let go first.
    if sheets:
        notes = [f"Money is in millions of {currency}. Losses are positive.", *done.notices]
        arrange = workbook.sheets_by_bank if by_bank else workbook.sheets_by_table
        notes = [SYNTHETIC_NOTICE] * workspace.synthetic + notes
        workbook.write_workbook(done.path, arrange(sheets), notes)
    return done


def _relations(
    catalog: Catalog, selection: Selection, suffix: str, is_folder: bool, by_bank: bool
) -> list[Relation]:
    named = relations_named(catalog, selection.tables)
    if by_bank:
        if suffix != ".xlsx":
            raise InputError("--by bank makes the sheets of a workbook; name an .xlsx file")
        for relation in named:
            workbook.require_by_bank(relation)
        return named or [SUMMARY]
    if is_folder or suffix == ".xlsx":
        return named or result_relations()
    if len(named) > 1:
        raise InputError(
            f"a {suffix} file holds one table; for several, name a folder and add "
            f"--format {suffix[1:]}"
        )
    return named or [SUMMARY]


def _worth_writing(
    counts: dict[Relation, int], selection: Selection, suffix: str, done: Exported
) -> list[Relation]:
    """All that was asked for by name; else what has rows, and in a workbook not too many."""
    if selection.tables:
        return list(counts)
    long = [
        relation
        for relation, count in counts.items()
        if suffix == ".xlsx" and count > MOST_UNASKED_ROWS and relation is not SUMMARY
    ]
    if long:
        names = ", ".join(f"{relation.name} ({counts[relation]:,} rows)" for relation in long)
        done.notices.append(
            f"Left out for their length: {names}. Ask for them with --table, narrow the export "
            "with --from or --bank, or use --format csv."
        )
    return [relation for relation, count in counts.items() if count and relation not in long]
