"""The [bubbles] section."""

from typing import Self

from pydantic import Field, model_validator

from sysrisk_platform.settings.section import Section


class BubbleSettings(Section):
    """The backward sup-ADF test on weekly log prices."""

    section = "bubbles"

    min_weeks: int = Field(26, ge=10, description="Weeks in the shortest regression.")
    max_weeks: int = Field(260, le=1040, description="Weeks in the longest regression.")
    significance: float = Field(
        0.05, ge=0.001, le=0.25, description="Share of weeks flagged where there is no bubble."
    )
    draws: int = Field(999, le=20_000, description="Bootstrap draws behind each critical value.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_weeks < self.min_weeks:
            raise ValueError("max_weeks must be at least min_weeks")
        if (self.draws + 1) * self.significance < 1:
            raise ValueError("draws must be at least 1 / significance")
        return self
