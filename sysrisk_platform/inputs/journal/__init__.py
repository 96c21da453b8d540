"""The journal: every change to the inputs is an entry, and an entry can be reversed."""

from .differences import Change
from .edits import remove, rename, undo
from .entries import STORED_TABLES, commit, known_entry, rows_digest, upgraded, without_later_edits
from .tables import INGESTS, INPUT_CHANGES, JOURNAL_TABLES

__all__ = [
    "INGESTS",
    "INPUT_CHANGES",
    "JOURNAL_TABLES",
    "STORED_TABLES",
    "Change",
    "commit",
    "known_entry",
    "remove",
    "rename",
    "rows_digest",
    "undo",
    "upgraded",
    "without_later_edits",
]
