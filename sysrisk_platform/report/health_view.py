"""The figures on the data's age and the fits' outcomes."""

from sysrisk_platform.declarations import Field, Figure, Section, latest

_INPUT_LABELS = {
    "Prices": ("prices", "ticker", "date"),
    "Market caps": ("market_caps", "ticker", "date"),
    "Balance sheets": ("balance_sheets", "ticker", "period_end"),
    "Volumes": ("volumes", "ticker", "date"),
    "Exchange rates": ("fx_quotes", "base || quote", "date"),
    "CDS spreads": ("cds_spreads", "ticker", "date"),
    "Macro series": ("macro", "series", "date"),
}

INPUTS = "SELECT * EXCLUDE (position) FROM ({}) ORDER BY position".format(
    " UNION ALL ".join(
        f"SELECT {position} AS position, '{label}' AS input, count(DISTINCT {name}) AS series, "
        f"min({day}) AS first, max({day}) AS last, count(DISTINCT {name}) "
        f"FILTER ({day} = (SELECT max({day}) FROM {table})) AS current FROM {table}"
        for position, (label, (table, name, day)) in enumerate(_INPUT_LABELS.items())
    )
)

_INPUTS = Figure(
    "inputs",
    "table",
    "Inputs",
    "What the results rest on. A balance sheet is dated by its period, and counts once published.",
    "",
    INPUTS,
    (
        Field("input", "Input", "text"),
        Field("first", "First", "text"),
        Field("last", "Last", "text"),
        Field("series", "Series", "integer"),
        Field("current", "With the last date", "integer"),
    ),
    wide=True,
)

_COMPLAINTS = Figure(
    "input_complaints",
    "table",
    "Complaints about the inputs",
    "Checks that stored data fails, refused files, and live sources whose last fetch failed.",
    "",
    """
    SELECT 'check' AS kind, table_name AS subject, message FROM input_checks WHERE NOT passed
    UNION ALL SELECT 'refused', source, reason FROM input_refusals
    UNION ALL SELECT 'fetch', source, error FROM source_status WHERE error IS NOT NULL
    ORDER BY ALL""",
    (Field("kind", "Kind", "text"), Field("subject", "Of", "text"), Field("message", "", "text")),
    wide=True,
    lacking="There are none.",
)

_TROUBLED_FITS = Figure(
    "troubled_fits",
    "table",
    "Fits of the current window that are not ok",
    "Unconverged: estimated, but not to be relied on. Skipped: the data does not allow it. "
    "Failed: an error.",
    "",
    f"""
    FROM {latest("fits", "window_start")} WHERE status <> 'ok'
    ORDER BY status = 'skipped', status, family, bank, model""",
    (
        Field("bank", "Bank", "bank"),
        Field("family", "Family", "text"),
        Field("model", "Model", "text"),
        Field("status", "Status", "status"),
        Field("reason", "Reason", "text"),
    ),
    wide=True,
    lacking="There are none.",
)


def sections(*, past: bool) -> tuple[Section, ...]:
    # Only the latest checks are stored, so a past day's are unknown.
    return (
        Section("health", "Data", (_INPUTS,) if past else (_INPUTS, _COMPLAINTS)),
        Section("health", "Models", (_TROUBLED_FITS,)),
    )
