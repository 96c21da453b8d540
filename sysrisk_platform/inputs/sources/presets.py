"""Ready settings for `sysrisk init --preset`."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from sysrisk_platform.declarations import InputError, suggestion
from sysrisk_platform.settings.sources import CONTACT_VARIABLE, EXAMPLE_CONTACT

# Ticker, central index key at the SEC, name. Each has one class of common stock.
_US_BANKS = (
    ("JPM", 19617, "JPMorgan Chase"),
    ("BAC", 70858, "Bank of America"),
    ("C", 831001, "Citigroup"),
    ("WFC", 72971, "Wells Fargo"),
    ("GS", 886982, "Goldman Sachs"),
    ("MS", 895421, "Morgan Stanley"),
    ("USB", 36104, "U.S. Bancorp"),
    ("PNC", 713676, "PNC Financial Services"),
    ("TFC", 92230, "Truist Financial"),
    ("COF", 927628, "Capital One Financial"),
    ("BNY", 1390777, "Bank of New York Mellon"),
    ("STT", 93751, "State Street"),
    ("NTRS", 73124, "Northern Trust"),
    ("FITB", 35527, "Fifth Third Bancorp"),
    ("MTB", 36270, "M&T Bank"),
    ("HBAN", 49196, "Huntington Bancshares"),
    ("KEY", 91576, "KeyCorp"),
    ("RF", 1281761, "Regions Financial"),
    ("CFG", 759944, "Citizens Financial Group"),
)

_EUROPEAN_BANKS = """
    HSBA.L BARC.L LLOY.L NWG.L STAN.L BNP.PA ACA.PA GLE.PA DBK.DE CBK.DE SAN.MC BBVA.MC CABK.MC
    UCG.MI ISP.MI INGA.AS ABN.AS KBC.BR EBS.VI UBSG.SW NDA-FI.HE SEB-A.ST SHB-A.ST SWED-A.ST
    DANSKE.CO DNB.OL"""
_OTHER_GLOBAL_BANKS = """
    HSBA.L BARC.L STAN.L BNP.PA ACA.PA GLE.PA DBK.DE SAN.MC INGA.AS UBSG.SW RY.TO TD.TO 8306.T
    8316.T 8411.T 601398.SS 601939.SS 601288.SS 601988.SS 601328.SS"""
_GLOBAL_US_BANKS = ("JPM", "BAC", "C", "WFC", "GS", "MS", "BNY", "STT")
_BEFORE_FETCHING = "Yahoo's prices need `pip install yfinance`, and are for personal use only."
_CONTACT = (
    "The SEC wants your name and e-mail address, as `contact` in sysrisk.toml or in "
    f"${CONTACT_VARIABLE}."
)
_LACKING = (
    "No free source has CDS spreads, nor market caps and balance sheets outside the US. Measures "
    "from prices work at once; for SRISK, `sysrisk ingest` both under the same tickers."
)


@dataclass(frozen=True)
class Preset:
    companies: tuple[tuple[str, int, str], ...]
    """Those that file with the SEC."""
    others: str = ""
    index: str = "^GSPC"
    currencies: str = ""
    general: dict[str, Any] = field(default_factory=dict)
    """Keys at the top of sysrisk.toml."""

    @property
    def remarks(self) -> list[str]:
        return [
            _BEFORE_FETCHING,
            *[_CONTACT] * bool(self.companies),
            *[_LACKING] * bool(self.others),
        ]


# Gross derivatives swell the liabilities of Europe's accounts, so V-Lab asks less capital of them.
_RATIOS = {"Europe": 0.055}
PRESETS = {
    "us-banks": Preset(_US_BANKS),
    "european-banks": Preset(
        (),
        _EUROPEAN_BANKS,
        "^STOXX",
        "CHF DKK GBP NOK SEK USD",
        {"calendar": "XETR", "currency": "EUR", "capital_ratios": _RATIOS},
    ),
    "global-banks": Preset(
        tuple(bank for bank in _US_BANKS if bank[0] in _GLOBAL_US_BANKS),
        _OTHER_GLOBAL_BANKS,
        "ACWI",
        "CAD CHF CNY GBP JPY USD",
        {"currency": "USD", "capital_ratios": _RATIOS},
    ),
}


def find_preset(name: str) -> Preset:
    if name not in PRESETS:
        raise InputError(f"unknown preset '{name}'; {suggestion(name, PRESETS)}")
    return PRESETS[name]


def _array(key: str, names: list[str]) -> list[str]:
    listed = textwrap.fill(", ".join(f'"{name}"' for name in names), 80, break_on_hyphens=False)
    return [f"{key} = [", textwrap.indent(listed, "    "), "]"]


def preset_settings(name: str) -> str:
    """The sections to add to sysrisk.toml."""
    preset = find_preset(name)
    lines = [
        f"# The preset {name}. Its settings are described above, under [sources].",
        *(f"## {line}" for remark in preset.remarks for line in textwrap.wrap(remark, 96)),
        "[sources.yahoo]",
        *_array("tickers", [*(bank[0] for bank in preset.companies), *preset.others.split()]),
        f'indices = ["{preset.index}"]',
    ]
    if preset.currencies:
        lines += ["", "[sources.ecb]", *_array("currencies", preset.currencies.split())]
    if preset.companies:
        lines += ["", "[sources.fred]", "", "[sources.edgar]", f'# contact = "{EXAMPLE_CONTACT}"']
        lines += ["", "[sources.edgar.companies]"]
        lines += [f"{ticker} = {key}  # {company}" for ticker, key, company in preset.companies]
    return "\n".join(lines) + "\n"
