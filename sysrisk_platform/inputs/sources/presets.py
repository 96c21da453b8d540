"""Ready settings for `sysrisk init --preset`."""

import textwrap

from sysrisk_platform.errors import InputError
from sysrisk_platform.settings import suggestion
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

PRESETS = {"us-banks": _US_BANKS}


def preset_settings(name: str) -> str:
    """The sections to add to sysrisk.toml."""
    if name not in PRESETS:
        raise InputError(f"unknown preset '{name}'; {suggestion(name, PRESETS)}")
    banks = PRESETS[name]
    tickers = ", ".join(f'"{ticker}"' for ticker, _, _ in banks)
    lines = [
        f"# The preset {name}. Its settings are described above, under [sources].",
        "[sources.fred]",
        "",
        "[sources.yahoo]",
        "## Yahoo's data is for personal use only.",
        "tickers = [",
        textwrap.indent(textwrap.fill(tickers, 80), "    "),
        "]",
        "",
        "[sources.edgar]",
        f"## The SEC requires your name and e-mail address: here, or in {CONTACT_VARIABLE}.",
        f'# contact = "{EXAMPLE_CONTACT}"',
        "",
        "[sources.edgar.companies]",
        *(f"{ticker} = {key}  # {company}" for ticker, key, company in banks),
    ]
    return "\n".join(lines) + "\n"
