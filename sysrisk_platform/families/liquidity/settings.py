"""The [liquidity] section."""

from pydantic import Field

from sysrisk_platform.settings.section import Section


class LiquiditySettings(Section):
    """How easily each bank's shares trade."""

    section = "liquidity"

    volume_days: int = Field(
        21, ge=5, le=252, description="Trading days behind Amihud's measure and turnover."
    )
    days: int = Field(
        252, ge=50, le=1260, description="Returns behind Roll's spread and the variance ratio."
    )
