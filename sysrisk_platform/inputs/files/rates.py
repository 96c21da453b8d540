"""CDS spreads in basis points, and macro series with rates in percent."""

import re

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.tables import KNOWN_SERIES

from .job import Job, listed
from .long_tables import FIVE_YEARS
from .series import Series
from .tracks import Track
from .units import IN_BASIS_POINTS, shifted
from .vocabulary import MARKIT_SPREADS, key

SPREAD_FIELDS = ("spread", "quote", "close", "value")
MACRO_FIELDS = ("value", "close", "quote", "adjusted", "spread")

# As a word, at the end of one (`Spread10y`), or inside a RIC (`CSGN5YEUAM=R`).
_TENOR = re.compile(
    r"(?<![\d.])(\d\d?)(?: ?(y)(?:r|ears?)?(?![a-z])|(m)(?![a-z])|([ym])[a-z]{3,4}=)", re.IGNORECASE
)
_FEWEST_BASIS_POINTS, _LARGEST_DECIMAL = 3, 0.1


def five_year_tracks(tracks: list[Track], job: Job) -> list[Track]:
    def tenors(track: Track) -> set[str]:
        if stated := key(track.facts.get("tenor", "")):
            return {"5y" if stated in FIVE_YEARS else stated}
        texts = [track.name, *track.source.heading.context]
        texts = [text for text in texts if text != "3M" or len(texts) > 2]  # A company, too.
        return {"".join(parts).lower() for text in texts for parts in _TENOR.findall(text)}

    found = [(track, tenors(track)) for track in tracks]
    others = [track for track, stated in found if stated and not stated & {"5y", "60m"}]
    spreads = [track for track in others if track.holds in SPREAD_FIELDS]
    kept = [track for track in tracks if track not in others]
    if spreads and not any(track.holds in SPREAD_FIELDS for track in kept):
        tenor = listed(sorted({t for _, stated in found for t in stated}))
        raise InputError(f"its spreads are for {tenor}, and the models need five-year ones")
    if spreads:
        job.note("spreads left out for their tenor", *(t.name or t.label for t in spreads))
    return kept


def spread_unit(everyone: list[Series]) -> str:
    """For the columns that state none; judged on all together, as one bank may be distressed."""
    sources = {
        track.source
        for series in everyone
        for field in [next((f for f in SPREAD_FIELDS if series.holding(f)), "")]
        for track in series.holding(field)
        if not track.unit(IN_BASIS_POINTS)
    }
    values = np.concatenate([[], *(source.numbers.values for source in sources)])
    if not (values > 0).any() or (usual := np.median(values[values > 0])) >= _FEWEST_BASIS_POINTS:
        return "bp"
    if usual < _LARGEST_DECIMAL and all(s.heading.word in MARKIT_SPREADS for s in sources):
        return "decimal"
    raise InputError(
        f"the spreads are around {usual:.3g}, which is too small for basis points. Give their "
        "unit with --unit percent, --unit decimal or --unit bp"
    )


def spread_rows(series: Series, usual_unit: str) -> pd.DataFrame | None:
    def in_basis_points(track: Track) -> np.ndarray:
        unit = track.unit(IN_BASIS_POINTS) or usual_unit
        series.job.note("spreads read as", "basis points" if unit == "bp" else unit)
        power = IN_BASIS_POINTS[unit]
        # Rounded, so that 0.07% is 7 and not 7.000000000000001.
        return shifted(track.values, power).round(10) if power else track.values

    spreads = series.first(*SPREAD_FIELDS, convert=in_basis_points)
    if spreads is None:
        bid, ask = (series.first(side, convert=in_basis_points) for side in ("bid", "ask"))
        if bid is None or ask is None:
            return None
        spreads = ((bid + ask) / 2).dropna()
        series.job.note("spreads are the midpoints of bid and ask", series.name)
    text = " ".join([series.name, *(t.facts.get("seniority", "") for t in series.tracks)])
    if re.search(r"\bsub(lt2)?\b", text, re.IGNORECASE):
        series.job.note("spreads on subordinated debt, which run above senior ones", series.name)
    series.count_gaps(spreads)
    return pd.DataFrame({"spread_bp": series.positive(spreads, "spread")})


def macro_rows(series: Series) -> pd.DataFrame | None:
    def in_percent(track: Track) -> np.ndarray:
        unit = track.unit(IN_BASIS_POINTS) or "percent"
        if unit == "percent" or series.name in ("vix", "stress_index"):
            return track.values
        series.job.note(f"converted from {unit} to percent", series.name)
        return shifted(track.values, IN_BASIS_POINTS[unit] - IN_BASIS_POINTS["percent"])

    values = series.first(*MACRO_FIELDS, convert=in_percent)
    if values is None:
        return None
    series.count_gaps(values)
    known = series.name in KNOWN_SERIES
    return pd.DataFrame({"value": at_period_ends(series, values) if known else values})


def at_period_ends(series: Series, values: pd.Series) -> pd.Series:
    """FRED dates a month's average by its first day, when nobody knew it."""
    days = values.index
    if len(days) <= 2 or not days.is_month_start.all():
        return values
    period = pd.offsets.QuarterEnd() if days.is_quarter_start.all() else pd.offsets.MonthEnd()
    series.job.note("monthly, quarterly or yearly values moved to their period's end", series.name)
    return values.set_axis(days + (pd.offsets.YearEnd() if days.is_year_start.all() else period))
