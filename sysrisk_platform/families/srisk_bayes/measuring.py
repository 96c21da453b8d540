"""Filter every posterior draw through the window; summarize and simulate."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage, Status
from sysrisk_platform.engine.history import History, Skip, State
from sysrisk_platform.engine.signals import OWN_MARKET, RETURNS
from sysrisk_platform.families.srisk.ingredients import CAPITAL_SIGNALS, Capital
from sysrisk_platform.families.srisk.pairing import Pairing, market_state
from sysrisk_platform.families.srisk.settings import SriskSettings
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.sampling import hpd_of_sorted
from sysrisk_platform.models.shortfall import (
    Crisis,
    capital_shortfall,
    forecast_draws,
    simulate_pair,
)

from .fitting import FIT_STAGE, ILLIQUID, MARKET_STAGE
from .illiquidity import NET_RETURNS
from .settings import BayesSettings
from .tables import MEASURES, POSTERIOR, POSTERIOR_SMOOTH, QUANTILE_LEVELS, SIMULATED

Draws = dict[str, tuple[pd.DatetimeIndex, Floats]]
"""Each measure's days and its day x draw values. The two SRISKs hold the signed shortfall."""

SMOOTH = "srisk_smooth"
PAIR_SIGNALS = (RETURNS, OWN_MARKET, *CAPITAL_SIGNALS)

_RESTS_ON = {
    "beta": "lrmes",
    "lrmes": "lrmes",
    "srisk": "lrmes",
    SMOOTH: "lrmes_smooth",
    "mes": "mes",
}
_GAIN = "the posterior mean is a gain when the market falls, which is not plausible"


def measure(history: History) -> Output:
    state = history.state(FIT_STAGE)
    draws = bank_draws(history, state)
    summaries = {
        name: {**_summary(name, draws), "converged": state["converged"]}
        for name in (*MEASURES, SMOOTH)
        if len(draws[name][0])
    }
    smooth = []
    if SMOOTH in summaries:
        smooth = [{**summaries.pop(SMOOTH), "shortfall": draws[SMOOTH][1].mean(axis=1)}]
    if "srisk" in summaries:
        summaries["srisk"]["shortfall"] = draws["srisk"][1].mean(axis=1)
    posterior = [{"measure": name, "shortfall": np.nan, **rows} for name, rows in summaries.items()]

    pairing = Pairing.as_fitted(history, state)
    simulated = list(_simulations(history, pairing, state, ""))
    if ILLIQUID + "params" in state:
        net = pairing.with_returns(history[NET_RETURNS])
        simulated += _simulations(history, net, state, ILLIQUID)
    fits = [*Capital.on(draws["beta"][0], history).gaps(), *_simulation_gaps(simulated, state)]
    return Output(fits, {POSTERIOR: posterior, POSTERIOR_SMOOTH: smooth, SIMULATED: simulated})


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


def bank_draws(history: History, state: State) -> Draws:
    if "skipped" in state:
        raise Skip(str(state["skipped"]))
    settings = history.settings(SriskSettings)
    market = market_state(state, history.state(MARKET_STAGE))
    pairing = Pairing.as_fitted(history, state)
    days = pairing.days_to_measure(history)
    pair = pairing.pair(
        pairing.bank_margin(state["draws"], state["backcast"]),
        pairing.market_margin(market["draws"], market["backcast"]),
        state["dcc_draws"],
        history,
    )
    values = forecast_draws(pair, pair.n_fitted, settings.market_threshold, settings.market_fall)
    draws = {name: (days, by_day) for name, by_day in values.items()}
    capital = Capital.on(days, history)
    for name in ("srisk", SMOOTH):
        draws[name] = days[capital.known], capital.shortfall(values[_RESTS_ON[name]])[capital.known]
    return draws


def floor_of(name: str) -> float | None:
    return 0 if name in ("srisk", SMOOTH) else None


def _summary(name: str, draws: Draws) -> dict[str, Any]:
    days, values = draws[name]
    ordered = np.sort(values if floor_of(name) is None else np.maximum(values, 0), axis=1)
    sd, (low, high) = ordered.std(axis=1, ddof=1), hpd_of_sorted(ordered.T)
    quantiles = ordered[:, (np.array(QUANTILE_LEVELS) * ordered.shape[1]).astype(int)]
    # Digits far below the Monte Carlo error would only fill the disk.
    steps = 10.0 ** (3 - np.floor(np.log10(np.maximum(sd, 1e-9))))[:, None]
    gains = np.zeros(len(days), bool)
    if name in _RESTS_ON:
        all_days, losses = draws[_RESTS_ON[name]]
        gains = losses.mean(axis=1)[all_days.searchsorted(days)] < 0
    return {
        "date": days,
        "mean": ordered.mean(axis=1),
        "sd": sd,
        "hpd_low": low,
        "hpd_high": high,
        "quantiles": np.round(quantiles * steps) / steps,
        "mark": [_GAIN if gain else None for gain in gains],
    }


def _simulations(
    history: History, pairing: Pairing, state: State, prefix: str
) -> Iterator[dict[str, Any]]:
    settings = history.settings(BayesSettings)
    market = market_state(state, history.state(MARKET_STAGE))
    crisis = Crisis(
        settings.horizon, settings.simulated_fall, settings.paths, settings.min_crash_paths
    )
    month_ends = pairing.days[pairing.days >= history.window.start].intersection(history.month_ends)
    capital = Capital.on(month_ends, history)
    for day, equity, debt, ratio in zip(
        month_ends, capital.market_cap, capital.debt, capital.ratio, strict=True
    ):
        known = pairing.until(day)
        pair = known.pair(
            known.bank_margin(state[prefix + "params"], state[prefix + "backcast"]),
            known.market_margin(market["params"], market["backcast"]),
            state[prefix + "dcc"],
            history,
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


MEASURE_STAGE = Stage(
    "srisk_bayes_measure",
    "Daily posteriors of SRISK and its parts, and simulated LRMES at month ends.",
    "bank",
    "window",
    measure,
    reads=(*PAIR_SIGNALS, NET_RETURNS),
    after=(MARKET_STAGE, FIT_STAGE),
    tables=(POSTERIOR, POSTERIOR_SMOOTH, SIMULATED),
    settings=(SriskSettings, BayesSettings),
    # The fits' fingerprints cover this family's `model`, and that of [srisk] is not used.
    ignores=("model",),
    version=2,
)
