"""The [covar] section."""

from typing import Literal, get_args

from pydantic import Field, field_validator

from sysrisk_platform.settings.section import Section

Predictor = Literal[
    "credit_spread_change",
    "tbill_3m_change",
    "term_spread_change",
    "liquidity_spread",
    "market_return",
    "vix",
]


class CovarSettings(Section):
    """CoVaR by quantile regression. `mscovar` shares these settings."""

    section = "covar"

    returns: Literal["equity", "assets"] = Field(
        "equity", description="Returns on shares, or on market cap x assets / book equity."
    )
    quantile: float = Field(
        0.05, ge=0.01, le=0.25, description="Tail probability of VaR and CoVaR, as a decimal."
    )
    predictors: list[Predictor] = Field(
        list(get_args(Predictor)),
        description="Last week's values in every regression, where the workspace has them.",
    )

    @field_validator("predictors")
    @classmethod
    def _once_each(cls, names: list[str]) -> list[str]:
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"lists {repeated[0]} more than once")
        return names
