"""Keeping what each publication said."""

import pandas as pd

from sysrisk_platform.declarations import Table, text
from sysrisk_platform.engine.family import SYSTEM
from sysrisk_platform.evidence.headlines import GAUGES_SQL, HEADLINES
from sysrisk_platform.store.arrow import utc_now
from sysrisk_platform.store.files import text_digest
from sysrisk_platform.store.live import shared_connection
from sysrisk_platform.workspace import Workspace

from .catalog import CATALOG
from .tables import PUBLISHED_HEADLINES

_BASIS = Table(
    "_publication_basis",
    "The results that were last compared with `published_headlines`. It is not published.",
    ("digest",),
    text("digest", "Of their files."),
)

FIGURES = f"""(
    SELECT date, bank, family, measure, value, converged, mark FROM headlines
    UNION ALL BY NAME FROM ({GAUGES_SQL})
)"""
"""Every headline and gauge."""

_TO_RECORD = f"""
    WITH compared AS MATERIALIZED (
        SELECT date, bank, measure, family, now.value, now.converged, now.mark,
            (now.value, now.converged, now.mark) IS DISTINCT FROM
                (said.value, said.converged, said.mark) AS changed
        FROM {FIGURES} AS now FULL JOIN headlines_as_published($now) AS said
        USING (date, bank, measure)
    ), last_days AS (
        SELECT measure, max(date) AS last_day FROM compared WHERE value IS NOT NULL GROUP BY measure
    )
    SELECT $now::TIMESTAMP AS published_at, date, bank, measure, value, converged, mark, EXISTS (
        SELECT 1 FROM stale_partitions AS stale WHERE stale.family = compared.family
        AND (stale.bank IN (compared.bank, '{SYSTEM}') OR compared.bank = '{SYSTEM}')
        AND compared.date BETWEEN window_start AND window_end
    ) AS stale
    FROM compared LEFT JOIN last_days USING (measure)
    WHERE (changed OR date = last_day AND value IS NOT NULL)
        AND EXISTS (SELECT 1 FROM compared WHERE changed)
    ORDER BY measure, bank, date"""


def record_publication(workspace: Workspace) -> None:
    """Add the figures that are new, changed or withdrawn since the last publication, if any are."""
    store = workspace.store
    with store.lock:
        results = [e for e in store.files.manifest().items() if e[0].startswith("results/")]
        basis = text_digest(results, workspace.settings_file.read_bytes())
        recorded = [*store.read(_BASIS)["digest"]]
        if recorded == [basis] or not (results or recorded):
            return
        with shared_connection(store, CATALOG, [HEADLINES.name]) as database:
            rows = database.sql(_TO_RECORD, params={"now": utc_now()}).to_arrow_table()
        store.write(
            {_BASIS: pd.DataFrame({"digest": [basis]})},
            appending={PUBLISHED_HEADLINES: rows} if len(rows) else {},
        )
