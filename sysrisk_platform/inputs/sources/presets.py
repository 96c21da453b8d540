"""Ready settings for `sysrisk init --preset`."""

from sysrisk_platform.errors import InputError
from sysrisk_platform.settings import suggestion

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
    ("STT", 93751, "State Street"),
    ("NTRS", 73124, "Northern Trust"),
    ("FITB", 35527, "Fifth Third Bancorp"),
    ("MTB", 36270, "M&T Bank"),
    ("HBAN", 49196, "Huntington Bancshares"),
    ("KEY", 91576, "KeyCorp"),
    ("RF", 1281761, "Regions Financial"),
    ("CFG", 759944, "Citizens Financial Group"),
)
