"""Buckets and rank probabilities, from comparing the banks draw by draw."""

from dataclasses import replace
from typing import Any

import numpy as np

from sysrisk_platform.engine.family import Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.families.pairs import PAIR_LIMIT, kept_ranks
from sysrisk_platform.families.srisk.settings import SriskSettings
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.sampling import rank_rows

from .fitting import FIT_STAGE, MARKET_STAGE
from .measuring import PAIR_SIGNALS, SMOOTH, Draws, bank_draws, floor_of
from .tables import BUCKETS, BUCKETS_SMOOTH, MEASURES


def rank(history: History) -> Output:
    """Filters the banks again: storing their daily draws would take a gigabyte for 20 banks."""
    states = history.states_by_bank(FIT_STAGE)
    by_bank: dict[str, dict[str, Any]] = {}
    for bank, state in sorted(states.items()):
        try:
            draws = bank_draws(_as_seen_by(bank, history), state)
        except Skip:
            continue
        # Single precision halves the gigabytes of a thousand banks, and moves no rank that matters.
        by_bank[bank] = {
            name: (draws[name][0], draws[name][1].astype(np.float32))
            for name in (*MEASURES, SMOOTH)
        }
    if not by_bank:
        raise Skip("no bank has a posterior in this window")
    unconverged = {bank for bank in by_bank if not states[bank]["converged"]}
    ranks = kept_ranks(history)
    rows = {
        name: _bucket_rows(
            name, {bank: own.pop(name) for bank, own in by_bank.items()}, unconverged, ranks
        )
        for name in (*MEASURES, SMOOTH)
    }
    plain = [{"measure": name, **rows[name]} for name in MEASURES if rows[name]]
    return Output(rows={BUCKETS: plain, BUCKETS_SMOOTH: [rows[SMOOTH]] if rows[SMOOTH] else []})


def _as_seen_by(bank: str, history: History) -> History:
    signals = dict(history.signals)
    for signal in PAIR_SIGNALS:
        panel = history[signal.all_banks]
        signals[signal.name, False] = panel.reindex(columns=[bank])[bank].dropna()
    return replace(history, bank=bank, signals=signals)


def _bucket_rows(
    name: str, by_bank: Draws, unconverged: set[str], ranks: int | None
) -> dict[str, Any]:
    by_day: dict[Any, dict[str, Floats]] = {}
    for bank, (days, values) in by_bank.items():
        for day, draws in zip(days.to_numpy(), values, strict=True):
            by_day.setdefault(day, {})[bank] = draws
    parts = [_day_rows(name, day, draws, unconverged, ranks) for day, draws in by_day.items()]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]} if parts else {}


def _day_rows(
    name: str, day: Any, draws: dict[str, Floats], unconverged: set[str], ranks: int | None
) -> dict[str, Any]:
    ranking = rank_rows(np.array([*draws.values()]), floor_of(name))
    count, taken = len(draws), ranking.probabilities > 0
    first, after_last = taken.argmax(axis=1), count - taken[:, ::-1].argmax(axis=1)
    spans = np.empty(count, object)
    for bank, row in enumerate(ranking.probabilities[:, :ranks]):
        spans[bank] = row[first[bank] : after_last[bank]].copy()
    return {
        "date": np.full(count, day),
        "bank": list(draws),
        "bucket": ranking.bucket,
        "tier": ranking.tier,
        "rank": ranking.rank,
        "p_riskiest": ranking.probabilities[:, 0].copy(),
        "p_above_next": ranking.p_above_next,
        "first_rank": first + 1,
        "rank_probabilities": spans,
        "converged": np.full(count, unconverged.isdisjoint(draws)),
    }


RANKING_STAGE = Stage(
    "srisk_bayes_ranking",
    "Daily buckets and rank probabilities, from comparing the banks draw by draw.",
    "window",
    "window",
    rank,
    reads=(*(signal.all_banks for signal in PAIR_SIGNALS), PAIR_LIMIT),
    after=(MARKET_STAGE, FIT_STAGE),
    tables=(BUCKETS, BUCKETS_SMOOTH),
    settings=(SriskSettings,),
    ignores=("model",),
    version=2,
)
