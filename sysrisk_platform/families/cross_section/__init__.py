"""Each bank's tail losses and leverage, side by side."""

from sysrisk_platform.declarations import (
    ExpectedLoss,
    Forecast,
    Headline,
    literal,
    loss_table,
    with_next_day,
)
from sysrisk_platform.engine.family import Family

from .. import srisk
from . import measuring
from .figures import SECTIONS
from .fitting import FIT_STAGE
from .settings import TAIL, CrossSectionSettings


def _rows(column: str, *doubts: str, converged: str = "true") -> str:
    """A row's mark counts only against the measure that it speaks of."""
    cases = "".join(f"WHEN contains(mark, {literal(d)}) THEN {literal(d)} " for d in doubts)
    mark = f", CASE {cases}END AS mark" if doubts else ""
    columns = f"date, bank, {column} AS value, {converged} AS converged{mark}"
    return f"SELECT {columns} FROM cross_section"


_HEADLINES = (
    Headline(
        "es",
        "Expected shortfall",
        "decimal",
        "The bank's mean log loss tomorrow, if it is one of its worst days in twenty.",
        _rows("es", measuring.NOT_A_LOSS, converged="converged"),
        question="fragility",
    ),
    Headline(
        "caviar",
        "CAViaR",
        "decimal",
        "The log loss that tomorrow exceeds once in twenty, with no model of volatility.",
        _rows("caviar", measuring.NOT_A_LOSS),
        question="fragility",
    ),
    Headline(
        "stressed_leverage",
        "Stressed leverage",
        "ratio",
        "The bank's assets over the market value that a crash would leave it.",
        _rows(
            "stressed_leverage",
            measuring.GAINS_IN_A_CRASH,
            measuring.NOTHING_LEFT,
            converged="converged",
        ),
        question="fragility",
    ),
    Headline(
        "ces",
        "Component ES",
        "decimal",
        "The bank's part of the system's loss on the worst days of the last year.",
        _rows("ces"),
        question="importance",
    ),
    Headline(
        "ses",
        "SES",
        "decimal",
        "The share of its value that the bank would lose if the last crisis came again.",
        _rows("ses", measuring.BEYOND_EVERYTHING, measuring.NO_CRISIS),
        failure="It is a straight line through one crisis, so at a leverage beyond that crisis's "
        "it gives losses above 100%, or gains.",
    ),
)

FAMILY = Family(
    "cross_section",
    "Expected shortfall, historical MES, SES, component ES, stressed leverage and CAViaR.",
    CrossSectionSettings,
    (FIT_STAGE, measuring.MEASURE_STAGE),
    headlines=_HEADLINES,
    needs=(srisk.FAMILY,),
    forecasts=(
        Forecast(
            "caviar",
            "Daily VaR (CAViaR)",
            f"SELECT date, bank, true AS converged, {TAIL}::DOUBLE AS expected_rate, "
            f"loss > caviar AS exceeded FROM {with_next_day('cross_section')}",
            ("caviar",),
        ),
    ),
    expected_losses=(
        ExpectedLoss(
            loss_table("backtest_es", "Expected shortfall against the losses beyond the VaR."),
            "SELECT date, bank, converged, es AS forecast, loss FROM "
            + with_next_day(
                "(SELECT date, bank, es, value_at_risk, srisk.converged "
                "FROM cross_section JOIN srisk USING (date, bank))"
            )
            + " WHERE loss > value_at_risk",
        ),
    ),
    sections=SECTIONS,
    days_behind=0,
)
