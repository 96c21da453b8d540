"""The [srisk] section."""

from typing import Literal

from pydantic import Field

from sysrisk_platform.settings.section import Section


class SriskSettings(Section):
    """SRISK by maximum likelihood. `srisk_bayes` shares all but `model`."""

    section = "srisk"

    model: Literal["gjr", "gtarch", "gtarch0", "garch"] = Field(
        "gjr", description="Volatility model of the banks and the market."
    )
    market_fall: float = Field(
        0.4, gt=0, lt=1, description="The market's fall in the crisis behind LRMES, as a decimal."
    )
    capital_ratio: float = Field(
        0.08,
        gt=0,
        lt=1,
        description="Equity that a bank must hold, as a share of its assets, "
        "unless `capital_ratios` or `banks` gives its own.",
    )
    separate_accounts_share: float = Field(
        1.0,
        ge=0,
        le=1,
        description="Share of insurers' separate accounts that counts as debt; V-Lab counts 0.4.",
    )
    market_threshold: float = Field(
        -0.02, gt=-1, lt=0, description="Daily log return of the market below which MES applies."
    )


MEASURE_KEYS = tuple(key for key in SriskSettings.model_fields if key != "model")
