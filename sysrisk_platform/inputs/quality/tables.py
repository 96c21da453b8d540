"""The tables that record how inputs fared."""

from sysrisk_platform.declarations import Column, Table, flag, text

INPUT_CHECKS = Table(
    "input_checks",
    "The latest outcome of each check on each stored input table.",
    ("table_name", "check_name"),
    text("table_name", "The input table."),
    text("check_name", "The check."),
    text("severity", "A failed error refuses input; a warning does not.", "error", "warning"),
    flag("passed", "Whether the stored rows pass."),
    text("message", "What holds, or the worst cases with their cause and remedy."),
)

INPUT_REFUSALS = Table(
    "input_refusals",
    "Files and downloads that were refused, and have not been accepted since.",
    ("source",),
    text("source", "The file or live source."),
    Column("refused_at", "TIMESTAMP", "When it was last refused.", "UTC"),
    text("reason", "The cause and the remedy."),
)

QUALITY_TABLES = (INPUT_CHECKS, INPUT_REFUSALS)
