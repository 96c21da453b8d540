"""Everything that the published database holds."""

from sysrisk_platform.declarations import Catalog, Chapter
from sysrisk_platform.engine.tables import DERIVED_TABLES, FITS, PARAMETERS, PARTITIONS
from sysrisk_platform.engine.totals import TOTALS_TABLES
from sysrisk_platform.evidence.consensus import EVIDENCE_VIEWS
from sysrisk_platform.evidence.tables import EVIDENCE_TABLES
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs.journal import JOURNAL_TABLES
from sysrisk_platform.inputs.quality.tables import QUALITY_TABLES
from sysrisk_platform.inputs.sources.tables import SHARE_COUNTS, SOURCE_STATUS
from sysrisk_platform.inputs.tables import INBOX_FILES, INPUT_TABLES

from .tables import ALERTS, HEADLINES_AS_PUBLISHED, PUBLISHED_HEADLINES

_HEALTH = (
    FITS,
    PARAMETERS,
    PARTITIONS,
    *QUALITY_TABLES,
    SOURCE_STATUS,
    INBOX_FILES,
    *TOTALS_TABLES,
)

CATALOG = Catalog(
    (
        Chapter("inputs", (*INPUT_TABLES.values(), SHARE_COUNTS, *DERIVED_TABLES)),
        Chapter("health", _HEALTH),
        Chapter(
            "history", (*JOURNAL_TABLES, PUBLISHED_HEADLINES, ALERTS), (HEADLINES_AS_PUBLISHED,)
        ),
        *(Chapter(f.name, f.tables, (*f.macros, *f.views)) for f in all_families()),
        Chapter("evidence", EVIDENCE_TABLES, EVIDENCE_VIEWS),
    )
)
