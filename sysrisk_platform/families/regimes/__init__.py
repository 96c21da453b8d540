"""Markov-switching regimes, and contagion between each bank and the system."""

from sysrisk_platform.declarations import Forecast, Gauge, Headline
from sysrisk_platform.engine.family import SYSTEM, Family

from . import stages, tables
from .figures import SECTIONS
from .settings import RegimeSettings


def _var(name: str, label: str, weeks: str) -> Forecast:
    """One direction each, since a backtest takes one outcome for a bank and date."""
    outcome = "date, bank, converged, quantile AS expected_rate, -log_return > conditional_var"
    return Forecast(
        name, label, f"SELECT {outcome} AS exceeded FROM regime_var WHERE quantile > 0 AND {weeks}"
    )


_EXPOSURE = "direction = 'exposure'"

FAMILY = Family(
    "regimes",
    "Calm and turmoil for each bank and the system, and how contagion between them changes.",
    RegimeSettings,
    (stages.FIT, stages.MEASURE, stages.SYSTEM_FIT, stages.SYSTEM_MEASURE, stages.COMOVEMENT),
    headlines=(
        Headline(
            "p_turmoil",
            "Probability of turmoil",
            "probability",
            "How likely it is that the bank's shares are in their volatile regime this week.",
            "SELECT date, bank, p_turmoil AS value, converged FROM regimes "
            f"WHERE bank <> '{SYSTEM}'",
        ),
        Headline(
            "turmoil_beta",
            "Beta in turmoil",
            "ratio",
            "How far the bank's shares move for each 1% move of a system in turmoil.",
            "SELECT date, bank, beta_turmoil AS value, regime_contagion.converged "
            "FROM regimes JOIN regime_contagion USING (window_start, bank) "
            "WHERE direction = 'exposure' AND model = 'A'",
            question="fragility",
        ),
    ),
    views=(tables.COMOVEMENT_PATHS, tables.BREADTH, tables.RANKINGS),
    sections=SECTIONS,
    forecasts=(
        _var("regime_var", "The bank's VaR given the system and its regime", _EXPOSURE),
        _var("regime_var_turmoil", "The same in turmoil alone", f"{_EXPOSURE} AND in_turmoil"),
        _var("regime_system_var", "The system's VaR given the bank's regime", f"NOT {_EXPOSURE}"),
    ),
    gauges=(
        Gauge(
            "turmoil",
            "Probability of turmoil",
            "probability",
            "How likely it is that the system as a whole is in its volatile regime.",
            f"SELECT date, p_turmoil AS value, converged FROM regimes WHERE bank = '{SYSTEM}'",
        ),
    ),
)
