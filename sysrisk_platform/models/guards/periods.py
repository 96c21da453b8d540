"""Telling the order in time of an index, however its dates are written."""

import re
from datetime import date

import numpy as np
import pandas as pd

from sysrisk_platform.models.numerics import DataError

_NUMBERED = re.compile(r"(\d{4})[-_ ]?[mqwh][-_ ]?(\d\d?)", re.IGNORECASE)
_NUMBERED_FIRST = re.compile(r"[mqwh](\d\d?)[-_ /]?(\d{4})", re.IGNORECASE)
_DAYS = ("%m-%d-%Y", "%d-%m-%Y", "%m-%d-%y", "%d-%m-%y", "%Y-%m-%d")
_WORDED = ("%d-%b-%Y", "%d-%b-%y", "%b-%d-%Y", "%d-%B-%Y", "%B-%d-%Y", "%d%b%Y")
_MONTHS = ("%m-%Y", "%b-%Y", "%B-%Y", "%b-%y")


def as_periods(index: pd.Index, name: str) -> pd.Index | None:
    """Labels that sort in order of time, or None if the index holds no dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        if index.hasnans:
            raise DataError(f"{name} has a row without a date; drop it")
        return index
    if len(index) and all(isinstance(label, date) for label in index[:1]):
        return pd.DatetimeIndex(index)
    if not len(index) or not isinstance(index[0], str):
        return None
    texts = [str(label).strip() for label in index]
    for pattern, (year, part) in ((_NUMBERED, (1, 2)), (_NUMBERED_FIRST, (2, 1))):
        found = [match for text in texts if (match := pattern.fullmatch(text))]
        if len(found) == len(texts):
            return pd.Index([100 * int(match[year]) + int(match[part]) for match in found])
    return _only_reading(_readings(texts), name)


def _readings(texts: list[str]) -> list[pd.DatetimeIndex]:
    dashed = [re.sub(r"[/., ]+", "-", text) for text in texts]
    attempts = [(texts, "ISO8601"), *((dashed, f) for f in (*_DAYS, *_WORDED, *_MONTHS))]
    readings = []
    for labels, spelling in attempts:
        try:
            readings.append(pd.to_datetime(labels, format=spelling, utc=True).tz_localize(None))
        except ValueError:
            continue
    return readings


def _only_reading(readings: list[pd.DatetimeIndex], name: str) -> pd.DatetimeIndex | None:
    if len({np.argsort(days, kind="stable").tobytes() for days in readings}) > 1:
        raise DataError(
            f"{name} has text dates that could be day-first or month-first, in different orders; "
            "convert them with pandas.to_datetime"
        )
    return readings[0] if readings else None
