"""Markov-switching CoVaR and CoES of Liu, and the Banking Systemic Risk Index."""

from sysrisk_platform.declarations import Forecast, Gauge, Headline
from sysrisk_platform.engine.family import Family

from .banks import FIT_STAGE, MEASURE_STAGE
from .figures import BSRI_MEANING, SECTIONS
from .settings import MscovarSettings
from .system import CORRELATION_STAGE, INDEX_STAGE
from .tables import BSRI_QUARTERLY

_HIGH_RISK_VAR = Forecast(
    "high_risk_var",
    "Weekly VaR of the high-risk regime",
    """
    SELECT later.date, made.bank, made.converged, made.p_exceedance AS expected_rate,
        -later.bank_return > made.msvar AS exceeded
    FROM mscovar_regimes AS made JOIN mscovar_regimes AS later
        ON later.bank = made.bank AND later.regime = made.regime
        AND date_trunc('week', later.date + 1) = date_trunc('week', made.date + 8)
    WHERE made.regime = 'high_risk' AND made.mark IS NULL AND made.p_exceedance > 0""",
    headlines=("delta_mscovar",),
)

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
            "SELECT date, bank, delta_mscovar AS value, converged, mark FROM mscovar "
            "WHERE scenario = 1",
            question="importance",
        ),
    ),
    views=(BSRI_QUARTERLY,),
    sections=SECTIONS,
    forecasts=(_HIGH_RISK_VAR,),
    gauges=(
        Gauge(
            "bsri",
            "Banking Systemic Risk Index",
            "decimal",
            BSRI_MEANING,
            "SELECT date, bsri AS value, converged FROM bsri",
            failure="Its level drifts with its slopes, so it cannot be compared across years: on "
            "the US panel December 2018 exceeds October 2008. It also counts banks that show no "
            "regimes.",
        ),
    ),
)
