"""The conventions of the US panel's workbook, the layout of Belluzzo's Systemic Risk toolbox."""

from dataclasses import replace

from sysrisk_platform.inputs.files.job import Job
from sysrisk_platform.inputs.files.naming import macro_name
from sysrisk_platform.inputs.files.sheets import Sheet
from sysrisk_platform.inputs.files.tracks import Track
from sysrisk_platform.inputs.files.vocabulary import key


def is_panel(sheets: list[Sheet]) -> bool:
    """Its prices are in a sheet `Shares`; beside a sheet of prices, that would be share counts."""
    names = {key(sheet.name) for sheet in sheets}
    return "shares" in names and not names & {"prices", "price", "shareprices", "stockprices"}


def with_conventions(found: dict[str, list[Track]], job: Job) -> None:
    """The first price is the market's, and the first column of `CDS` the risk-free rate."""
    prices = found.get("prices", [])
    if len({track.name for track in prices}) > 1:
        market = prices[0].name
        found["prices"] = [track for track in prices if track.name != market]
        found.setdefault("market", []).extend(t for t in prices if t.name == market)
        job.note("the first column of prices is the market index", market)

    macro = [
        replace(track, name="term_spread") if key(track.name) == "yieldspread" else track
        for track in found.get("macro", [])
    ]
    spreads = found.get("cds", [])
    # RF is also a bank's ticker, but no spread in basis points stays below 1.
    if spreads and key(spreads[0].name) in ("rf", "riskfree", "riskfreerate"):
        if not (abs(spreads[0].values) >= 1).any():
            rate = spreads.pop(0)
            missing = {"risk_free", "tbill_3m"} - {macro_name(track.name) for track in macro}
            for name in sorted(missing):
                macro.append(replace(rate, name=name, aliases=(), facts={"unit": "decimal"}))
                job.note(f"'{rate.name}' in the sheet of spreads is a rate, read as", name)
    if macro:
        found["macro"] = macro
