"""Money traded, in millions: as given, or shares times the price at which they traded."""

from functools import partial

import numpy as np
import pandas as pd

from .amounts import in_millions, times_price
from .prices import PRICE_FIELDS, closes
from .series import Series, as_written
from .tracks import Track
from .units import IN_MILLIONS, shifted
from .vocabulary import SHARE_VOLUMES

VOLUME_FIELDS = ("volume", "traded_value")


def _million_shares(track: Track) -> np.ndarray:
    """--unit and a title speak of the file's money, so only the column's own words count."""
    stated = (track.source.numbers.unit, *track.source.own_units)
    unit = next((unit for unit in stated if unit in IN_MILLIONS), "units")
    return shifted(as_written(track), IN_MILLIONS[unit])


def volume_rows(series: Series) -> pd.DataFrame | None:
    job = series.job
    priced = bool(series.holding(*set(PRICE_FIELDS) - {"value"}))
    counts = [track for track in series.holding("volume") if not track.source.header_currency]
    volumes = None
    close = closes(series) if priced and counts else None
    if (
        close is not None
        and (shares := series.first("volume", convert=_million_shares)) is not None
    ):
        job.note("volumes are shares traded times the unadjusted close")
        volumes = times_price(series, shares, close[close > 0])
    # Beside prices, money traded comes in any scale, lakhs among them: it must state its own.
    stated = all(track.unit(IN_MILLIONS) for track in series.holding("traded_value"))
    if volumes is None and (not priced or stated or job.options.kind == "volumes"):
        in_shares = any(t.source.heading.word in SHARE_VOLUMES for t in counts)
        fields = ("traded_value",) if in_shares or (priced and counts) else VOLUME_FIELDS[::-1]
        volumes = series.first(*fields, convert=partial(in_millions, "volume_unit"))
    if volumes is None:
        if counts and not series.read:
            job.note(
                "volumes left out, as no unadjusted close turns shares into money", series.name
            )
        return None
    series.require_positive(volumes, "volume")
    return pd.DataFrame({"volume": volumes}) if volumes.any() else None
