"""The settings of day-to-day operation: totals and alerts."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Section


class TotalsSettings(Section):
    """What totals and latest rankings do about a bank with no new figure. Nothing is refitted."""

    section = "totals"

    # Covers any exchange's run of holidays, and a suspension of a month.
    carry_days: int = Field(
        35,
        ge=0,
        le=366,
        description="Calendar days for which a late or suspended bank stays at its last figure.",
    )
    gone: dict[str, date] = Field(
        {},
        description="Banks that merged or were delisted, with the day from which none is carried.",
        examples=[{"CS": "2023-06-13"}],
    )


_NEEDS = {"threshold": ("above", "below"), "jump": ("change", "amount")}


class AlertRule(Section):
    """One rule; write its own name in place of NAME."""

    kind: Literal["threshold", "jump", "rank", "late", "check", "run"] = Field(
        description="What it watches: a figure's level, its move or its rank; late data; failed "
        "checks and refused files; or failed runs and fits.",
        examples=["threshold"],
    )
    measure: str | None = Field(
        None,
        description="The figure: a measure of `headlines`, a gauge, `consensus_fragility` or "
        "`consensus_importance`.",
        examples=["srisk_smooth"],
    )
    banks: tuple[str, ...] = Field((), description="Only these tickers.", examples=[["JPM"]])
    above: float | None = Field(
        None, description="threshold: fires above this, in the measure's unit.", examples=[50000]
    )
    below: float | None = Field(None, description="threshold: fires below this.", examples=[0])
    change: float | None = Field(
        None,
        gt=0,
        description="jump: the least move, as a share of the last figure.",
        examples=[0.2],
    )
    amount: float | None = Field(
        None, gt=0, description="jump: the least move, in the measure's unit.", examples=[1000]
    )
    places: int = Field(1, ge=1, description="rank: the fewest places moved.")
    top: int | None = Field(
        None,
        ge=1,
        description="rank: only on entering or leaving so many first places.",
        examples=[5],
    )
    days: int = Field(1, ge=1, description="late: trading days behind the other series.")
    max_age_days: int | None = Field(
        None, ge=1, description="late: also if the newest price is older than this.", examples=[4]
    )
    warnings: bool = Field(False, description="check: failed warnings count too.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind in ("threshold", "jump", "rank") and self.measure is None:
            raise ValueError(f"a rule of kind {self.kind} needs a `measure`")
        if (keys := _NEEDS.get(self.kind)) and all(getattr(self, key) is None for key in keys):
            raise ValueError(f"a rule of kind {self.kind} needs `{keys[0]}` or `{keys[1]}`")
        return self


class AlertSettings(Section):
    """Which events become alerts, and where they are sent."""

    section = "alerts"

    send_to: tuple[Annotated[str, Field(pattern=r"^\w+$")], ...] = Field(
        (),
        description="Environment variables that each hold an address: https:// for a webhook, or "
        "one of Apprise's, such as mailtos://, with the `alerts` extra.",
        examples=[["SYSRISK_ALERT_URL"]],
    )
    attempts: int = Field(3, ge=1, le=10, description="Tries in one run; the next run tries again.")
    backoff_seconds: float = Field(1, ge=0, description="Wait after the first failed try.")
    timeout_seconds: float = Field(10, gt=0, description="Longest silence from a server.")
    rules: dict[str, AlertRule] = Field({})
