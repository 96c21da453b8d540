"""The conventions of the US panel's workbook, the layout of Belluzzo's Systemic Risk toolbox."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .job import Job
from .naming import macro_name
from .sheets import Sheet
from .tracks import Track
from .units import IN_MILLIONS
from .vocabulary import Field, key

# A listed bank turns over 0.01% to 10% of its value in a day; this is the geometric middle.
_USUAL_TURNOVER = 0.003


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


def in_scale_of_caps(tracks: list[Track], caps: pd.DataFrame | None, job: Job) -> list[Track]:
    """The layout states no scale for money traded, and the US panel's differs from its caps'."""
    if job.options.kind == "volumes" and job.options.unit:
        return [replace(track, field=Field("traded_value")) for track in tracks]
    unit, traded = "thousands", np.concatenate([track.values for track in tracks])
    if caps is not None and (traded > 0).any():
        turnover = np.median(traded[traded > 0]) / caps["market_cap"].median()
        gap = np.log10(turnover / _USUAL_TURNOVER)
        unit = min(IN_MILLIONS, key=lambda unit: abs(gap + IN_MILLIONS[unit]))
    job.note(f"volumes are money traded, taken to be in {unit}; --as volumes --unit overrules that")
    return [replace(t, field=Field("traded_value"), facts={"unit": unit}) for t in tracks]
