"""SRISK of Brownlees and Engle: the capital that a bank would lack after a market crash."""

from sysrisk_platform.declarations import Headline
from sysrisk_platform.engine.family import Family

from .backtests import DAILY_VAR, MES, YARDSTICKS
from .figures import CARRIED, SECTIONS, WHAT_IF
from .settings import SriskSettings
from .stages import FIT_STAGE, MARKET_STAGE, MEASURE_STAGE
from .views import SRISK_AT, VIEWS, changes_of

FALLS_WITH_THE_MARKET = (
    "It mostly falls on the market's worst days, because the market's volatility jumps faster than "
    "a bank's and so the day's beta drops."
)


def _rows(column: str, loss: str, unfloored: str | None = None) -> str:
    """A row's mark counts only against the measures that rest on the implausible loss."""
    return (
        f"SELECT date, bank, {column} AS value, converged, {unfloored or column} AS unfloored, "
        f"CASE WHEN {loss} < 0 THEN mark END AS mark FROM srisk"
    )


FAMILY = Family(
    "srisk",
    "Daily beta, MES, LRMES and SRISK from a GARCH-DCC model of each bank and the market.",
    SriskSettings,
    (MARKET_STAGE, FIT_STAGE, MEASURE_STAGE),
    headlines=(
        Headline(
            "srisk_smooth",
            "SRISK",
            "millions",
            "The capital that the bank would need to raise after a crash of the stock market.",
            _rows("srisk_smooth", "lrmes_smooth", "shortfall_smooth"),
            question="importance",
            parts=f"SELECT debt, equity, risk FROM ({changes_of('_smooth')}) "
            "WHERE bank = $bank AND date = $day",
        ),
        Headline(
            "lrmes_smooth",
            "LRMES",
            "decimal",
            "The share of its market value that the bank would lose in that crash.",
            _rows("lrmes_smooth", "lrmes_smooth"),
            question="fragility",
        ),
        Headline(
            "mes",
            "MES",
            "decimal",
            "The bank's expected loss tomorrow if the market has a bad day.",
            _rows("mes", "mes"),
            question="fragility",
        ),
        Headline(
            "srisk",
            "Daily SRISK",
            "millions",
            "SRISK at the day's own beta, as V-Lab publishes it.",
            _rows("srisk", "lrmes", "shortfall"),
            failure=FALLS_WITH_THE_MARKET,
        ),
        Headline(
            "lrmes",
            "Daily LRMES",
            "decimal",
            "LRMES at the day's own beta.",
            _rows("lrmes", "lrmes"),
            failure=FALLS_WITH_THE_MARKET,
        ),
    ),
    views=VIEWS,
    macros=(SRISK_AT,),
    sections=SECTIONS,
    forecasts=(DAILY_VAR,),
    expected_losses=(MES,),
    yardsticks=YARDSTICKS,
    add_on=WHAT_IF,
    warnings=(CARRIED,),
    days_behind=0,
)
