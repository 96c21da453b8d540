"""What a ticker's suffix, or a well-known index's name, says about where it trades."""

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from .currencies import major


class Listing(NamedTuple):
    country: str | None
    currency: str
    """The unit of its prices, which can be a minor one."""
    calendar: str


# Country, unit of prices, calendar, the suffixes of Yahoo, Refinitiv and Stooq, and Bloomberg's.
_EXCHANGES = (
    ("AT", "EUR", "XWBO", "VI", "AV"),
    ("BE", "EUR", "XBRU", "BR", "BB"),
    ("CH", "CHF", "XSWX", "SW S VX", "SW SE VX"),
    ("CY", "EUR", "XCYS", "CY", "CY"),
    ("CZ", "CZK", "XPRA", "PR", "CP"),
    ("DE", "EUR", "XETR", "DE F", "GR GY"),
    ("DK", "DKK", "XCSE", "CO", "DC"),
    ("EE", "EUR", "XTAL", "TL", "ET"),
    ("ES", "EUR", "XMAD", "MC", "SM SQ"),
    ("FI", "EUR", "XHEL", "HE", "FH"),
    ("FR", "EUR", "XPAR", "PA", "FP"),
    ("GB", "GBp", "XLON", "L UK", "LN"),
    ("GR", "EUR", "ASEX", "AT", "GA"),
    ("HU", "HUF", "XBUD", "BD BU HU", "HB"),
    ("IE", "EUR", "XDUB", "IR I", "ID"),
    ("IS", "ISK", "XICE", "IC", "IR"),
    ("IT", "EUR", "XMIL", "MI", "IM"),
    ("LT", "EUR", "XLIT", "VS VL", "LH"),
    ("LU", "EUR", "XLUX", "LU", "LX"),
    ("LV", "EUR", "XRIS", "RG RI", "LR"),
    ("NL", "EUR", "XAMS", "AS", "NA"),
    ("NO", "NOK", "XOSL", "OL", "NO"),
    ("PL", "PLN", "XWAR", "WA", "PW"),
    ("PT", "EUR", "XLIS", "LS", "PL"),
    ("RO", "RON", "XBSE", "RO BX", "RO RE"),
    ("RU", "RUB", "XMOS", "ME MM", "RM RX"),
    ("SE", "SEK", "XSTO", "ST", "SS"),
    ("SI", "EUR", "XLJU", "LJ", "SV"),
    ("TR", "TRY", "XIST", "IS", "TI"),
    ("AE", "AED", "XDFM", "AE", "UH"),
    ("IL", "ILA", "XTAE", "TA", "IT"),
    ("SA", "SAR", "XSAU", "SR", "AB"),
    ("ZA", "ZAc", "XJSE", "JO J", "SJ"),
    ("AU", "AUD", "XASX", "AX", "AU AT"),
    ("CN", "CNY", "XSHG", "SS SZ SH", "CH CG CS"),
    ("HK", "HKD", "XHKG", "HK", "HK"),
    ("ID", "IDR", "XIDX", "JK", "IJ"),
    ("IN", "INR", "XBOM", "NS BO", "IN IB IS"),
    ("JP", "JPY", "XTKS", "T JP", "JP JT"),
    ("KR", "KRW", "XKRX", "KS KQ", "KS KP"),
    ("MY", "MYR", "XKLS", "KL", "MK"),
    ("NZ", "NZD", "XNZE", "NZ", "NZ"),
    ("PH", "PHP", "XPHS", "PS", "PM"),
    ("SG", "SGD", "XSES", "SI", "SP"),
    ("TH", "THB", "XBKK", "BK", "TB"),
    ("TW", "TWD", "XTAI", "TW TWO", "TT"),
    ("AR", "ARS", "XBUE", "BA", "AR"),
    ("BR", "BRL", "BVMF", "SA", "BZ"),
    ("CA", "CAD", "XTSE", "TO", "CN CT"),
    ("CL", "CLP", "XSGO", "SN", "CI"),
    ("MX", "MXN", "XMEX", "MX", "MM MF"),
    ("US", "USD", "XNYS", "N O OQ US", "US UN UW UQ"),
)
_INDICES = {
    ("USD", "XNYS"): "GSPC SPX SP500 SP500TR SPY DJI IXIC NDX BKX ACWI URTH MXWO MXWD",
    ("EUR", "XETR"): "STOXX STOXX50E STOXX600 SXXP SXXR SX5E SX7E SX7P GDAXI DAX",
    ("EUR", "XPAR"): "FCHI",
    ("EUR", "XMAD"): "IBEX",
    ("GBP", "XLON"): "FTSE UKX",
    ("CHF", "XSWX"): "SSMI",
    ("SEK", "XSTO"): "OMXS30",
    ("JPY", "XTKS"): "N225 NKY NKX TOPX TOPIX",
    ("HKD", "XHKG"): "HSI",
    ("CAD", "XTSE"): "GSPTSE",
    ("AUD", "XASX"): "AXJO",
}

_BY_SUFFIX = {code: Listing(*row[:3]) for row in _EXCHANGES for code in row[3].split()}
_BY_BLOOMBERG = {code: Listing(*row[:3]) for row in _EXCHANGES for code in row[4].split()}
_BY_INDEX = {name: Listing(None, *at) for at, names in _INDICES.items() for name in names.split()}

COUNTRY_OF_CALENDAR = {row[2]: row[0] for row in _EXCHANGES}
COUNTRY_OF_CURRENCY = {major(row[1]): row[0] for row in _EXCHANGES if row[1] not in ("EUR", "USD")}
"""Euros and dollars are left out, since vendors offer any bank's amounts in them."""

_OTHER_NAMES = {
    "uk": "GB",
    "united kingdom": "GB",
    "great britain": "GB",
    "el": "GR",
    "usa": "US",
    "united states of america": "US",
    "the netherlands": "NL",
    "czechia": "CZ",
    "south korea": "KR",
    "korea": "KR",
    "türkiye": "TR",
}
_THREE_LETTERS = (
    "AUT:AT BEL:BE CHE:CH CYP:CY CZE:CZ DEU:DE DNK:DK EST:EE ESP:ES FIN:FI FRA:FR GBR:GB GRC:GR "
    "HUN:HU IRL:IE ISL:IS ITA:IT LTU:LT LUX:LU LVA:LV NLD:NL NOR:NO POL:PL PRT:PT ROU:RO RUS:RU "
    "SWE:SE SVN:SI TUR:TR ARE:AE ISR:IL SAU:SA ZAF:ZA AUS:AU CHN:CN HKG:HK IDN:ID IND:IN JPN:JP "
    "KOR:KR MYS:MY NZL:NZ PHL:PH SGP:SG THA:TH TWN:TW ARG:AR BRA:BR CAN:CA CHL:CL MEX:MX"
)


def listing_of(ticker: str) -> Listing | None:
    """As in `BARC.L`, `BARC LN Equity` or `^GSPC`."""
    ticker = ticker.upper()
    if index := _BY_INDEX.get(ticker.removesuffix(" INDEX").lstrip("^.$")):
        return index
    if found := re.fullmatch(r"\S+ ([A-Z]{2})( EQUITY)?", ticker):
        return _BY_BLOOMBERG.get(found[1])
    found = re.fullmatch(r"\S+\.([A-Z]{1,3})", ticker)
    return _BY_SUFFIX.get(found[1]) if found else None


def country_code(text: str) -> str:
    """The two-letter code of a country's English name or code; other text as it is."""
    return _country_codes().get(text.strip().lower(), text.strip())


@cache
def european_countries() -> frozenset[str]:
    zoned = {row[0] for row in _zone_table("zone.tab") if row[2].startswith("Europe/")}
    return frozenset({*zoned, "IS", "CY", "FO"})


@cache
def _country_codes() -> dict[str, str]:
    codes = {word.lower(): row[0] for row in _zone_table("iso3166.tab") for word in row}
    return codes | _OTHER_NAMES | {pair[:3].lower(): pair[4:] for pair in _THREE_LETTERS.split()}


def _zone_table(name: str) -> list[list[str]]:
    """The time zone database lists every country, so no other library is needed for that."""
    lines = files("tzdata.zoneinfo").joinpath(name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]
