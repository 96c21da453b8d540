"""What the platform said, and when."""

from sysrisk_platform.declarations import (
    DATE,
    MARK,
    Column,
    Macro,
    Table,
    day,
    flag,
    integer,
    number,
    text,
)

PUBLISHED_HEADLINES = Table(
    "published_headlines",
    "What each publication said: each measure's last day in full, and every earlier figure that "
    "was new or had changed.",
    ("published_at", "date", "bank", "measure"),
    Column("published_at", "TIMESTAMP", "When it was published.", "UTC"),
    DATE,
    text("bank", "The bank's ticker, or `(system)` for a gauge."),
    text("measure", "The measure, as in `headlines`, or the gauge."),
    number("value", "the measure's", "Its value; NULL if it was withdrawn.", nullable=True),
    flag("converged", "False if a fit behind it was unconverged.", nullable=True),
    MARK,
    flag("stale", "It no longer matched its inputs or settings when it was said.", nullable=True),
)

HEADLINES_AS_PUBLISHED = Macro(
    "headlines_as_published",
    "The whole history of every headline and gauge, as it stood at a time in UTC.",
    "moment",
    """
    SELECT * FROM (
        SELECT * FROM published_headlines WHERE published_at <= moment::TIMESTAMP
        QUALIFY row_number() OVER (PARTITION BY date, bank, measure ORDER BY published_at DESC) = 1
    ) WHERE value IS NOT NULL""",
    *PUBLISHED_HEADLINES.columns,
)

ALERTS = Table(
    "alerts",
    "Each event that a rule under `[alerts]` caught, once.",
    ("id",),
    integer("id", "Order of arrival.", 1),
    Column("raised_at", "TIMESTAMP", "When it was noticed.", "UTC"),
    text("rule", "The rule's name."),
    text("kind", "The rule's kind.", "threshold", "jump", "rank", "late", "check", "run"),
    text("subject", "The bank, index, file or check that it is about."),
    day("date", "The day of the figure, if it is about one.", nullable=True),
    number("value", "the measure's", "That figure.", nullable=True),
    text("message", "What happened, in a sentence."),
    Column("cleared_at", "TIMESTAMP", "When it ceased to hold.", "UTC", nullable=True),
    text("undelivered", "The variables of `send_to` that it has yet to reach.", nullable=True),
)
