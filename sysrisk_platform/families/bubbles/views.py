"""The share of the system in a bubble, and the latest standing."""

from sysrisk_platform.declarations import View, integer, money, number
from sysrisk_platform.engine.totals import AS_OF, COUNTS, COUNTS_SQL, STALE, carried

from .stages import MEASURE_STAGE
from .tables import BUBBLES


def _cap(condition: str) -> str:
    return f"sum(CASE WHEN {condition} AND mark IS NULL THEN market_cap ELSE 0 * market_cap END)"


def _share(condition: str) -> str:
    return f"{_cap(condition)} / sum(market_cap)"


_FLAGGED, _BOOM, _BURST = "phase IS NOT NULL", "phase = 'boom'", "phase = 'burst'"

SHARE = View(
    "bubble_share",
    "Each week, the market value whose price is explosive. Marked rows count as not flagged.",
    f"""
    SELECT date, {_cap(_FLAGGED)} AS market_cap, {_share(_FLAGGED)} AS share,
        {_share(_BOOM)} AS boom_share, {_share(_BURST)} AS burst_share,
        count(*)::INTEGER AS n_banks,
        count(*) FILTER ({_BOOM} AND mark IS NULL)::INTEGER AS n_booms,
        count(*) FILTER ({_BURST} AND mark IS NULL)::INTEGER AS n_bursts,
        count(market_cap)::INTEGER AS n_weighted, {COUNTS_SQL}
    FROM {carried("bubbles", MEASURE_STAGE)} GROUP BY date""",
    *BUBBLES.pick("date"),
    money("market_cap", "Of the banks in a boom or a burst; NULL without caps.", 0, nullable=True),
    number("share", "decimal", "That over the market cap of all banks.", 0, 1, nullable=True),
    number("boom_share", "decimal", "The part of `share` that is rising.", 0, 1, nullable=True),
    number("burst_share", "decimal", "The part of `share` that is falling.", 0, 1, nullable=True),
    integer("n_banks", "Banks tested."),
    integer("n_booms", "Those in a boom."),
    integer("n_bursts", "Those in a burst."),
    integer("n_weighted", "Those with a market cap, on which the shares rest."),
    *COUNTS,
)

_STANDING = "date bank bsadf critical_value p_value phase span price_change mark"

LATEST = View(
    "bubbles_latest",
    "The last week's tests, the most explosive price first.",
    f"""
    SELECT {", ".join(_STANDING.split())}, as_of, stale
    FROM {carried("bubbles", MEASURE_STAGE, latest=True)}
    ORDER BY bsadf - critical_value DESC, bank""",
    *BUBBLES.pick(_STANDING),
    AS_OF,
    STALE,
)
