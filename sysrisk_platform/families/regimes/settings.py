"""The `[regimes]` section."""

from typing import Literal

from pydantic import Field, field_validator

from sysrisk_platform.settings.section import Section

Control = Literal[
    "vix_change", "tbill_3m_change", "term_spread_change", "credit_spread_change", "market_return"
]


class RegimeSettings(Section):
    """Markov-switching regimes, and contagion between each bank and the system."""

    section = "regimes"

    controls: list[Control] = Field(
        [
            "vix_change",
            "tbill_3m_change",
            "term_spread_change",
            "credit_spread_change",
            "market_return",
        ],
        description="Last week's values that every regression controls for, where there are data.",
    )
    max_variance_ratio: float = Field(
        1e4, ge=4, le=1e8, description="Bound on the variance in turmoil over the variance in calm."
    )
    sure_probability: float = Field(
        0.97,
        ge=0.5,
        lt=1,
        description="Smoothed probability of its regime that a week needs to count in model B.",
    )
    min_regime_weeks: int = Field(
        10, ge=5, description="Fewest weeks in each regime for a measure of contagion."
    )
    common_variance: bool = Field(
        False, description="Give model C one error variance, in place of one for each regime."
    )
    bootstrap_draws: int = Field(
        200, ge=0, description="Bootstrap samples behind model C's errors; 0 gives no errors."
    )
    var_level: float = Field(
        0.05, gt=0, lt=0.5, description="Tail probability of the regime-conditional VaR."
    )

    @field_validator("controls")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        if len(set(names)) < len(names):
            raise ValueError("names a control twice")
        return names

    @field_validator("bootstrap_draws")
    @classmethod
    def _enough_draws(cls, draws: int) -> int:
        if 0 < draws < 20:
            raise ValueError("must be 0 or at least 20")
        return draws
