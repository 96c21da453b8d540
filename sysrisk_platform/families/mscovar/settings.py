"""The [mscovar] section."""

from typing import Self

from pydantic import Field, model_validator

from sysrisk_platform.settings.section import Section


class MscovarSettings(Section):
    """The sampler of Markov-switching CoVaR. Returns, quantile and predictors are [covar]'s."""

    section = "mscovar"

    predictor_prior: float = Field(
        0.1,
        ge=0.01,
        le=10,
        description="Width of the prior on standardized lagged slopes; wider converges less often.",
    )
    min_draws: int = Field(
        1200, ge=400, description="Posterior draws of each fit, over four independent runs."
    )
    max_draws: int = Field(
        24000, le=1_000_000, description="Draws at which runs that disagree are `unconverged`."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_draws < self.min_draws:
            raise ValueError(f"max_draws must be at least min_draws, which is {self.min_draws}")
        return self
