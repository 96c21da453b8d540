"""The [indices] section."""

from pydantic import Field

from sysrisk_platform.settings.section import Section


class IndexSettings(Section):
    """Absorption, turbulence and CATFIN. CISS has the ECB's constants."""

    section = "indices"

    days: int = Field(252, ge=100, le=1260, description="Trading days behind the covariances.")
    fraction: float = Field(
        0.2, gt=0, lt=1, description="Components in the absorption ratio, as a share of the banks."
    )
    catfin_days: int = Field(21, ge=5, le=100, description="Trading days that CATFIN pools.")
    catfin_probability: float = Field(
        0.01, ge=0.001, le=0.05, description="Tail probability of CATFIN's values at risk."
    )
