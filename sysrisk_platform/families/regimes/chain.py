"""One series' regimes: fitting them before the window, and filtering them through it."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sysrisk_platform.engine.family import Fit, Output
from sysrisk_platform.engine.history import History, State
from sysrisk_platform.engine.signals import WEEKLY_PREDICTORS
from sysrisk_platform.models.numerics import DataError, Floats
from sysrisk_platform.models.regimes import MarkovFit, MarkovModel, fit_markov_regression, whitening

from ..dates import on_dates
from .settings import RegimeSettings
from .tables import MODELS

# A control that would cost the sample more than a tenth of its weeks is dropped instead.
_LEAST_COVERAGE = 0.9
_WEEKS_A_YEAR = 52
# The 5% point of a likelihood ratio with two degrees of freedom.
_LEAST_PERSISTENCE = 6.0
_OUTLIERS = (
    "no turmoil in the sample: its volatile weeks are isolated outliers, which do not persist"
)


def week_before(history: History, weeks: np.ndarray) -> np.ndarray:
    """The previous week's end; NaT for the history's first."""
    ends = history.week_ends.to_numpy()
    position = ends.searchsorted(weeks)
    return np.where(position > 0, ends[position - 1], np.datetime64("NaT"))


def _lagged_controls(history: History, names: list[Any], weeks: np.ndarray) -> Floats:
    predictors = history[WEEKLY_PREDICTORS]
    columns = dict(
        zip(predictors, on_dates(predictors, week_before(history, weeks)).T, strict=True)
    )
    lagged = np.empty((len(weeks), len(names)))
    for position, name in enumerate(names):
        lagged[:, position] = columns.get(name, np.nan)
    return lagged


@dataclass(frozen=True)
class Chain:
    """A series' Markov regression, with the sample behind it."""

    fit: MarkovFit
    returns: pd.Series
    controls: pd.DataFrame
    dropped: list[str]
    """The controls asked for that the data could not supply."""

    @property
    def weeks(self) -> np.ndarray:
        return self.returns.index.to_numpy()

    def state(self) -> dict[str, Any]:
        model = self.fit._model
        return {
            "coef": model.coef,
            "sigma": model.sigma,
            "stay_log_odds": model.stay_log_odds,
            "controls": np.array(self.controls.columns, dtype=str),
            "control_means": self.controls.to_numpy(float).mean(axis=0),
            "last_week": self.weeks[-1],
            "last_filtered": self.fit.filtered[-1],
            "converged": self.fit.converged,
        }


def fit_chain(history: History, returns: pd.Series, what: str) -> Chain:
    settings = history.settings(RegimeSettings)
    returns = history.sample(returns, what, weekly=True)
    lagged = _lagged_controls(history, settings.controls, returns.index.to_numpy())
    kept = _usable_controls(lagged, history.limits.min_weekly)
    complete = ~np.isnan(lagged[:, kept]).any(axis=1)
    returns = returns[complete]
    names = [settings.controls[position] for position in kept]
    controls = pd.DataFrame(lagged[complete][:, kept], returns.index, names)
    fit = fit_markov_regression(returns, controls, max_variance_ratio=settings.max_variance_ratio)
    lasts = fit.params["stay_calm"] + fit.params["stay_turmoil"] > 1
    if fit.converged and not (lasts and fit.persistence_ratio > _LEAST_PERSISTENCE):
        fit = replace(fit, converged=False, reason=_OUTLIERS)
    return Chain(fit, returns, controls, [c for c in settings.controls if c not in controls])


def _usable_controls(lagged: Floats, min_weeks: int) -> list[int]:
    """The columns that are current, long enough and not redundant."""
    fewest = max(_LEAST_COVERAGE * len(lagged), min_weeks)
    kept: list[int] = []
    for position in range(lagged.shape[1]):
        trial = lagged[:, [*kept, position]]
        complete = np.isnan(trial).sum(axis=1) == 0
        if complete.sum() >= fewest and complete[-1]:
            try:
                whitening(trial[complete], "controls")
            except DataError:
                continue
            kept.append(position)
    return kept


def fit_row(model: str, fit: MarkovFit, *notes: str | None) -> Fit:
    separation = "the data separate: some transition never or always happens"
    reasons = (fit.reason, separation if fit.separated and fit.converged else None, *notes)
    return Fit(
        model,
        "ok" if fit.converged else "unconverged",
        "; ".join(filter(None, reasons)) or None,
        n_obs=len(fit.filtered),
        loglik=fit.loglik,
        estimates=fit.params,
        std_errors=fit.std_errors,
    )


def describe(history: History, chain: Chain) -> Output:
    """The chain's rows of `fits` and `regime_models`, and the state that later stages need."""
    fit, params = chain.fit, chain.fit.params
    reduced = f"without {', '.join(chain.dropped)}: no usable data" if chain.dropped else None
    variant_row, comparison = _switching_variant(history, chain)
    row = {
        "volatility_calm": params["sigma_calm"] * math.sqrt(_WEEKS_A_YEAR),
        "volatility_turmoil": params["sigma_turmoil"] * math.sqrt(_WEEKS_A_YEAR),
        "stay_calm": params["stay_calm"],
        "stay_turmoil": params["stay_turmoil"],
        "turmoil_share": fit.smoothed.mean(),
        "likelihood_ratio": fit.likelihood_ratio,
        "converged": fit.converged,
        **comparison,
    }
    for kind, moments in (("implied", fit.implied_moments), ("sample", fit.sample_moments)):
        for name in ("sd", "skewness", "excess_kurtosis"):
            row[f"{kind}_{name}"] = getattr(moments, name)
    state = {**chain.state(), "weeks": chain.weeks, "smoothed": fit.smoothed}
    return Output([fit_row("markov", fit, reduced), variant_row], {MODELS: row}, state)


def _switching_variant(history: History, chain: Chain) -> tuple[Fit, dict[str, float]]:
    """Whether the regimes would look different if the controls switched too."""
    model, fixed, width = "markov_switching_controls", chain.fit, chain.controls.shape[1]
    if not width or not fixed.converged:
        reason = fixed.reason if width else "there are no controls; ingest a market index or macro"
        return Fit(model, "skipped", reason), {}
    bound = history.settings(RegimeSettings).max_variance_ratio
    try:
        variant = fit_markov_regression(
            chain.returns, chain.controls, switching_exog=True, max_variance_ratio=bound
        )
    except DataError as error:
        return Fit(model, "skipped", str(error)), {}
    if not variant.converged:
        return fit_row(model, variant), {}
    gaps = np.abs(variant.smoothed - fixed.smoothed)
    return fit_row(model, variant), {
        "switching_gap_mean": gaps.mean(),
        "switching_gap_sd": gaps.std(),
        "switching_p_value": chdtrc(width, max(0.0, 2 * (variant.loglik - fixed.loglik))),
    }


@dataclass(frozen=True)
class Filtered:
    """A frozen chain run over some weeks."""

    returns: Floats
    controls: Floats
    missing_controls: np.ndarray
    p_turmoil: Floats
    p_turmoil_next: Floats
    converged: bool

    def rows(self, weeks: pd.DatetimeIndex) -> dict[str, Any]:
        columns = ("p_turmoil", "p_turmoil_next", "missing_controls", "converged")
        return {"date": weeks, **{name: getattr(self, name) for name in columns}}


def filter_chain(
    history: History, state: State, returns: pd.Series, weeks: pd.DatetimeIndex
) -> Filtered:
    """Carry on from the sample's end, through weeks without a return too, and keep `weeks`."""
    ends = history.week_ends.to_numpy()
    grid = ends[ends > state["last_week"]]
    known = _lagged_controls(history, state["controls"].tolist(), grid)
    missing = np.isnan(known)
    controls = np.where(missing, state["control_means"], known)
    values = on_dates(returns, grid)

    model = MarkovModel(state["coef"], state["sigma"], state["stay_log_odds"])
    kept = grid.searchsorted(weeks.to_numpy())
    p_turmoil = model.run(values, controls, previous=float(state["last_filtered"])).filtered[kept]
    return Filtered(
        values[kept],
        controls[kept],
        missing[kept].sum(axis=1),
        p_turmoil,
        model.step(p_turmoil),
        bool(state["converged"]),
    )
