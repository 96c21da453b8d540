"""How easily each bank's shares trade."""

from sysrisk_platform.declarations import Forecast, Headline
from sysrisk_platform.engine.family import Family

from .figures import SECTIONS
from .settings import LiquiditySettings
from .stages import MEASURE_STAGE

FAMILY = Family(
    "liquidity",
    "Amihud's illiquidity, turnover, Hui-Heubel, Roll's spread and the variance ratio.",
    LiquiditySettings,
    (MEASURE_STAGE,),
    headlines=(
        Headline(
            "amihud",
            "Illiquidity",
            "decimal",
            "How far the share price moves for each billion traded; small banks score high.",
            "SELECT date, bank, 1e3 * amihud AS value, true AS converged, mark FROM liquidity",
        ),
    ),
    forecasts=(
        # The rate holds only where prices are a random walk, so missing it is no fault.
        Forecast(
            "variance_ratio",
            "Weeks in which the variance ratio rejects a random walk",
            "SELECT date, bank, true AS converged, 0.05::DOUBLE AS expected_rate, "
            "variance_ratio_p < 0.05 AS exceeded FROM liquidity WHERE mark IS NULL",
            exact=False,
        ),
    ),
    sections=SECTIONS,
)
