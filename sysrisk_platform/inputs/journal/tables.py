"""The journal's tables: every change to the inputs."""

from sysrisk_platform.declarations import Column, Table, day, flag, integer, number, text

ACTIONS = ("ingest", "correction", "rename", "remove", "upgrade")

INGESTS = Table(
    "ingests",
    "The journal: one entry for each ingest, correction, rename or removal that changed an input.",
    ("id",),
    integer("id", "The entry's number, as `sysrisk undo` takes it.", 1),
    Column("ingested_at", "TIMESTAMP", "When it was stored.", "UTC"),
    text("source", "The file, the live source or the command."),
    text("digest", "SHA-256 of the file, or of the rows if there was no file."),
    flag("undone", "Whether `sysrisk undo` has reversed it."),
    Column("undone_at", "TIMESTAMP", "When it was reversed.", "UTC", nullable=True),
    text("action", "What was done; `upgrade` holds what an earlier release had stored.", *ACTIONS),
    text("summary", "The rows added, updated and removed in each table."),
    text("rows_digest", "SHA-256 of the rows as they were read."),
)

INPUT_CHANGES = Table(
    "input_changes",
    "Each value that an entry of `ingests` changed, before and after.",
    ("ingest_id", "table_name", "date", "name", "field"),
    integer("ingest_id", "The entry's `id`.", 1),
    text("table_name", "The input table."),
    day("date", "The row's date or period end, if its table has one.", nullable=True),
    text("name", "The rest of the row's key, such as the ticker; two parts are joined by `/`."),
    text("field", "The column."),
    text("change", "What became of the row.", "added", "updated", "removed"),
    number("before", "the column's", "A number's value before.", nullable=True),
    number("after", "the column's", "Its value afterwards.", nullable=True),
    text("before_text", "The value before, of a text or a date.", nullable=True),
    text("after_text", "Its value afterwards.", nullable=True),
)

JOURNAL_TABLES = (INGESTS, INPUT_CHANGES)
