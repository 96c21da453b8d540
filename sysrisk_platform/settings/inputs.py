"""How files are read."""

from typing import ClassVar

from pydantic import Field

from sysrisk_platform.settings.section import Section


class InputSettings(Section):
    """How files are read."""

    section: ClassVar[str] = "inputs"

    reporting_lag_days: int = Field(
        45,
        ge=0,
        description="Days from period end until a balance sheet with no filing date counts.",
    )
