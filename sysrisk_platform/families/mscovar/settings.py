"""The [mscovar] section."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from sysrisk_platform.settings.section import Section


class MscovarSettings(Section):
    """The sampler of Markov-switching CoVaR. Returns, quantile and predictors are [covar]'s."""

    section: ClassVar[str] = "mscovar"

    min_draws: int = Field(
        2000, ge=400, description="Posterior draws of each fit, over four independent runs."
    )
    max_draws: int = Field(
        16000, le=1_000_000, description="Draws at which runs that disagree are `unconverged`."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_draws < self.min_draws:
            raise ValueError(f"max_draws must be at least min_draws, which is {self.min_draws}")
        return self
