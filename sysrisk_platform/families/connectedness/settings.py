"""The `[connectedness]` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sysrisk_platform.settings.section import Section


class ConnectednessSettings(Section):
    """Spillovers, Granger networks, joint extremes and the cross-quantilogram."""

    section = "connectedness"

    days: int = Field(252, ge=100, le=2500, description="Trading days behind each week's measures.")
    lags: int = Field(2, ge=1, le=10, description="Lags in the VAR behind the spillovers.")
    horizon: int = Field(10, ge=1, le=100, description="Days ahead of the forecast errors.")
    method: Literal["generalized", "cholesky"] = Field(
        "generalized", description="How shocks are told apart; `cholesky` puts large banks first."
    )
    significance: float = Field(
        0.05, gt=0, le=0.2, description="Level of the two-sided test behind a Granger link."
    )
    k: int = Field(25, ge=10, description="A pair's worst days, from which chi is estimated.")
    quantile: float = Field(
        0.05, ge=0.02, le=0.25, description="Tail probability of the FRM and the quantilogram."
    )
    frm_banks: int = Field(
        25, ge=2, le=100, description="The FRM takes at most this many banks, the largest."
    )
    quantilogram_lags: int = Field(60, ge=1, le=120, description="Most days by which one leads.")
    quantilogram_draws: int = Field(
        1000, ge=100, le=20_000, description="Bootstrap draws behind the quantilogram's interval."
    )

    @model_validator(mode="after")
    def _tail_is_a_tail(self) -> Self:
        if 4 * self.k > self.days:
            raise ValueError(f"k = {self.k} is over a quarter of days = {self.days}; lower k")
        return self


QUANTILOGRAM_KEYS = ("quantilogram_lags", "quantilogram_draws")
WEEKLY_KEYS = tuple(
    key for key in ConnectednessSettings.model_fields if key not in (*QUANTILOGRAM_KEYS, "quantile")
)
