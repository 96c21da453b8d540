"""The `[default]` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sysrisk_platform.models.credit import BARRIER_UNCERTAINTY
from sysrisk_platform.settings.section import Section


class DefaultSettings(Section):
    """Default risk, the capital stress test and the principal components of CDS spreads."""

    section = "default"

    max_persistence: float = Field(
        0.999, ge=0.5, lt=1, description="Most persistence that a BEKK fit may have."
    )
    min_own_news: float = Field(
        0.01,
        ge=0,
        le=0.2,
        description="Least weight of the bank's own squared return in its BEKK variance; 0 lets "
        "credit spreads alone drive it, as the paper does.",
    )
    compare_rolling: bool = Field(
        True, description="Also fit the last `rolling_days` alone, for the fluctuation test."
    )
    rolling_days: int = Field(252, ge=100, description="Days of returns in the rolling fit.")
    response_days: int = Field(50, ge=1, le=252, description="Days of impulse responses.")

    equity_volatility: Literal["blend", "bekk"] = Field(
        "blend",
        description="Behind Merton's model and the stress test: the mean of a GJR and an EWMA "
        "variance with bootstrapped shocks, or the paper's VAR-BEKK with normal ones.",
    )
    barrier_uncertainty: float = Field(
        BARRIER_UNCERTAINTY,
        ge=0,
        le=0.5,
        description="Standard deviation of the log of the true debt, in `solvency_distance`.",
    )
    capital_ratio: float = Field(
        0.08,
        ge=0,
        lt=1,
        description="Least equity over assets in `distance_to_capital`, for a bank without a ratio "
        "of its own or of its country.",
    )
    horizon: float = Field(1.0, gt=0, le=30, description="Years until the liabilities fall due.")
    target_probability: float = Field(
        0.01, gt=0, lt=0.5, description="Default probability that the capital shortfall restores."
    )
    fallback_rate: float = Field(
        0.0,
        ge=-10,
        le=100,
        description="Interest rate, in percent, on days when no macro series gives one.",
    )
    stress_paths: int = Field(
        10_000, ge=100, le=1_000_000, description="Simulated paths in each stress test."
    )
    stress_days: int = Field(252, ge=1, le=2520, description="Trading days in each path.")
    stress_strata: int = Field(
        10, ge=1, le=100, description="Equally likely strata of simulated volatility."
    )
    scenario_tail: float = Field(
        0.05,
        gt=0,
        lt=0.5,
        description="Share of paths below the `low` scenario, and above the `high` one.",
    )

    cds_days: int = Field(504, ge=20, description="Trading days behind the principal components.")
    cds_rolling_days: int = Field(
        50, ge=10, le=250, description="Trading days behind each day's eigenvalues."
    )
    cds_variance_share: float = Field(
        0.95, gt=0, le=1, description="Share of variance that the kept components must explain."
    )
    cds_leading: int = Field(
        6, ge=1, description="Components that get loadings, scores and rolling eigenvalues."
    )
    cds_min_coverage: float = Field(
        0.9, ge=0.5, le=1, description="Least share of the days on which a bank needs a CDS change."
    )

    @model_validator(mode="after")
    def _enough_paths(self) -> Self:
        if self.stress_paths < 10 * self.stress_strata:
            raise ValueError(
                f"stress_paths = {self.stress_paths} leaves under 10 paths in each of "
                f"stress_strata = {self.stress_strata}; raise stress_paths"
            )
        return self


FIT_KEYS = ("max_persistence", "min_own_news", "compare_rolling", "rolling_days", "response_days")
CDS_KEYS = tuple(key for key in DefaultSettings.model_fields if key.startswith("cds_"))
MEASURE_KEYS = tuple(k for k in DefaultSettings.model_fields if k not in FIT_KEYS + CDS_KEYS)
