"""Connectedness: who passes shocks to whom."""

from sysrisk_platform.declarations import Gauge, Headline
from sysrisk_platform.engine.family import Family

from .figures import SECTIONS
from .leads import QUANTILOGRAM_STAGE
from .settings import ConnectednessSettings
from .tables import ALL
from .weekly import WEEKLY_STAGE


def _of_banks(column: str) -> str:
    return (
        f"SELECT date, bank, {column} AS value, true AS converged, mark FROM bank_spillovers "
        f"WHERE band = '{ALL}'"
    )


FAMILY = Family(
    "connectedness",
    "Spillovers of variance, Granger networks, joint extremes and cross-quantilograms.",
    ConnectednessSettings,
    (WEEKLY_STAGE, QUANTILOGRAM_STAGE),
    headlines=(
        Headline(
            "spillover_to",
            "Spillover to others",
            "decimal",
            "How much of the other banks' surprises goes back to this one, summed over them.",
            _of_banks("to_others"),
            question="importance",
        ),
        Headline(
            "spillover_from",
            "Spillover from others",
            "decimal",
            "The share of the bank's surprises that comes from the other banks.",
            _of_banks("from_others"),
        ),
    ),
    gauges=(
        Gauge(
            "total_spillover",
            "Total spillover",
            "decimal",
            "The mean share of a bank's surprises over the last year that came from other banks.",
            "SELECT date, total AS value, true AS converged, mark FROM connectedness "
            "WHERE total IS NOT NULL",
            failure="It measures how alike banks move, not how stressed they are: on the US panel "
            "it peaks in July 2012.",
        ),
    ),
    sections=SECTIONS,
)
