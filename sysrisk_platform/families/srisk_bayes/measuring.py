"""Filter every posterior draw through the window; summarize, simulate and rank."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Skip, Stage, State, Status
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import MARKET, RETURNS
from sysrisk_platform.families.srisk.ingredients import (
    CAPITAL_SIGNALS,
    Capital,
    days_to_measure,
    margin,
    shared_days,
)
from sysrisk_platform.families.srisk.settings import SriskSettings
from sysrisk_platform.families.srisk_bayes.fitting import FIT_STAGE, ILLIQUID, MARKET_STAGE
from sysrisk_platform.families.srisk_bayes.illiquidity import NET_RETURNS
from sysrisk_platform.families.srisk_bayes.settings import BayesSettings
from sysrisk_platform.families.srisk_bayes.tables import (
    BUCKETS,
    MEASURES,
    POSTERIOR,
    QUANTILE_LEVELS,
    SIMULATED,
)
from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models.dcc_pair import Pair
from sysrisk_platform.models.lrmes_simulation import Crisis, simulate_pair
from sysrisk_platform.models.mcmc import hpd_interval
from sysrisk_platform.models.ranking import rank_draws
from sysrisk_platform.models.shortfall import capital_shortfall
from sysrisk_platform.models.srisk_posterior import forecast_draws

Draws = dict[str, tuple[pd.DatetimeIndex, Floats]]
"""For each measure, its days and its day x draw values. `srisk` holds the signed shortfall."""


def measure(history: History) -> Output:
    state = history.state(FIT_STAGE)
    days, draws = _bank_draws(history, state)
    summaries = [
        {"date": on, "measure": name, **_summary(name, values), "converged": state["converged"]}
        for name, (on, values) in draws.items()
        if len(on)
    ]
    simulated = list(_simulations(history, history[RETURNS], state, ""))
    if ILLIQUID + "params" in state:
        simulated += _simulations(history, history[NET_RETURNS], state, ILLIQUID)
    fits = [*Capital.on(days, history).gaps(), *_simulation_gaps(simulated, state)]
    return Output(fits, {POSTERIOR: summaries, SIMULATED: simulated})


def _simulation_gaps(rows: list[dict[str, Any]], state: State) -> list[Fit]:
    """A row of `fits` that says why simulated figures are missing, if any are."""
    lacks = [(row["date"], row["reason"]) for row in rows if row["reason"]]
    if ILLIQUID + "params" in state:
        unquoted = {row["date"] for row in rows}
        unquoted -= {row["date"] for row in rows if row["illiquidity_adjusted"]}
        lacks += [(day, "no recent bid and ask quotes to adjust it with") for day in unquoted]
    if not lacks:
        return []
    day, reason = min(lacks)
    status: Status = "skipped" if all(row["reason"] for row in rows) else "ok"
    return [Fit("simulation", status, f"no simulated LRMES on {day.date()}: {reason}")]


def _bank_draws(history: History, state: State) -> tuple[pd.DatetimeIndex, Draws]:
    if "skipped" in state:
        raise Skip(str(state["skipped"]))
    settings, market = history.settings(SriskSettings), history.state(MARKET_STAGE)
    days = days_to_measure(history, history[RETURNS])
    shared = shared_days(history[RETURNS], history[MARKET])
    pair = Pair(
        margin(history[RETURNS], shared, state["draws"], state["backcast"]),
        margin(history[MARKET], shared, market["draws"], market["backcast"]),
        np.array(state["dcc_draws"], dtype=float, order="C"),
        len(shared) - len(days),
    )
    values = forecast_draws(pair, pair.n_fitted, settings.market_threshold, settings.market_fall)
    draws = {name: (days, by_day) for name, by_day in values.items()}
    capital = Capital.on(days, history)
    equity, debt = capital.market_cap[:, None], capital.debt[:, None]
    shortfall = capital_shortfall(values["lrmes"], equity, debt, settings.capital_ratio)
    return days, {**draws, "srisk": (days[capital.known], shortfall[capital.known])}


def _summary(name: str, draws: Floats) -> dict[str, Any]:
    ordered = np.sort(np.maximum(draws, 0) if name == "srisk" else draws, axis=1)
    sd, (low, high) = ordered.std(axis=1, ddof=1), hpd_interval(ordered.T)
    quantiles = ordered[:, (np.array(QUANTILE_LEVELS) * ordered.shape[1]).astype(int)]
    # Digits far below the Monte Carlo error would only fill the disk.
    steps = 10.0 ** (3 - np.floor(np.log10(np.maximum(sd, 1e-9))))[:, None]
    return {
        "mean": ordered.mean(axis=1),
        "sd": sd,
        "hpd_low": low,
        "hpd_high": high,
        "quantiles": np.round(quantiles * steps) / steps,
    }


def _simulations(
    history: History, returns: pd.Series, state: State, prefix: str
) -> Iterator[dict[str, Any]]:
    settings, market = history.settings(BayesSettings), history.state(MARKET_STAGE)
    ratio = history.settings(SriskSettings).capital_ratio
    crisis = Crisis(
        settings.horizon, settings.simulated_fall, settings.paths, settings.min_crash_paths
    )
    shared = shared_days(returns, history[MARKET])
    n_fitted = int(shared.searchsorted(history.window.start))
    month_ends = shared[n_fitted:].intersection(history.month_ends)
    capital = Capital.on(month_ends, history)
    for day, equity, debt in zip(month_ends, capital.market_cap, capital.debt, strict=True):
        known = shared[shared <= day]
        pair = Pair(
            margin(returns, known, state[prefix + "params"], state[prefix + "backcast"]),
            margin(history[MARKET], known, market["params"], market["backcast"]),
            state[prefix + "dcc"].reshape(2, 1).copy(),
            n_fitted,
        )
        # Both adjustments draw the same paths, so that their difference is not noise.
        result = simulate_pair(pair, crisis, history.rng("paths", day.date()))
        shortfall = capital_shortfall(np.array(result.lrmes), equity, debt, ratio)
        yield {
            "date": day,
            "illiquidity_adjusted": bool(prefix),
            **asdict(result),
            "srisk": np.maximum(shortfall, 0),
            "srisk_se": np.nan if np.isnan(shortfall) else (1 - ratio) * equity * result.lrmes_se,
            "shortfall": shortfall,
            "paths": crisis.paths,
            "horizon": crisis.horizon,
            "market_fall": crisis.market_fall,
            "converged": state[prefix + "converged"],
        }


def rank(history: History) -> Output:
    """Filters the banks again: storing their daily draws would take a gigabyte for 20 banks."""
    states, by_bank = history.states_by_bank(FIT_STAGE), {}
    for bank, state in sorted(states.items()):
        try:
            by_bank[bank] = _bank_draws(_as_seen_by(bank, history), state)[1]
        except Skip:
            continue
    if not by_bank:
        raise Skip("no bank has a posterior in this window")
    unconverged = {bank for bank in by_bank if not states[bank]["converged"]}
    rows = [
        _bucket_rows(name, {bank: draws[name] for bank, draws in by_bank.items()}, unconverged)
        for name in MEASURES
    ]
    return Output(rows={BUCKETS: [part for part in rows if part]})


def _as_seen_by(bank: str, history: History) -> History:
    signals = dict(history.signals)
    for signal in (RETURNS, *CAPITAL_SIGNALS):
        panel = history[signal.all_banks]
        signals[signal.name, False] = panel.reindex(columns=[bank])[bank].dropna()
    return replace(history, bank=bank, signals=signals)


def _bucket_rows(name: str, by_bank: Draws, unconverged: set[str]) -> dict[str, Any]:
    by_day: dict[Any, dict[str, Floats]] = {}
    for bank, (days, values) in by_bank.items():
        for day, draws in zip(days.to_numpy(), values, strict=True):
            by_day.setdefault(day, {})[bank] = draws
    parts = [_day_rows(name, day, draws, unconverged) for day, draws in by_day.items()]
    if not parts:
        return {}
    columns = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return {"measure": name, **columns}


def _day_rows(
    name: str, day: Any, draws: dict[str, Floats], unconverged: set[str]
) -> dict[str, Any]:
    ranking = rank_draws(np.array([*draws.values()]).T, floor=0 if name == "srisk" else None)
    count, taken = len(draws), ranking.probabilities > 0
    first, after_last = taken.argmax(axis=1), count - taken[:, ::-1].argmax(axis=1)
    spans = np.empty(count, object)
    for bank, row in enumerate(ranking.probabilities):
        spans[bank] = row[first[bank] : after_last[bank]].copy()
    return {
        "date": np.full(count, day),
        "bank": list(draws),
        "bucket": ranking.bucket,
        "rank": ranking.rank,
        "p_riskiest": ranking.probabilities[:, 0].copy(),
        "p_above_next": ranking.p_above_next,
        "first_rank": first + 1,
        "rank_probabilities": spans,
        "converged": np.full(count, unconverged.isdisjoint(draws)),
    }


MEASURE_STAGE = Stage(
    "srisk_bayes_measure",
    "Daily posteriors of SRISK and its parts, and simulated LRMES at month ends.",
    "bank",
    "window",
    measure,
    reads=(RETURNS, MARKET, NET_RETURNS, *CAPITAL_SIGNALS),
    after=(MARKET_STAGE, FIT_STAGE),
    tables=(POSTERIOR, SIMULATED),
    settings=(SriskSettings, BayesSettings),
    # The fits' fingerprints cover this family's `model`, and that of [srisk] is not used.
    ignores=("model",),
)
RANKING_STAGE = Stage(
    "srisk_bayes_ranking",
    "Daily buckets and rank probabilities, from comparing the banks draw by draw.",
    "window",
    "window",
    rank,
    reads=(RETURNS.all_banks, MARKET, *(signal.all_banks for signal in CAPITAL_SIGNALS)),
    after=(MARKET_STAGE, FIT_STAGE),
    tables=(BUCKETS,),
    settings=(SriskSettings,),
    ignores=("model",),
)
