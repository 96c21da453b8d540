"""Markov-switching regimes, and contagion between each bank and the system."""

from sysrisk_platform.engine.family import SYSTEM, Family, Headline
from sysrisk_platform.families.regimes import stages, tables
from sysrisk_platform.families.regimes.settings import RegimeSettings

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
            "SELECT date, bank, p_turmoil AS value FROM regimes "
            f"WHERE converged AND bank <> '{SYSTEM}'",
        ),
        Headline(
            "turmoil_beta",
            "Beta in turmoil",
            "ratio",
            "How far the bank's shares move for each 1% move of a system in turmoil.",
            "SELECT date, bank, beta_turmoil AS value "
            "FROM regimes JOIN regime_contagion USING (window_start, bank) "
            "WHERE direction = 'exposure' AND model = 'A'",
        ),
    ),
    views=(tables.COMOVEMENT_PATHS, tables.BREADTH, tables.RANKINGS),
)
