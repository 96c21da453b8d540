"""The overview's data: the ranking, what SRISK is recomputed from, and system-wide figures."""

from typing import Any

from sysrisk_platform.engine.family import SYSTEM, Headline
from sysrisk_platform.report.figure import PLOTTED, Field, Figure, Format, columns_of, latest
from sysrisk_platform.report.headlines import all_headlines
from sysrisk_platform.report.snapshot import Snapshot

_FORMATS: dict[str, tuple[Format, str]] = {
    "millions": ("money", "{money}"),
    "decimal": ("percent", "%"),
    "probability": ("percent", "%"),
}

_BANKS = """
    SELECT bank, coalesce(group_name, '(no group)') AS "group", last_result
    FROM (
        SELECT bank, max(date) AS last_result FROM (
            SELECT bank, date FROM headlines
            UNION ALL SELECT DISTINCT bank, NULL FROM partitions
            WHERE bank IN (SELECT ticker FROM prices UNION SELECT ticker FROM cds_spreads)
        ) GROUP BY bank
    ) LEFT JOIN bank_groups USING (bank) ORDER BY bank"""

# A weekly row is compared with the week before's, a daily one with that of seven days earlier.
_RANKING = """
    WITH recent AS (
        SELECT *, max(date) OVER (PARTITION BY measure) - date AS age FROM headlines
        QUALIFY age <= 14
    ), week_before AS (
        SELECT measure, bank, value AS previous FROM recent
        QUALIFY converged AND age = arg_min(age, (abs(age - 7), -age)) FILTER (age >= 4)
            OVER (PARTITION BY measure)
    )
    SELECT measure, bank, date, value, converged, previous
    FROM recent LEFT JOIN week_before USING (measure, bank) WHERE age = 0 ORDER BY measure, bank"""

_INTERVALS = f"""
    SELECT bank, measure, as_of AS date, hpd_low AS low, hpd_high AS high, bucket, p.converged,
        b.converged AS bucket_converged
    FROM {latest("srisk_posterior")} AS p
    LEFT JOIN srisk_buckets AS b USING (date, measure, bank)
    WHERE measure = 'srisk' ORDER BY bank"""

_SRISK_INPUTS = f"""
    SELECT date, bank, beta, market_cap, liabilities,
        coalesce(separate_accounts, 0) AS separate_accounts, converged
    FROM srisk WHERE srisk IS NOT NULL AND {PLOTTED} ORDER BY bank, date"""

_SRISK_SETTINGS = """
    SELECT market_fall AS fall, capital_ratio AS ratio, separate_accounts_share AS separate
    FROM srisk ORDER BY date DESC, bank LIMIT 1"""


_SIMULATED_CRASH = "SELECT market_fall, horizon FROM srisk_simulated ORDER BY date DESC LIMIT 1"


def _meaning(headline: Headline, snapshot: Snapshot) -> str:
    """The simulated LRMES stands beside the other, but by default assumes a far milder crash."""
    crashes = snapshot.rows(_SIMULATED_CRASH) if headline.name == "lrmes_simulated" else []
    return headline.meaning + "".join(
        f" A crash is a fall of {crash['market_fall']:.0%} in {crash['horizon']} days here."
        for crash in crashes
    )


def format_and_unit(headline: Headline) -> tuple[Format, str]:
    return _FORMATS.get(headline.unit, ("number", headline.unit))


def overview_data(snapshot: Snapshot) -> dict[str, Any]:
    return {
        "banks": snapshot.rows(_BANKS),
        "headlines": [
            {
                "name": headline.name,
                "family": family.name,
                "label": headline.label,
                "meaning": _meaning(headline, snapshot),
                "sign": 1 if headline.higher_is_riskier else -1,
                **dict(zip(("format", "unit"), format_and_unit(headline), strict=True)),
            }
            for family, headline in all_headlines()
        ],
        "ranking": snapshot.rows(_RANKING),
        "intervals": snapshot.rows(_INTERVALS),
        # Every digit, so that the page's SRISK is the macro's.
        "srisk_inputs": columns_of(_SRISK_INPUTS, snapshot, exact=True),
        "srisk_settings": next(iter(snapshot.rows(_SRISK_SETTINGS)), None),
    }


def _tile(key: str, family: str, title: str, meaning: str, field: Field, sql: str) -> Figure:
    """`sql` selects a weekly `date`, `value` and `converged`."""
    summary = f"""
        SELECT date AS as_of, value, converged,
            CASE WHEN date - lag(date) OVER weeks <= 14 AND lag(converged) OVER weeks
                THEN lag(value) OVER weeks END AS previous,
            CASE WHEN count(*) OVER () >= 26 THEN percent_rank() OVER (ORDER BY value) END
                AS percentile
        FROM ({sql}) WINDOW weeks AS (ORDER BY date) ORDER BY date DESC LIMIT 1"""
    return Figure(key, family, "tile", title, meaning, "%", summary, (field,))


_BSRI_MEANING = "The system's extra loss in a bad week if a typical bank is in distress."

TILES = (
    _tile(
        "bsri_now",
        "mscovar",
        "Banking Systemic Risk Index",
        _BSRI_MEANING,
        Field("value", "BSRI", "percent"),
        "SELECT date, bsri AS value, converged FROM bsri",
    ),
    _tile(
        "turmoil_now",
        "regimes",
        "Probability of turmoil",
        "How likely it is that the system as a whole is in its volatile regime.",
        Field("value", "Probability", "percent"),
        f"SELECT date, p_turmoil AS value, converged FROM regimes WHERE bank = '{SYSTEM}'",
    ),
)

HISTORIES = (
    Figure(
        "bsri",
        "mscovar",
        "history",
        "Banking Systemic Risk Index (BSRI)",
        f"{_BSRI_MEANING} It covers all banks, weighted by market cap.",
        "% of the system's value",
        "SELECT date AS x, bsri, converged FROM bsri ORDER BY date",
        (Field("bsri", "BSRI", "percent"),),
    ),
    Figure(
        "turmoil",
        "regimes",
        "history",
        "Turmoil",
        "How likely the system is to be in its volatile regime, or the share of all banks that "
        "are in theirs.",
        "%",
        f"""
        SELECT date AS x, 'The system' AS choice, p_turmoil AS value, converged
        FROM regimes WHERE bank = '{SYSTEM}'
        UNION ALL SELECT date, 'Share of banks', turmoil_share, true FROM regime_breadth
        ORDER BY choice DESC, x""",
        (Field("value", "Turmoil", "percent"),),
    ),
)
