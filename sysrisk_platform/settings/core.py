"""The settings that belong to no single family."""

from typing import ClassVar, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from sysrisk_platform.families import FAMILY_NAMES
from sysrisk_platform.settings.section import Section


class GeneralSettings(Section):
    """The keys at the top of the file, before any section."""

    section: ClassVar[str] = ""

    calendar: str = Field("XNYS", description="Trading calendar, by its exchange-calendars code.")
    window: Literal["quarter", "month"] = Field(
        "quarter", description="How often the models are refitted."
    )
    currency: str = Field("USD", description="The one currency of all money columns.")
    market: str | None = Field(
        None,
        description="Ticker of the benchmark index; by default the first one ingested as market.",
        examples=["SP500"],
    )
    system: str | None = Field(
        None,
        description="Ticker of an index to stand for the system, in place of the weighted banks.",
        examples=["BKX"],
    )
    seed: int = Field(0, ge=0, description="Mixed into every random seed.")


class HistorySettings(Section):
    """How much history a fit uses."""

    section: ClassVar[str] = "history"

    max_years: int = Field(10, ge=1, le=100, description="Most years of history in a fit.")
    min_daily: int = Field(504, ge=100, description="Fewest daily returns in a fit.")
    min_weekly: int = Field(156, ge=52, description="Fewest weekly returns in a fit.")
    max_balance_sheet_age: int = Field(
        550, ge=1, description="Days after its period end when a balance sheet is too old to use."
    )


class ComputeSettings(Section):
    """Which families run, and where. Results do not depend on it."""

    section: ClassVar[str] = "compute"

    families: tuple[str, ...] = Field(
        FAMILY_NAMES,
        min_length=1,
        description="The families of the daily refresh, and of `sysrisk run` without `--family`.",
    )
    workers: int | None = Field(
        None, ge=1, description="Local worker processes; by default one per core.", examples=[4]
    )
    scheduler: str | None = Field(
        None,
        description="Address of a Dask scheduler to send fits to.",
        examples=["tcp://127.0.0.1:8786"],
    )

    @field_validator("families")
    @classmethod
    def _known_families(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in FAMILY_NAMES]:
            raise ValueError(f"no family '{unknown[0]}'; choose from {', '.join(FAMILY_NAMES)}")
        return names


class DagsterSettings(Section):
    """The daily schedule and Dagster's own storage."""

    section: ClassVar[str] = "dagster"

    refresh_cron: str = Field("0 6 * * *", description="When the daily refresh starts.")
    timezone: str = Field("UTC", description="Time zone of `refresh_cron`.")
    postgres_url_env: str | None = Field(
        None,
        description="Environment variable with a PostgreSQL URL to use in place of SQLite.",
        examples=["SYSRISK_POSTGRES_URL"],
    )

    @field_validator("refresh_cron")
    @classmethod
    def _cron_shaped(cls, schedule: str) -> str:
        if len(schedule.split()) != 5:
            raise ValueError('needs the five fields of a cron line, such as "30 22 * * 1-5"')
        return schedule

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError):
            raise ValueError("is not a time zone; write one such as Europe/London") from None
        return name
