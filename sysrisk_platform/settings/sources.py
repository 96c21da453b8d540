"""The live sources that `sysrisk fetch` and the daily refresh pull."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field, field_validator

from .section import Section

_SAMPLE_URL = (
    "https://raw.githubusercontent.com/TommasoBelluzzo/SystemicRisk/"
    "f5e9b4823eabab2130974e535d13762c0cb3e4bf/Datasets/Example_Large.xlsx"
)
_FRED_SERIES = {
    "vix": "VIXCLS",
    "tbill_3m": "DTB3",
    "term_spread": "T10Y3M",
    "credit_spread": "BAA10Y",
    "liquidity_spread": "DCPF3M - DTB3",
    "fed_funds": "DFF",
    "stress_index": "STLFSI4",
    "risk_free": "DGS1",
}
CONTACT_VARIABLE = "SYSRISK_CONTACT"
EXAMPLE_CONTACT = "Your Name you@example.org"
_MAX_AGE = "Days that its newest data may be old before the freshness check fails."


def _web_address(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?]+[^\s?]*", url):
        raise ValueError("must be an address that starts with https:// or http:// and has no `?`")
    return url


def _fred_formula(formula: str) -> str:
    if not re.fullmatch(r"\w+( *- *\w+)?", formula, re.ASCII):
        raise ValueError('must be a FRED code or the difference of two, such as "DGS10 - DTB3"')
    return formula.upper()


_Url = Annotated[str, AfterValidator(_web_address)]
_Name = Annotated[str, Field(min_length=1)]


class FredSettings(Section):
    """Macro series from FRED. The section turns the source on."""

    series: dict[_Name, Annotated[str, AfterValidator(_fred_formula)]] = Field(
        _FRED_SERIES,
        min_length=1,
        description="Our name for each series, with its FRED code or the difference of two codes.",
    )
    api_key_env: str = Field(
        "FRED_API_KEY",
        description="Environment variable with an API key; without one, the keyless CSV is used.",
    )
    max_age_days: int = Field(7, ge=1, description=_MAX_AGE)
    csv_url: _Url = Field(
        "https://fred.stlouisfed.org/graph/fredgraph.csv", description="Address of the keyless CSV."
    )
    api_url: _Url = Field(
        "https://api.stlouisfed.org/fred/series/observations", description="Address of the API."
    )


class EdgarSettings(Section):
    """Balance sheets and share counts from SEC EDGAR. The section turns the source on."""

    companies: dict[_Name, Annotated[int, Field(gt=0, lt=10**10)]] = Field(
        min_length=1,
        description="Each bank's ticker, with its central index key (CIK) at the SEC.",
        examples=[{"JPM": 19617}],
    )
    contact: str | None = Field(
        None,
        description="Your name and e-mail address, which the SEC requires with each request; by "
        f"default the environment variable {CONTACT_VARIABLE}.",
        examples=[EXAMPLE_CONTACT],
    )
    max_age_days: int = Field(135, ge=1, description=_MAX_AGE)
    url: _Url = Field(
        "https://data.sec.gov/api/xbrl/companyfacts", description="Address of the company facts."
    )


class EcbSettings(Section):
    """The European Central Bank's euro reference rates. The section turns the source on."""

    currencies: list[_Name] = Field(
        [], description="The currencies to store; by default all.", examples=[["GBP", "SEK", "USD"]]
    )
    max_age_days: int = Field(6, ge=1, description=_MAX_AGE)
    url: _Url = Field(
        "https://www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip",
        description="Address of the archive of all rates since 1999.",
    )


class YahooSettings(Section):
    """Prices from Yahoo Finance, for personal use only. The section turns the source on."""

    tickers: list[_Name] = Field(
        min_length=1, description="The banks' symbols at Yahoo.", examples=[["JPM", "BAC"]]
    )
    indices: list[_Name] = Field(
        ["^GSPC"], description="Symbols of market indices at Yahoo, the benchmark first."
    )
    start: date = Field(date(2000, 1, 1), description="First day of prices to fetch.")
    max_age_days: int = Field(5, ge=1, description=_MAX_AGE)
    url: _Url | None = Field(
        None,
        description="Address of a mirror to get every request; by default yfinance asks Yahoo.",
        examples=["http://127.0.0.1:8080"],
    )

    @field_validator("tickers", "indices")
    @classmethod
    def _single_symbols(cls, symbols: list[str]) -> list[str]:
        if any(re.search(r"[\s,]", symbol) for symbol in symbols):
            raise ValueError('must list each symbol by itself, as in ["JPM", "BAC"]')
        return list(dict.fromkeys(symbols))


class SourceSettings(Section):
    """The live sources that `sysrisk fetch` and the daily refresh pull."""

    section = "sources"

    timeout_seconds: float = Field(
        30, gt=0, description="Longest silence from a server; a reply may take ten times as long."
    )
    attempts: int = Field(4, ge=1, le=10, description="Most tries of each request.")
    backoff_seconds: float = Field(
        2, ge=0, description="Wait after the first failed try; it doubles after each further one."
    )
    max_wait_seconds: float = Field(
        120, ge=0, description="Longest wait between tries; a longer `Retry-After` ends the fetch."
    )
    sample_url: _Url = Field(_SAMPLE_URL, description="Address of the sample, the US panel.")
    ecb: EcbSettings | None = None
    fred: FredSettings | None = None
    edgar: EdgarSettings | None = None
    yahoo: YahooSettings | None = None
