"""Explosive share prices, by the backward sup-ADF test of Phillips, Shi and Yu."""

from sysrisk_platform.declarations import Forecast, Headline
from sysrisk_platform.engine.family import Family

from .figures import SECTIONS
from .settings import BubbleSettings
from .stages import MEASURE_STAGE
from .views import LATEST, SHARE

FAMILY = Family(
    "bubbles",
    "Weekly tests for explosive share prices, booms told from bursts.",
    BubbleSettings,
    (MEASURE_STAGE,),
    headlines=(
        Headline(
            "explosiveness",
            "Explosiveness",
            "t statistic",
            "Above zero, the share price is rising or falling faster than chance explains.",
            "SELECT date, bank, bsadf - critical_value AS value, true AS converged, mark "
            "FROM bubbles",
        ),
    ),
    views=(SHARE, LATEST),
    forecasts=(
        # The rate holds only where there are no bubbles, so missing it is no fault.
        Forecast(
            "bubble_flags",
            "Weeks flagged as explosive",
            "SELECT date, bank, true AS converged, significance AS expected_rate, "
            "phase IS NOT NULL AS exceeded FROM bubbles WHERE mark IS NULL",
            exact=False,
        ),
    ),
    sections=SECTIONS,
)
