"""Rules on how a series moves. A crash can look like any of these faults, so most only warn."""

import numpy as np
import pandas as pd

from sysrisk_platform.inputs.vintages import SPLITS

from .series import SeriesRows
from .suite import Rule

# Below the step from pounds to pence, and above Lehman's last day (17) and common splits.
UNIT_STEP = np.log(70)
_NEARBY_DAYS = 5
_SHORTEST_COPY = 20


def positive(series: SeriesRows, column: str) -> Rule:
    return Rule(
        "positive",
        "error",
        f"No {column} is zero.",
        series.value == 0,
        lambda row: f"{series.name(row)} on {series.day[row]}: {column} is 0",
        "Leave a missing value empty, and end a series at its last quote.",
        series=series.code,
        day=series.day,
    )


def unit_changes(series: SeriesRows) -> Rule:
    return Rule(
        "unit_changes",
        "warning",
        "No series changes its unit.",
        np.abs(series.log_change),
        series.move,
        "This looks like a change of unit. Ingest the whole series again in one unit.",
        limit=UNIT_STEP,
        series=series.code,
        day=series.day,
    )


def _split_like(series: SeriesRows) -> np.ndarray:
    """A move by a round ratio among calm days; the days around a crash are wild too."""
    size = np.abs(series.log_change)
    flags = np.zeros(len(size), bool)
    rows = np.flatnonzero(size > SPLITS[0] - 0.05)
    offsets = np.delete(np.arange(-_NEARBY_DAYS, _NEARBY_DAYS + 1), _NEARBY_DAYS)
    around = np.clip(rows[:, None] + offsets, 0, len(size) - 1)
    usable = (series.code[around] == series.code[rows, None]) & (around != rows[:, None])
    nearby = np.where(usable, np.nan_to_num(size[around]), 0).sum(axis=1)
    calm = nearby / np.maximum(usable.sum(axis=1), 1) < np.minimum(size[rows] ** 2 / 10, 0.05)
    round_ratio = np.abs(size[rows, None] - SPLITS).min(axis=1) < 0.05
    flags[rows] = calm & round_ratio & (series.days_apart[rows] <= 7)
    return flags


def price_jumps(series: SeriesRows) -> list[Rule]:
    split_like = _split_like(series)
    splits = Rule(
        "splits",
        "warning",
        "No price jumps as it would at a split.",
        split_like,
        series.move,
        "The models take this for a real return. If it is a split and no crash, ingest the whole "
        "series again, adjusted for splits.",
        series=series.code,
        day=series.day,
    )
    return [splits, jumps(series, 2, ~split_like)]


def jumps(series: SeriesRows, factor: float, among: np.ndarray | bool = True) -> Rule:
    size = np.abs(series.log_change)
    return Rule(
        "jumps",
        "warning",
        f"Nothing else moves by a factor above {factor:g} in a day.",
        np.where(among & (size <= UNIT_STEP) & (series.days_apart <= 7), size, 0),
        series.move,
        "Such moves happen in a crisis and are used as they are. If one is a misprint, ingest the "
        "right value.",
        limit=np.log(factor),
        series=series.code,
        day=series.day,
    )


def stale(series: SeriesRows, longest: int, consequence: str) -> Rule:
    starts = np.flatnonzero(series.first | (series.step(series.value) != 0))
    lengths = np.diff(starts, append=len(series.value))
    return Rule(
        "stale",
        "warning",
        f"No value stands for more than {longest} trading days.",
        lengths,
        lambda run: (
            f"{series.name(starts[run])} stays at {series.value[starts[run]]:.6g} for "
            f"{lengths[run]:,} days from {series.day[starts[run]]}"
        ),
        f"{consequence} Remove values that were carried forward, or use a livelier source.",
        limit=longest,
        series=series.code[starts],
        day=series.day[starts + lengths - 1],
    )


def smoothed(series: SeriesRows) -> Rule:
    # Ranks, so that two crash days in a row do not pass for smoothing.
    changes = pd.Series(np.where(series.days_apart <= 5, series.log_change, np.nan))
    ranks = changes.groupby(series.code).rank()
    centred = (ranks - ranks.groupby(series.code).transform("mean")).to_numpy()
    products = series.total(centred * np.roll(centred, 1))
    correlation = products / np.maximum(series.total(centred**2), 1)
    return Rule(
        "smoothed",
        "warning",
        "No series looks smoothed.",
        np.where(series.total(ranks.notna().to_numpy()) >= 120, correlation, 0),
        lambda s: f"{series.names[s]}'s daily changes have autocorrelation {correlation[s]:.2f}",
        "These quotes look averaged or interpolated, so results from their daily changes "
        "understate volatility and joint distress. Use unsmoothed quotes if you can.",
        limit=0.35,
    )


def copies(series: SeriesRows) -> Rule:
    """Two series that move alike to the last digit on most days that the shorter one has."""
    moved = series.where(series.step(series.value) != 0)
    digests = pd.util.hash_array(moved.value) ^ pd.util.hash_array(moved.day.astype(np.int64))
    repeats = pd.Series(digests).duplicated(keep=False).to_numpy()
    rows = pd.DataFrame({"copy": moved.code[repeats], "digest": digests[repeats]})
    rows["original"] = rows.groupby("digest")["copy"].transform("min")
    days = rows[rows["copy"] != rows["original"]].groupby(["copy", "original"]).size()
    pairs = days[days >= _SHORTEST_COPY].index.to_frame().to_numpy()
    spans = pd.Series(moved.day).groupby(moved.code)
    first, last = spans.min(), spans.max()
    overlap = [
        np.sum((moved.code == a) & (moved.day >= first[b]) & (moved.day <= last[b]))
        for a, b in pairs
    ]
    return Rule(
        "copies",
        "warning",
        "No two series are the same.",
        days[days >= _SHORTEST_COPY].to_numpy() > 0.8 * np.array(overlap),
        lambda pair: "{} equals {}".format(*series.names[pairs[pair]]),
        "One bank under two names counts twice in the system. `sysrisk rename OLD NEW` merges "
        "them; if they are two banks, check the file's columns.",
    )


def usual_level(series: SeriesRows, low: np.ndarray, high: np.ndarray, advice: str) -> Rule:
    """Each series' median size against its own bounds."""
    median = series.statistic(np.abs(series.value), "median")
    return Rule(
        "units",
        "warning",
        "Every series is at a level that fits its unit.",
        (median < low) | (median > high),
        lambda s: f"{series.names[s]} is typically {median[s]:.4g}",
        advice,
    )
