"""Weekly joint-failure probabilities and the Risk-Stability Index."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Table
from sysrisk_platform.engine.family import SYSTEM, Fit, Output
from sysrisk_platform.engine.history import History
from sysrisk_platform.models.extremes import (
    TailDependence,
    TailRule,
    Verdict,
    mean_over_others,
    rolling_dependence,
    verdicts,
)

from ..pairs import kept_pairs
from .bases import NO_OTHER_BANK, Losses, each_basis, explain, reasons, tail_rule, window_weeks
from .tables import RISK_STABILITY, TAIL_DEPENDENCE, TAIL_SKIPS

_Rows = dict[str, Any]


def measure_pairs(history: History) -> Output:
    rule, weeks = tail_rule(history), window_weeks(history)
    rows: dict[Table, list[_Rows]] = defaultdict(list)
    fits = []
    for losses in each_basis(history):
        model, ends = f"rsi_{losses.basis}", losses.rows_of(weeks)
        if np.isnan(losses.values[ends]).all():
            fits.append(Fit(model, "skipped", f"no {losses.source} at a week's end in this window"))
            continue
        most_days, skips = 0, []
        for part, result in rolling_dependence(losses.values, ends, rule):
            dates = weeks[part].to_numpy("datetime64[D]")
            pairs = _pair_rows(history, result, dates, losses)
            most_days = max(most_days, int(pairs["n_days"].max(initial=0)))
            rows[TAIL_DEPENDENCE].append(pairs)
            rows[RISK_STABILITY].append(_bank_rows(result, dates, losses))
            rows[TAIL_SKIPS].append(_pair_skips(result, dates, losses, rule))
            skips.append(_bank_skips(result, dates, losses, rule))
        rows[TAIL_SKIPS] += skips
        if most_days:
            fits.append(Fit(model, n_obs=most_days))
        else:
            first = next(reason for skipped in skips for reason in skipped["reason"])
            fits.append(Fit(model, "skipped", f"no pair of banks can be compared; {first}"))
    return Output(fits, dict(rows))


def _pair_keys(where: tuple[np.ndarray, ...], dates: np.ndarray, losses: Losses) -> _Rows:
    week, bank, other = where
    return {
        "date": dates[week],
        "basis": losses.basis,
        "bank": losses.tickers(bank),
        "other": losses.tickers(other),
    }


def _pair_rows(
    history: History, result: TailDependence, dates: np.ndarray, losses: Losses
) -> _Rows:
    compared = (verdicts(result) == Verdict.COMPARED) & ~np.eye(len(losses.banks), dtype=bool)
    compared = kept_pairs(history, np.where(compared, result.cpjf, np.nan))
    return {
        **_pair_keys(np.nonzero(compared), dates, losses),
        **{
            name: getattr(result, name)[compared]
            for name in ("cpjf", "n_days", "distress_days", "joint_days")
        },
    }


def _bank_rows(result: TailDependence, dates: np.ndarray, losses: Losses) -> _Rows:
    week, bank = where = np.nonzero(result.n_others)
    return {
        "date": dates[week],
        "basis": losses.basis,
        "bank": losses.tickers(bank),
        **{
            name: getattr(result, name)[where]
            for name in ("rsi", "rsi_share", "rsi_share_floor", "n_others")
        },
        "mean_cpjf": mean_over_others(result.cpjf)[where],
    }


def _pair_skips(result: TailDependence, dates: np.ndarray, losses: Losses, rule: TailRule) -> _Rows:
    """Pairs of banks that each have a tail alone, but not on the days they share."""
    verdict = verdicts(result)
    usable = verdict.diagonal(axis1=1, axis2=2) == Verdict.COMPARED
    where = np.nonzero(usable[:, :, None] & usable[:, None, :] & (verdict != Verdict.COMPARED))
    return {
        **_pair_keys(where, dates, losses),
        "n_days": result.n_days[where],
        "reason": reasons(verdict[where], rule),
    }


def _bank_skips(result: TailDependence, dates: np.ndarray, losses: Losses, rule: TailRule) -> _Rows:
    """One row for a quoted bank with no index, in place of one for each of its pairs."""
    own = verdicts(result).diagonal(axis1=1, axis2=2)
    week, bank = np.nonzero((own != Verdict.ABSENT) & (result.n_others == 0))
    texts = [NO_OTHER_BANK, explain(Verdict.TOO_FEW_DAYS, rule), explain(Verdict.NO_TAIL, rule)]
    return {
        "date": dates[week],
        "basis": losses.basis,
        "bank": losses.tickers(bank),
        "other": SYSTEM,
        "n_days": result.n_days[week, bank, bank],
        "reason": pd.Categorical.from_codes(own[week, bank], texts),
    }
