"""A bank's three posteriors before the window, and its regimes and stress losses through it."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, State
from sysrisk_platform.families.covar.settings import CovarSettings
from sysrisk_platform.families.covar.signals import CLOSING, SAMPLE_SIGNALS
from sysrisk_platform.families.covar.weeks import (
    Sample,
    as_periods,
    fit_sample,
    weekly_values,
    weeks_to_measure,
)
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.quantiles import MODELS, fit_regressions, forecast_covar
from sysrisk_platform.models.switching_quantiles import (
    MarkovQuantileFit,
    Posterior,
    filter_regimes,
    forecast_mscovar,
    predict_regime,
    sample_regressions,
)

from .settings import MscovarSettings
from .tables import MSCOVAR, POSTERIOR, REGIME_NAMES, REGIMES

_FILTERED_MODELS = ("bank_tail", "system_tail")
_NO_REGIMES = (
    "no regimes: the high-risk weeks do not clearly persist, and noise gives such weeks too"
)


def fit_bank(history: History) -> Output:
    sample, settings = fit_sample(history), history.settings(MscovarSettings)
    plain = fit_regressions(sample.regressions)
    fits = sample_regressions(sample.regressions, history.rng(), **settings.model_dump())
    posteriors = [Posterior.of(fit) for fit in fits]
    state = {
        **sample.state,
        "converged": all(fit.converged for fit in fits),
        "p_regimes": fits[0].p_regimes,
        "has_regimes": fits[0].has_regimes,
        "weeks": sample.weeks.to_numpy("datetime64[D]"),
        "contribution": forecast_mscovar(sample.before.bank_design, *posteriors).delta_mscovar[
            :, 0
        ],
    }
    output = Output(rows={POSTERIOR: []}, state=state)
    for model, names, fit, posterior, one_regime in zip(
        MODELS, sample.names, fits, posteriors, plain, strict=True
    ):
        rows = _posterior_rows(model, [*names, "scale", "stay"], fit)
        output.rows[POSTERIOR].append(rows)
        output.fits.append(_fit_row(rows, fit, sample))
        state[f"{model}_plain"] = one_regime.coef
        state |= {f"{model}_{name}": value for name, value in vars(posterior).items()}
        if model in _FILTERED_MODELS:
            state[f"{model}_draws"] = fit._thinned.astype(np.float32)
            state[f"{model}_filtered"] = fit._filtering[0][-1]
    return output


def _posterior_rows(model: str, names: list[str], fit: MarkovQuantileFit) -> dict[str, Any]:
    low, high = fit.hpd
    return {
        "model": model,
        "regime": np.repeat(REGIME_NAMES, len(names)),
        "name": names * len(REGIME_NAMES),
        "mean": fit.mean.ravel(),
        "sd": fit.sd.ravel(),
        "hpd_low": low.ravel(),
        "hpd_high": high.ravel(),
        "mc_error": fit.mc_error.ravel(),
        "converged": fit.converged,
    }


def _fit_row(rows: dict[str, Any], fit: MarkovQuantileFit, sample: Sample) -> Fit:
    names = [f"{name}_{regime}" for name, regime in zip(rows["name"], rows["regime"], strict=True)]
    disagreement = (
        f"independent runs disagree after {np.prod(fit.draws.shape[:2])} draws (R-hat "
        f"{fit.r_hat:.2f}, {fit.ess:.0f} effective); raise max_draws in [mscovar]"
    )
    notes: tuple[str | None, ...] = (None if fit.converged else disagreement, sample.reduction)
    if not fit.has_regimes:
        notes += (_NO_REGIMES,)
    return Fit(
        rows["model"],
        "ok" if fit.converged else "unconverged",
        "; ".join(filter(None, notes)) or None,
        n_obs=len(sample.weeks),
        loglik=fit.loglik,
        r_hat=fit.r_hat,
        ess=fit.ess,
        estimates={**dict(zip(names, rows["mean"], strict=True)), "p_regimes": fit.p_regimes},
        std_errors=dict(zip(names, rows["sd"], strict=True)),
    )


def measure(history: History) -> Output:
    state = history.state(FIT_STAGE)
    values, gaps = weeks_to_measure(history, state, MEASURE_STAGE.name)
    weeks, periods = values.index, as_periods(values)
    forecast = forecast_mscovar(periods.bank_design, *(_posterior(state, m) for m in MODELS))
    plain = forecast_covar(periods, *(state[f"{model}_plain"] for model in MODELS)).delta_covar
    shared = {
        "date": weeks,
        "converged": bool(state["converged"]),
        "p_regimes": float(state["p_regimes"]),
        "mark": None if state["has_regimes"] else _NO_REGIMES,
    }

    def columns(table_columns: list[str], position: int) -> dict[str, Any]:
        known = vars(forecast)
        return {name: known[name][..., position][()] for name in table_columns if name in known}

    scenarios = [
        {
            **shared,
            **columns(MSCOVAR.column_names, position),
            "scenario": position + 1,
            "delta_covar": plain,
            "gap": delta - plain,
        }
        for position, delta in enumerate(forecast.delta_mscovar.T)
    ]
    high_risk = _high_risk_probabilities(history, state, weeks)
    normal = {name: 1 - probability for name, probability in high_risk.items()}
    tau, weights = float(state["bank_tail_tau"]), high_risk["next_probability"]
    regimes = [
        {
            **shared,
            **columns(REGIMES.column_names, position),
            **probabilities,
            "regime": regime,
            "bank_return": periods.bank,
            "p_exceedance": forecast.exceedance_probability(position, weights, tau),
        }
        for position, (regime, probabilities) in enumerate(
            zip(REGIME_NAMES, (normal, high_risk), strict=True)
        )
    ]
    return Output(gaps, {MSCOVAR: scenarios, REGIMES: regimes})


def _posterior(state: State, model: str) -> Posterior:
    return Posterior(
        float(state[f"{model}_tau"]), state[f"{model}_mean"], state[f"{model}_covariance"]
    )


def _high_risk_probabilities(
    history: History, state: State, weeks: pd.DatetimeIndex
) -> dict[str, Floats]:
    """Each stored draw's filter, carried on from the fit's last week, then their mean."""
    values = weekly_values(history, state["predictors"].tolist())
    values = values.loc[state["last_week"][()] : weeks[-1]]
    before, now = as_periods(values.iloc[:-1]), as_periods(values.iloc[1:])
    wanted = values.index[1:].isin(weeks)

    def carried_on(model: str, y: Floats, design: Floats) -> Floats:
        draws, tau = state[f"{model}_draws"].astype(float), float(state[f"{model}_tau"])
        predicted = predict_regime(draws, state[f"{model}_filtered"])
        return filter_regimes(draws, tau, y, design, predicted)[0][wanted]

    bank = carried_on("bank_tail", now.bank, before.bank_design)
    system = carried_on("system_tail", now.system, before.system_design(now.bank))
    return {
        "probability": bank.mean(axis=1),
        "next_probability": predict_regime(state["bank_tail_draws"], bank).mean(axis=1),
        "system_probability": system.mean(axis=1),
    }


FIT_STAGE = Stage(
    "mscovar_fit",
    "Two-regime posteriors of the bank in its tail and at its median, and of the system given it.",
    "bank",
    "past",
    fit_bank,
    reads=SAMPLE_SIGNALS,
    tables=(POSTERIOR,),
    settings=(CovarSettings, MscovarSettings),
    version=2,
)
MEASURE_STAGE = Stage(
    "mscovar_measure",
    "Weekly regime probabilities and stress scenarios under the window's frozen posteriors.",
    "bank",
    "window",
    measure,
    reads=(*SAMPLE_SIGNALS, CLOSING),
    after=(FIT_STAGE,),
    tables=(MSCOVAR, REGIMES),
)
