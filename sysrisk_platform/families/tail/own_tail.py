"""Each bank's own tail, week by week."""

import math
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output
from sysrisk_platform.engine.history import History
from sysrisk_platform.models.extremes import TailRule, Verdict, count_pairs, fit_hill
from sysrisk_platform.models.numerics import DataError, Floats

from .bases import Losses, each_basis, explain, tail_rule, window_weeks
from .settings import TailSettings
from .tables import TAIL_INDEX

_LARGEST_LOG = 700.0


def measure_own_tail(history: History) -> Output:
    rule, weeks = tail_rule(history), window_weeks(history)
    probability = history.settings(TailSettings).extreme_probability
    rows: list[dict[str, Any]] = []
    fits = []
    for losses in each_basis(history):
        ends = losses.rows_of(weeks)
        ends = ends[~np.isnan(losses.values[ends]).all(axis=1)]
        model = f"hill_{losses.basis}"
        if not len(ends):
            fits.append(Fit(model, "skipped", f"no {losses.source} at a week's end in this window"))
            continue
        verdicts = count_pairs(losses.values, ends + 1, np.ones((len(ends), 1), bool), rule)[0]
        found = []
        for end, verdict in zip(ends, verdicts.ravel().tolist(), strict=True):
            period = losses.values[max(0, end + 1 - rule.days) : end + 1, 0]
            found.append(_estimate(period[~np.isnan(period)], verdict, rule, probability))
            rows.append({"date": losses.days[end], "basis": losses.basis, **found[-1]})
        if sizes := [row["n_days"] for row in found if "hill_index" in row]:
            fits.append(Fit(model, "ok", _missed_weeks(losses, weeks), max(sizes)))
        else:
            fits.append(Fit(model, "skipped", found[0]["reason"]))
    names = [name for name in TAIL_INDEX.column_names if name != "bank"]
    return Output(fits, {TAIL_INDEX: {name: [row.get(name) for row in rows] for name in names}})


def _missed_weeks(losses: Losses, weeks: pd.DatetimeIndex) -> str | None:
    """Gaps get no dated row of their own, since on the day they look just like an exit."""
    quoted = losses.days[~np.isnan(losses.values[:, 0])]
    missed = weeks[(weeks > quoted[0]) & (weeks < quoted[-1])].difference(quoted)
    if missed.empty:
        return None
    return f"no rows for weeks with no quote on their last day: {', '.join(missed.astype(str))}"


def _estimate(values: Floats, verdict: int, rule: TailRule, probability: float) -> dict[str, Any]:
    row: dict[str, Any] = {"n_days": len(values), "extreme_probability": probability}
    if verdict != Verdict.COMPARED:
        return {**row, "reason": explain(verdict, rule)}
    try:
        fit = fit_hill(values, rule.k_among(len(values)))
        row.update(
            k=fit.k,
            threshold=fit.threshold,
            hill_index=fit.tail_index,
            hill_index_se=fit.std_error,
            log_tail_scale=fit.log_scale,
            tail_scale=fit.scale if abs(fit.log_scale) < _LARGEST_LOG else math.nan,
        )
        # Nearly stale quotes put the threshold just above zero, and the extrapolation explodes.
        if fit.tail_index <= 1:
            return {**row, "reason": "no extreme VaR: a tail index of 1 or less has no finite mean"}
        return {**row, "extreme_value_at_risk": fit.value_at_risk(probability)}
    except DataError as error:
        return {**row, "reason": str(error)}
