"""SRISK of Brownlees and Engle: the capital that a bank would lack after a market crash."""

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.families.srisk.settings import SriskSettings
from sysrisk_platform.families.srisk.stages import FIT_STAGE, MARKET_STAGE, MEASURE_STAGE
from sysrisk_platform.families.srisk.views import SRISK_AT, VIEWS

FAMILY = Family(
    "srisk",
    "Daily beta, MES, LRMES and SRISK from a GARCH-DCC model of each bank and the market.",
    SriskSettings,
    (MARKET_STAGE, FIT_STAGE, MEASURE_STAGE),
    headlines=(
        Headline(
            "srisk",
            "SRISK",
            "millions",
            "The capital that the bank would need to raise after a crash of the stock market.",
            "SELECT date, bank, srisk AS value FROM srisk WHERE srisk IS NOT NULL",
        ),
        Headline(
            "lrmes",
            "LRMES",
            "decimal",
            "The share of its market value that the bank would lose in that crash.",
            "SELECT date, bank, lrmes AS value FROM srisk",
        ),
        Headline(
            "mes",
            "MES",
            "decimal",
            "The bank's expected loss tomorrow if the market has a bad day.",
            "SELECT date, bank, mes AS value FROM srisk",
        ),
    ),
    views=VIEWS,
    macros=(SRISK_AT,),
)
