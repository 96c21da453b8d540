"""The [cross_section] section."""

from pydantic import Field

from sysrisk_platform.settings.section import Section


class CrossSectionSettings(Section):
    """Expected shortfall, its relatives and CAViaR. Volatility and LRMES are `srisk`'s."""

    section = "cross_section"

    days: int = Field(
        252, ge=100, le=1260, description="Trading days behind historical MES and component ES."
    )
    nonnegative: bool = Field(
        True, description="Keep CAViaR's coefficients from below zero, so that no VaR is a gain."
    )
    starts: int = Field(3, ge=1, le=200, description="Starting points of the VAR for VaR search.")


TAIL = 0.05
"""The probability of every tail in the family, and of `srisk.value_at_risk`."""
