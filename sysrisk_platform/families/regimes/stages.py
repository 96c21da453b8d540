"""The partitions of the regimes family."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import SYSTEM, Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import (
    RETURNS,
    WEEKLY_PREDICTORS,
    WEEKLY_RETURNS,
    WEEKLY_SYSTEM,
)
from sysrisk_platform.models.numerics import DataError
from sysrisk_platform.models.regimes import regime_comovement, values_at_risk

from ..dates import on_dates
from ..pairs import PAIR_LIMIT, kept_pairs
from . import tables
from .chain import Filtered, describe, filter_chain, fit_chain, fit_row
from .contagion import add_contagion
from .settings import RegimeSettings

_SYSTEM_RETURNS = "system returns"
_OF_SYSTEM = "system_"


def fit_bank(history: History) -> Output:
    bank = fit_chain(history, history[WEEKLY_RETURNS], "returns")
    if bank.returns.index[-1] < history.week_ends[history.week_ends < history.window.start][-1]:
        # A failed bank must not be ranked, but a suspended one still needs its filter.
        reason = f"no returns since the week ending {bank.returns.index[-1].date()}"
        fits = [fit_row("markov", bank.fit), Fit("contagion", "skipped", reason)]
        return Output(fits, state=bank.state())
    output = describe(history, bank)
    # Refitted here, in milliseconds, so that a system without history costs no bank its regimes.
    try:
        system = fit_chain(history, history[WEEKLY_SYSTEM], _SYSTEM_RETURNS)
    except (Skip, DataError) as reason:
        output.fits.append(Fit("contagion", "skipped", f"the system has no regimes: {reason}"))
        return output
    output.state |= {_OF_SYSTEM + name: value for name, value in system.state().items()}
    output.state["var_level"] = history.settings(RegimeSettings).var_level
    add_contagion(history, bank, system, output)
    return output


def measure_bank(history: History) -> Output:
    state, returns = history.state(FIT), history[WEEKLY_RETURNS]
    # A bank that fails in mid-week has that week's return, but no quote on its last day.
    weeks = history.in_window(returns).index.intersection(history[RETURNS].index)
    if weeks.empty:
        raise Skip(f"no completed week with a closing price since {history.window.key}")
    bank = filter_chain(history, state, returns, weeks)
    output = Output(rows={tables.REGIMES: bank.rows(weeks), tables.VALUE_AT_RISK: []})

    of_system = {
        k.removeprefix(_OF_SYSTEM): v for k, v in state.items() if k.startswith(_OF_SYSTEM)
    }
    if of_system:
        system = filter_chain(history, of_system, history[WEEKLY_SYSTEM], weeks)
        output.rows[tables.VALUE_AT_RISK] = [
            _value_at_risk(history, direction, source, responder, weeks)
            for direction, source, responder in (
                ("contribution", bank, system),
                ("exposure", system, bank),
            )
            if f"{direction}_var" in state
        ]
    return output


def _value_at_risk(
    history: History, direction: str, source: Filtered, responder: Filtered, weeks: pd.DatetimeIndex
) -> dict[str, object]:
    state = history.state(FIT)
    both = ~np.isnan(source.returns + responder.returns)
    in_turmoil = source.p_turmoil[both] > 0.5
    conditional, unconditional = values_at_risk(
        state[f"{direction}_var"],
        state[f"{direction}_var_unconditional"],
        source.returns[both],
        source.controls[both],
        in_turmoil,
    )
    return {
        "date": weeks[both],
        "direction": direction,
        "in_turmoil": in_turmoil,
        "conditional_var": conditional,
        "unconditional_var": unconditional,
        "var_gap": conditional - unconditional,
        "log_return": responder.returns[both],
        "missing_controls": source.missing_controls[both],
        "converged": source.converged,
        "quantile": float(state["var_level"]),
    }


def fit_system(history: History) -> Output:
    return describe(history, fit_chain(history, history[WEEKLY_SYSTEM], _SYSTEM_RETURNS))


def measure_system(history: History) -> Output:
    returns = history[WEEKLY_SYSTEM]
    weeks = history.in_window(returns).index
    if weeks.empty:
        raise Skip(f"no completed week of {_SYSTEM_RETURNS} since {history.window.key}")
    system = filter_chain(history, history.state(SYSTEM_FIT), returns, weeks)
    return Output(rows={tables.REGIMES: system.rows(weeks)})


def compare_regimes(history: History) -> Output:
    states = {**history.states_by_bank(FIT), SYSTEM: history.state(SYSTEM_FIT)}
    states = {name: state for name, state in states.items() if "smoothed" in state}
    weeks = history.week_ends.to_numpy()
    smoothed = [on_dates(pd.Series(s["smoothed"], s["weeks"]), weeks) for s in states.values()]
    result = regime_comovement(np.column_stack(smoothed))
    names = np.array(list(states))
    converged = np.array([state["converged"] for state in states.values()])
    strength = np.where(result.n_obs > 0, np.nan_to_num(result.comovement), np.nan)
    kept = ~np.isnan(strength)
    # The system is last, and keeps its pair with every bank.
    kept[:-1, :-1] = kept_pairs(history, strength[:-1, :-1])
    bank, other = np.nonzero(kept)
    rows = {
        "bank": names[bank],
        "other": names[other],
        "comovement": result.comovement[bank, other],
        "turmoil_comovement": result.turmoil_comovement[bank, other],
        "n_weeks": result.n_obs[bank, other],
        "converged": converged[bank] & converged[other],
    }
    return Output(rows={tables.COMOVEMENT: rows})


FIT = Stage(
    "regimes_fit",
    "A bank's calm and turmoil, and contagion between it and the system in both directions.",
    "bank",
    "past",
    fit_bank,
    reads=(WEEKLY_RETURNS, WEEKLY_SYSTEM, WEEKLY_PREDICTORS),
    tables=(
        tables.MODELS,
        tables.CONTAGION,
        tables.CORRELATION,
        tables.TRANSITIONS,
        tables.VAR_GAPS,
    ),
    settings=(RegimeSettings,),
    version=2,
)
MEASURE = Stage(
    "regimes_measure",
    "A bank's weekly probability of turmoil and regime-conditional VaR.",
    "bank",
    "window",
    measure_bank,
    reads=(RETURNS, WEEKLY_RETURNS, WEEKLY_SYSTEM, WEEKLY_PREDICTORS),
    after=(FIT,),
    tables=(tables.REGIMES, tables.VALUE_AT_RISK),
)
SYSTEM_FIT = Stage(
    "regimes_system_fit",
    "The system's calm and turmoil.",
    "window",
    "past",
    fit_system,
    reads=(WEEKLY_SYSTEM, WEEKLY_PREDICTORS),
    tables=(tables.MODELS,),
    settings=(RegimeSettings,),
    ignores=(
        "sure_probability",
        "min_regime_weeks",
        "common_variance",
        "bootstrap_draws",
        "var_level",
    ),
    version=2,
)
SYSTEM_MEASURE = Stage(
    "regimes_system",
    "The system's weekly probability of turmoil.",
    "window",
    "window",
    measure_system,
    reads=(WEEKLY_SYSTEM, WEEKLY_PREDICTORS),
    after=(SYSTEM_FIT,),
    tables=(tables.REGIMES,),
)
COMOVEMENT = Stage(
    "regimes_comovement",
    "How far the regimes of each pair of banks, and of each bank and the system, coincide.",
    "window",
    "past",
    compare_regimes,
    reads=(PAIR_LIMIT,),
    after=(FIT, SYSTEM_FIT),
    tables=(tables.COMOVEMENT,),
)
