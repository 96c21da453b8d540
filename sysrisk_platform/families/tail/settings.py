"""The `[tail]` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sysrisk_platform.settings.section import Section

Basis = Literal["cds_level", "cds_change", "equity"]


class TailSettings(Section):
    """Tail dependence, the Hill estimator and the panel VAR."""

    section = "tail"

    bases: tuple[Basis, ...] = Field(
        ("cds_level", "cds_change", "equity"),
        min_length=1,
        description="What distress is measured on: CDS spreads, their log changes, equity losses.",
    )
    days: int = Field(200, ge=20, le=2500, description="Trading days behind each week's measures.")
    k: int = Field(20, ge=2, description="How many of those days, the worst, count as distress.")
    min_coverage: float = Field(
        0.75, gt=0, le=1, description="Least share of `days` on which a bank or pair needs quotes."
    )
    min_tail_share: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Least share of `k` distress days that ties must leave; fewer is stale.",
    )
    extreme_probability: float = Field(
        0.001, gt=0, description="Daily probability that the extreme VaR is exceeded."
    )
    var_estimator: Literal["within", "gmm"] = Field(
        "within",
        description="The panel VAR's: least squares within banks, or the paper's unstable GMM.",
    )
    var_lags: int | None = Field(
        None,
        ge=1,
        le=26,
        description="Weeks of lags in the panel VAR; by default the Schwarz criterion chooses.",
        examples=[8],
    )
    var_max_lags: int = Field(12, ge=1, le=26, description="Most lags that the criterion tries.")
    var_schwarz_sample: Literal["periods", "rows"] = Field(
        "periods",
        description="The criterion's sample size: weeks (`periods`) or banks x weeks (`rows`).",
    )
    var_constant_instrument: bool = Field(
        True, description="Add a constant to the instruments of `gmm`; the paper does not."
    )
    var_band_errors: Literal["clustered", "robust"] = Field(
        "clustered", description="Errors behind the response bands: by date, or the paper's robust."
    )
    var_draws: int = Field(
        1000, ge=100, le=20_000, description="Monte Carlo draws behind the response bands."
    )
    var_horizon: int = Field(30, ge=1, le=104, description="Weeks of impulse responses.")
    var_decomposition_horizons: tuple[Annotated[int, Field(ge=1, le=104)], ...] = Field(
        (10, 20, 30), min_length=1, description="Weeks ahead of the variance decompositions."
    )

    @model_validator(mode="after")
    def _tail_is_a_tail(self) -> Self:
        if 2 * self.k > self.days:
            raise ValueError(f"k = {self.k} is over half of days = {self.days}; lower k")
        if self.extreme_probability > self.k / self.days:
            raise ValueError(
                f"extreme_probability = {self.extreme_probability} is outside the fitted tail; "
                f"it can be at most k / days = {self.k / self.days:g}"
            )
        return self


VAR_KEYS = tuple(key for key in TailSettings.model_fields if key.startswith("var_"))
