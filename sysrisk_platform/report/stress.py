"""How stressed the system is: every gauge against its own history, and their mean."""

from typing import Any

import pandas as pd

from sysrisk_platform.families import all_families

from .formats import format_and_unit
from .snapshot import Snapshot

_FEWEST_WEEKS = 26
# A gauge that is monthly, or a little late, still counts.
_LIFE_IN_WEEKS = 5


def _weekly(rows: pd.DataFrame) -> pd.DataFrame:
    """Weeks x gauges. Weeks end on Saturday."""
    sound = rows[rows["converged"]].pivot(index="date", columns="measure", values="value")
    return sound.groupby(pd.Grouper(freq="W-SAT")).last().ffill(limit=_LIFE_IN_WEEKS)


def _percentile(value: float, history: pd.Series) -> float:
    known = history.dropna()
    if pd.isna(value) or len(known) < _FEWEST_WEEKS:
        return float("nan")
    return float((known < value).mean() + (known == value).mean() / 2)


def _or_none(value: float) -> float | None:
    return None if pd.isna(value) else float(value)


def system_stress(snapshot: Snapshot, failing: dict[str, str]) -> dict[str, Any]:
    rows = snapshot.database.sql("FROM gauges ORDER BY date").df()
    if not rows["converged"].any():
        return {"gauges": [], "level": None}
    weeks, latest = _weekly(rows), rows.groupby("measure").last()
    before = {row["measure"]: row["value"] for row in snapshot.rows("FROM gauges_before")}
    families = {g.name: family.name for family in all_families() for g in family.gauges}
    gauges = [
        {
            "name": gauge.name,
            "label": gauge.label,
            "meaning": gauge.meaning,
            "format": format_and_unit(gauge.unit)[0],
            "date": (last := latest.loc[gauge.name])["date"].date(),
            "value": float(last["value"]),
            "converged": bool(last["converged"]),
            "previous": before.get(gauge.name),
            "percentile": _or_none(_percentile(last["value"], weeks.get(gauge.name, pd.Series()))),
        }
        for family in all_families()
        for gauge in family.gauges
        if gauge.name in latest.index
    ]
    counted = [n for n in weeks if n not in failing and weeks[n].count() >= _FEWEST_WEEKS]
    return {"gauges": gauges, **_overall(weeks[counted], before, families)}


def _overall(
    weeks: pd.DataFrame, before: dict[str, float], families: dict[str, str]
) -> dict[str, Any]:
    """Percentiles are averaged within a family and then across families, as in the consensus."""

    def mean(percentiles: pd.DataFrame) -> pd.Series:
        return percentiles.groupby(families).mean().mean()

    if weeks.empty:
        return {"level": None}
    history = mean(((weeks.rank() - 0.5) / weeks.count()).T).dropna()
    earlier = {name: _percentile(before.get(name, float("nan")), weeks[name]) for name in weeks}
    return {
        "level": _or_none(_percentile(history.iloc[-1], history)),
        "previous": _or_none(_percentile(mean(pd.Series(earlier).to_frame()).iloc[0], history)),
        "n_gauges": weeks.shape[1],
        "weeks": [week.date() for week in history.index],
        "history": history.round(3).tolist(),
    }
