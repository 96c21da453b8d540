"""Markov-switching CoVaR and CoES of Liu, and the Banking Systemic Risk Index."""

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.families.mscovar.banks import FIT_STAGE, MEASURE_STAGE
from sysrisk_platform.families.mscovar.settings import MscovarSettings
from sysrisk_platform.families.mscovar.system import CORRELATION_STAGE, INDEX_STAGE
from sysrisk_platform.families.mscovar.tables import BSRI_QUARTERLY

FAMILY = Family(
    "mscovar",
    "Weekly stress scenarios of CoVaR and CoES in two regimes, and the index built from them.",
    MscovarSettings,
    (FIT_STAGE, MEASURE_STAGE, INDEX_STAGE, CORRELATION_STAGE),
    headlines=(
        Headline(
            "delta_mscovar",
            "Delta-MSCoVaR",
            "decimal",
            "How much a bad week at this bank adds to the system's loss when both are in crisis.",
            "SELECT date, bank, delta_mscovar AS value FROM mscovar WHERE scenario = 1",
        ),
    ),
    views=(BSRI_QUARTERLY,),
)
