"""The settings that belong to no single family."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from .section import Section


class GeneralSettings(Section):
    """The keys at the top of the file, before any section."""

    section = ""

    calendar: str = Field(
        "XNYS", description="The days on which results are dated, by an exchange-calendars code."
    )
    window: Literal["quarter", "month"] = Field(
        "quarter", description="How often the models are refitted."
    )
    currency: str = Field(
        "USD", description="Currency of all results; amounts in others are converted to it."
    )
    returns: Literal["workspace", "local"] = Field(
        "workspace", description="The currency of returns: the workspace's, or each listing's own."
    )
    capital_ratios: dict[str, Annotated[float, Field(gt=0, lt=1)]] = Field(
        {},
        description="Prudential capital ratios by ticker, by country or for `Europe`; other banks "
        "have each family's `capital_ratio`.",
        examples=[{"Europe": 0.055, "CH": 0.08}],
    )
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
    exclude: tuple[str, ...] = Field(
        (),
        description="Tickers of banks to leave out of every result; their inputs stay stored.",
        examples=[["FNMA", "FMCC"]],
    )
    all_pairs_up_to: int | None = Field(
        None,
        ge=2,
        description="Tables of pairs are whole up to this many banks; without it, at any number. "
        "A new workspace sets 200.",
        examples=[200],
    )
    strongest_pairs: int = Field(
        20, ge=1, description="With more banks, the pairs that each keeps in either direction."
    )
    seed: int = Field(0, ge=0, description="Mixed into every random seed.")


class HistorySettings(Section):
    """How much history a fit uses."""

    section = "history"

    max_years: int = Field(10, ge=1, le=100, description="Most years of history in a fit.")
    min_daily: int = Field(504, ge=100, description="Fewest daily returns in a fit.")
    min_weekly: int = Field(156, ge=52, description="Fewest weekly returns in a fit.")
    max_balance_sheet_age: int = Field(
        550, ge=1, description="Days after its period end when a balance sheet is too old to use."
    )


class ComputeSettings(Section):
    """Which families run, and where. Results do not depend on it."""

    section = "compute"

    families: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        description="The families of the daily refresh and of `sysrisk run`; by default all.",
        examples=[["srisk", "covar"]],
    )
    workers: int | None = Field(
        None, ge=1, description="Local worker processes; by default one per core.", examples=[4]
    )
    scheduler: str | None = Field(
        None,
        description="Address of a Dask scheduler to send fits to.",
        examples=["tcp://127.0.0.1:8786"],
    )


class DagsterSettings(Section):
    """The daily schedule and Dagster's own storage."""

    section = "dagster"

    refresh_cron: str = Field("0 6 * * *", description="When the daily refresh starts.")
    timezone: str = Field("UTC", description="Time zone of `refresh_cron`.")
    keep_days: int = Field(
        90, ge=1, description="Days for which Dagster keeps finished runs; results are not touched."
    )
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
