"""CoVaR of Adrian and Brunnermeier: the system's value at risk when a bank is in distress."""

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.families.covar.settings import CovarSettings
from sysrisk_platform.families.covar.stages import FIT_STAGE, MEASURE_STAGE
from sysrisk_platform.families.covar.tables import BACKTEST

FAMILY = Family(
    "covar",
    "Weekly VaR, CoVaR and delta-CoVaR by exact quantile regression.",
    CovarSettings,
    (FIT_STAGE, MEASURE_STAGE),
    headlines=(
        Headline(
            "delta_covar",
            "Delta-CoVaR",
            "decimal",
            "How much worse a bad week is for the system if this bank has a bad week too.",
            "SELECT date, bank, delta_covar AS value FROM covar",
        ),
    ),
    views=(BACKTEST,),
)
