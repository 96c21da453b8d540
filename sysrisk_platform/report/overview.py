"""The overview's data: the banks, every measure's latest values, and the add-ons' rows."""

from typing import Any

from sysrisk_platform.declarations import Headline
from sysrisk_platform.engine.totals import CARRY_DAYS, GONE
from sysrisk_platform.evidence.headlines import all_headlines
from sysrisk_platform.families import all_families

from .encoding import columns_of
from .formats import format_and_unit
from .snapshot import Snapshot
from .watch import standings

_LIABILITIES = """
    SELECT ticker AS bank,
        liabilities * CASE WHEN own IN (stated, '') THEN 1 ELSE rate END AS liabilities
    FROM (
        SELECT ticker, liabilities, own,
            coalesce(sheets.currency, reporting_currency, own) AS stated
        FROM balance_sheets AS sheets LEFT JOIN banks USING (ticker), (
            SELECT coalesce(max(value), '') AS own FROM workspace_info WHERE name = 'currency'
        ) QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY period_end DESC) = 1
    ) LEFT JOIN (
        SELECT currency AS stated, arg_max(rate, date) AS rate FROM exchange_rates GROUP BY 1
    ) USING (stated)"""

_BANKS = f"""
    SELECT bank, coalesce(group_name, '(no group)') AS "group", last_result, name,
        coalesce(country, '(no country)') AS country, liabilities
    FROM (
        SELECT bank, max(date) AS last_result FROM (
            SELECT bank, date FROM headlines
            UNION ALL SELECT DISTINCT bank, NULL FROM partitions
            WHERE bank IN (SELECT ticker FROM prices UNION SELECT ticker FROM cds_spreads)
        ) GROUP BY bank
    ) LEFT JOIN bank_groups USING (bank) LEFT JOIN banks ON ticker = bank LEFT JOIN (
        {_LIABILITIES}
    ) USING (bank) ORDER BY bank"""

# A late bank stays at its last figure, as it does in the totals.
_RANKING = f"""
    WITH recent AS (
        SELECT *, date AS as_of, max(date) OVER (PARTITION BY measure) AS latest FROM headlines
        QUALIFY latest - date <= {CARRY_DAYS} AND date = max(date) OVER (PARTITION BY measure, bank)
    )
    SELECT measure, bank, latest AS date, as_of, recent.value, converged, mark,
        before.value AS previous,
        EXISTS (
            SELECT 1 FROM stale_partitions AS stale WHERE stale.family = recent.family
            AND stale.bank IN (recent.bank, '(system)')
            AND as_of BETWEEN window_start AND window_end
        ) AS outdated
    FROM recent LEFT JOIN headlines_before AS before USING (measure, bank)
    WHERE as_of = latest OR NOT EXISTS (
        SELECT 1 FROM ({GONE}) AS gone
        WHERE gone.bank = recent.bank AND since <= latest AND (back IS NULL OR back > latest)
    ) ORDER BY measure, bank"""


def _meaning(headline: Headline, snapshot: Snapshot) -> str:
    remarks = snapshot.texts(headline.remark) if headline.remark else []
    return " ".join([headline.meaning, *remarks])


def overview_data(snapshot: Snapshot, failing: dict[str, str]) -> dict[str, Any]:
    return {
        "banks": snapshot.rows(_BANKS),
        "headlines": [
            {
                "name": headline.name,
                "family": family.name,
                "label": headline.label,
                "meaning": _meaning(headline, snapshot),
                "sign": 1 if headline.higher_is_riskier else -1,
                "question": headline.question,
                "fails": failing.get(headline.name),
                **dict(zip(("format", "unit"), format_and_unit(headline.unit), strict=True)),
            }
            for family, headline in all_headlines()
        ],
        "ranking": snapshot.rows(_RANKING),
        "consensus": standings(snapshot),
        "data": {
            name: columns_of(sql, snapshot, exact=True)
            for family in all_families()
            if family.add_on and not snapshot.published_at
            for name, sql in family.add_on.data.items()
        },
    }
