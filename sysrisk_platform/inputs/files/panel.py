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
    """The first price is the market's, and the yield spread is our term spread."""
    prices = found.get("prices", [])
    if len({track.name for track in prices}) > 1:
        market = prices[0].name
        found["prices"] = [track for track in prices if track.name != market]
        found.setdefault("market", []).extend(t for t in prices if t.name == market)
        job.note("the first column of prices is the market index", market)
    found["macro"] = [
        replace(track, name="term_spread") if key(track.name) == "yieldspread" else track
        for track in found.get("macro", [])
    ]


def set_rate_apart(found: dict[str, list[Track]], job: Job) -> None:
    """The first column of `CDS` is the risk-free rate as a decimal, also in a copy of that sheet.

    RF is a bank's ticker too, but no spread in basis points stays below 1.
    """
    spreads = found.get("cds", [])
    if not spreads or key(spreads[0].name) not in ("rf", "riskfree", "riskfreerate"):
        return
    beside_basis_points = any((track.values > 5).any() for track in spreads[1:])
    if (abs(spreads[0].values) >= 1).any() or not beside_basis_points:
        return
    rate, macro = spreads.pop(0), found.setdefault("macro", [])
    for name in sorted({"risk_free", "tbill_3m"} - {macro_name(track.name) for track in macro}):
        macro.append(replace(rate, name=name, aliases=(), facts={"unit": "decimal"}))
        job.note(f"'{rate.name}' among the spreads is a rate, read as", name)
