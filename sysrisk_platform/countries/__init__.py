"""Where each bank is listed, and what its amounts are worth in the workspace's currency."""

from .currencies import MINOR_UNITS, currency_code, major
from .facts import AMOUNT_TABLES, WORKSPACE, Facts
from .listings import Listing, country_code, listing_of
from .money import Money
from .rates import RATE_LIFE_IN_DAYS, Rates
from .restating import as_before, reconciled

__all__ = [
    "AMOUNT_TABLES",
    "MINOR_UNITS",
    "RATE_LIFE_IN_DAYS",
    "WORKSPACE",
    "Facts",
    "Listing",
    "Money",
    "Rates",
    "as_before",
    "country_code",
    "currency_code",
    "listing_of",
    "major",
    "reconciled",
]
