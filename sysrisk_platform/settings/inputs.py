"""How files are read."""

import codecs
import shlex
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field, ValidationError, field_validator

from sysrisk_platform.declarations import suggestion

from .section import Section

Kind = Literal[
    "prices",
    "market",
    "market_caps",
    "balance_sheets",
    "volumes",
    "cds",
    "macro",
    "fx",
    "banks",
    "groups",
    "crises",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
MoneyUnit = Literal["units", "thousands", "millions", "billions"]
Unit = Literal["units", "thousands", "millions", "billions", "bp", "percent", "decimal"]
DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]

MAPPABLE = {
    **dict.fromkeys(("ticker", "bank", "series"), "ticker"),
    **dict.fromkeys(("date", "period_end"), "date"),
    **dict.fromkeys(("price", "close"), "close"),
    **dict.fromkeys(("book_equity", "equity"), "book_equity"),
    **dict.fromkeys(("spread", "spread_bp"), "spread"),
    **{
        field: field
        for field in (
            *("available_on", "currency", "adjusted", "bid", "ask", "return", "log_return"),
            *("market_cap", "shares", "assets", "liabilities", "separate_accounts", "value"),
            *("volume", "traded_value", "name", "country", "calendar", "market", "group"),
        )
    },
}
"""The fields of --map, each with a header that the readers know for it."""

_Name = Annotated[str, Field(pattern=r"\S")]


class ReadOptions(Section):
    """What a file cannot say about itself. Each is an option of `sysrisk ingest`."""

    kind: Kind | None = None
    name: _Name | None = None
    column: _Name | None = None
    sheet: _Name | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    unit: Unit | None = None
    duplicates: Literal["first", "last"] | None = None
    encoding: str | None = None
    currency: str | None = None
    map: tuple[str, ...] | None = None

    @property
    def headers(self) -> dict[str, str]:
        """The header that --map gives for each field."""
        pairs = (pair.partition("=") for pair in self.map or ())
        return {field.strip().lower(): header.strip() for field, _, header in pairs}

    @field_validator("map")
    @classmethod
    def _fields_with_headers(cls, pairs: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for field, _, header in (pair.partition("=") for pair in pairs or ()):
            if not header.strip():
                raise ValueError("takes FIELD=HEADER, as in --map ticker=CERT")
            if field.strip().lower() not in MAPPABLE:
                raise ValueError(f"there is no field '{field}'; {suggestion(field, MAPPABLE)}")
        return pairs

    @field_validator("currency")
    @classmethod
    def _three_letters(cls, code: str | None) -> str | None:
        if code is not None and not (len(code) == 3 and code.isalpha()):
            raise ValueError("is not a currency's code; write one such as EUR, or GBp for pence")
        return code

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and "".encode(name).decode(name) + codecs.lookup(name).name
        except (LookupError, UnicodeError):
            raise ValueError("is not an encoding; write one such as cp1252 or utf-16") from None

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> "ReadOptions":
        """From command-line spellings, such as {"--as": "cds"}. Raises ValueError."""
        fields = {f"--{'as' if field == 'kind' else field}": field for field in cls.model_fields}
        for flag in flags.keys() - fields.keys():
            raise ValueError(f"unknown option '{flag}'; {suggestion(flag, fields)}")
        if (kind := flags.get("--as")) is not None and kind not in KINDS:
            raise ValueError(f"unknown kind '{kind}' for --as; {suggestion(kind, KINDS)}")
        try:
            return cls.model_validate({fields[flag]: value for flag, value in flags.items()})
        except ValidationError as error:
            detail = error.errors()[0]
            cause = detail["msg"].removeprefix("Value error, ")
            if detail["type"] == "string_pattern_mismatch":
                cause = "cannot be blank"
            given = " ".join(detail["input"]) if detail["loc"][0] == "map" else detail["input"]
            raise ValueError(f"--{detail['loc'][0]} '{given}': {cause}") from None

    @classmethod
    def parse(cls, line: str) -> "ReadOptions":
        words = [
            part
            for word in shlex.split(line)
            for part in (word.split("=", 1) if word.startswith("--") else [word])
        ]
        if len(words) % 2:
            raise ValueError('must pair each option with a value, as in "--as cds --name CDX"')
        pairs = list(zip(words[::2], words[1::2], strict=True))
        maps = [value for flag, value in pairs if flag == "--map"]
        return cls.from_flags({**dict(pairs), "--map": maps or None})

    def over(self, fallback: "ReadOptions") -> "ReadOptions":
        return fallback.model_copy(update=self.model_dump(exclude_none=True))


def _valid_options(line: str) -> str:
    ReadOptions.parse(line)
    return line


class InputSettings(Section):
    """How files are read."""

    section = "inputs"

    reporting_lag_days: int = Field(
        45,
        ge=0,
        le=3650,
        description="Days from period end until a balance sheet with no filing date counts.",
    )
    tickers: dict[_Name, _Name] = Field(
        {},
        description="Our name for a vendor's ticker, so that files from several vendors join.",
        examples=[{"JPM UN Equity": "JPM", "47896": "JPM"}],
    )
    series: dict[_Name, _Name] = Field(
        {},
        description="Our name for a macro series' code. Common FRED codes need no entry.",
        examples=[{"V2TX": "vix"}],
    )
    market_cap_unit: MoneyUnit = Field(
        "millions",
        description="Scale of market caps in files that state none: units, thousands, millions "
        "or billions.",
    )
    balance_sheet_unit: MoneyUnit = Field(
        "millions", description="Scale of balance sheets in files that state none."
    )
    volume_unit: MoneyUnit = Field(
        "millions", description="Scale of money traded in files that state none."
    )
    dates: DateOrder | None = Field(
        None,
        description="Order of a date such as 01/02/2024 where the file does not show it: "
        "day-first, month-first or year-first.",
        examples=["day-first"],
    )
    decimal: DecimalMark | None = Field(
        None,
        description="Decimal mark of a number such as 1,234 where the file does not show it: "
        "point or comma.",
        examples=["point"],
    )
    files: dict[_Name, Annotated[str, AfterValidator(_valid_options)]] = Field(
        {},
        description="Options of `sysrisk ingest` for the files whose names match a pattern.",
        examples=[{"cdx*.csv": "--as cds --name CDX"}],
    )
