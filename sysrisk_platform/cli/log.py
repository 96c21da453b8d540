"""`sysrisk log`"""

from typing import Annotated

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption, console
from .printing import print_table

_MOST_VALUES = 50


def log(
    entry: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="Show the values that this entry changed.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """List every change to the inputs, the latest last."""
    from sysrisk_platform.inputs.journal import INGESTS, INPUT_CHANGES, upgraded

    store = upgraded(Workspace.open(workspace, family_sections())).store
    entries = store.read(INGESTS)
    if entry is not None and (entries := entries[entries["id"] == entry]).empty:
        raise InputError(f"there is no entry {entry}; `sysrisk log` lists them")
    if entries.empty:
        console.print("Nothing has been stored yet.")
        return
    entries["action"] += entries["undone"].map({True: " (undone)", False: ""})
    entries["digest"] = entries["digest"].str[:12]
    names = ["id", "ingested_at", "action", "source", "digest", "summary"]
    print_table(names, entries[names].itertuples(index=False))
    if entry is None:
        return
    changes = store.read_appended(INPUT_CHANGES, "ingest_id", [entry])
    shown = changes.head(_MOST_VALUES).astype(object)
    for side in ("before", "after"):
        shown[side] = shown[side].where(shown[side].notna(), shown[f"{side}_text"])
    shown["date"] = changes["date"].head(_MOST_VALUES).dt.date
    names = ["table_name", "date", "name", "field", "change", "before", "after"]
    console.print()
    print_table(names, shown[names].where(shown.notna(), None).itertuples(index=False))
    if more := len(changes) - len(shown):
        console.print(f"... and {more:,} more, in the table `input_changes`")
