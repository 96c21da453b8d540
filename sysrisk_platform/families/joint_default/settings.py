"""The [joint_default] section."""

from pydantic import Field

from sysrisk_platform.models.joint_default import MOST_BANKS
from sysrisk_platform.settings.section import Section


class JointDefaultSettings(Section):
    """CIMDO, the distress insurance premium and systemic contingent claims."""

    section = "joint_default"

    days: int = Field(
        252, ge=100, le=1260, description="Trading days behind correlations and volatilities."
    )
    cimdo_banks: int = Field(
        10, ge=2, le=MOST_BANKS, description="CIMDO takes this many banks, the largest by debt."
    )
    cimdo_points: int = Field(
        2048, ge=64, le=65_536, description="Quasi-random points behind CIMDO's prior."
    )
    freedom: float = Field(5, gt=2, le=100, description="Degrees of freedom of CIMDO's prior.")
    distress_threshold: float = Field(
        0.1, ge=0, lt=1, description="The insured loss starts at this share of all liabilities."
    )
    draws: int = Field(
        20_000,
        ge=1000,
        le=1_000_000,
        description="Behind the premium; above 50 banks, fewer in proportion, down to a tenth.",
    )
