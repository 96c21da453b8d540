"""What a bank's fit measures between the bank and the system."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output
from sysrisk_platform.engine.history import History
from sysrisk_platform.models.numerics import DataError, Floats
from sysrisk_platform.models.regimes import (
    coefficient_names,
    decompose_correlation,
    fit_contagion,
    fit_markov_regression,
    fit_regime_var,
    lead_test,
)

from ..dates import on_dates
from .chain import Chain, fit_row, week_before
from .settings import RegimeSettings
from .tables import CONTAGION, CORRELATION, TRANSITIONS, VAR_GAPS

_MODELS: tuple[Literal["A", "B", "C"], ...] = ("A", "B", "C")
_LEVEL = 0.05
_BY_CHANCE = "no evidence of an effect: a bank that only shares the system's regime gives the same"


@dataclass(frozen=True)
class _Link:
    """One direction: the source's regimes, and the responding returns on the source's weeks."""

    direction: str
    source: Chain
    y: Floats


@contextmanager
def _or_skipped(output: Output, model: str) -> Iterator[None]:
    """One model that the data cannot support does not cost the partition its others."""
    try:
        yield
    except DataError as error:
        output.fits.append(Fit(model, "skipped", str(error)))


def add_contagion(history: History, bank: Chain, system: Chain, output: Output) -> None:
    """Add both directions' fits, rows and state to `output`."""
    gaps = np.abs(on_dates(system.returns, bank.weeks) - bank.returns.to_numpy())
    if not (gaps > 1e-12).any():
        reason = "the bank is the whole system; ingest more banks, or name an index as `system`"
        output.fits.append(Fit("contagion", "skipped", reason))
        return

    output.rows |= {CONTAGION: [], CORRELATION: [], VAR_GAPS: []}
    for direction, whose, source, responder in (
        ("contribution", "bank", bank, system),
        ("exposure", "system", system, bank),
    ):
        if not source.fit.converged:
            reason = f"the {whose}'s regimes cannot be used: {source.fit.reason}"
            output.fits.append(Fit(direction, "skipped", reason))
            continue
        link = _Link(direction, source, on_dates(responder.returns, source.weeks))
        for model in _MODELS:
            with _or_skipped(output, f"{direction}_{model}"):
                _add_betas(history, link, model, output)
        with _or_skipped(output, f"{direction}_var"):
            _add_value_at_risk(history, link, output)
    with _or_skipped(output, "transitions"):
        _add_transitions(history, bank, system, output)


def _add_betas(
    history: History, link: _Link, model: Literal["A", "B", "C"], output: Output
) -> None:
    settings = history.settings(RegimeSettings)
    fit = fit_contagion(
        link.y,
        link.source.fit,
        model,
        threshold=settings.sure_probability if model == "B" else None,
        common_variance=settings.common_variance and model == "C",
        draws=settings.bootstrap_draws,
        seed=history.rng(link.direction),
        min_per_regime=settings.min_regime_weeks,
    )
    if model == "A":
        _add_correlation(link, settings, output)
    output.fits.append(
        Fit(
            f"{link.direction}_{model}",
            "ok" if fit.converged else "unconverged",
            fit.reason,
            n_obs=round(fit.n_calm + fit.n_turmoil),
            loglik=fit.loglik,
            estimates=fit.params,
            std_errors=fit.std_errors,
        )
    )
    as_named = ("beta_change", "beta_change_se", "t_statistic", "p_value", "converged")
    output.rows[CONTAGION].append(
        {
            "direction": link.direction,
            "model": model,
            "beta_calm": fit.params["beta_calm"],
            "beta_turmoil": fit.params["beta_turmoil"],
            "beta_calm_se": fit.std_errors["beta_calm"],
            "beta_turmoil_se": fit.std_errors["beta_turmoil"],
            "weeks_calm": fit.n_calm,
            "weeks_turmoil": fit.n_turmoil,
            **{name: getattr(fit, name) for name in as_named},
        }
    )


def _add_correlation(link: _Link, settings: RegimeSettings, output: Output) -> None:
    parts = decompose_correlation(link.y, link.source.fit, min_per_regime=settings.min_regime_weeks)
    row = dict(vars(parts), direction=link.direction)
    for name in ("calm", "turmoil", "change"):
        row[f"correlation_{name}"] = row.pop(name)
    output.rows[CORRELATION].append(row)


def _add_value_at_risk(history: History, link: _Link, output: Output) -> None:
    settings = history.settings(RegimeSettings)
    fit = fit_regime_var(
        link.y, link.source.fit, settings.var_level, min_per_regime=settings.min_regime_weeks
    )
    controls = list(link.source.controls)
    for kind, regression, names in (
        ("var", fit.conditional, coefficient_names(controls)),
        ("var_unconditional", fit.unconditional, ["intercept", "beta", *controls]),
    ):
        model = f"{link.direction}_{kind}"
        output.state[model] = regression.coef
        output.fits.append(
            Fit(
                model,
                n_obs=len(fit.gap),
                estimates=dict(zip(names, regression.coef, strict=True)),
                std_errors=dict(zip(names, regression.std_errors, strict=True)),
            )
        )
    low, high = np.quantile(fit.gap, [0.05, 0.95])
    output.rows[VAR_GAPS].append(
        {
            "direction": link.direction,
            "mean_gap_calm": fit.gap[~fit.in_turmoil].mean(),
            "mean_gap_turmoil": fit.gap[fit.in_turmoil].mean(),
            "gap_low": low,
            "gap_high": high,
        }
    )


def _add_transitions(history: History, bank: Chain, system: Chain, output: Output) -> None:
    """The system's regimes again, their transitions driven by the bank's regime a week earlier."""
    settings = history.settings(RegimeSettings)
    for whose, chain in (("bank", bank), ("system", system)):
        if not chain.fit.converged:
            raise DataError(f"the {whose}'s regimes cannot be used: {chain.fit.reason}")
    in_turmoil = pd.Series(bank.fit.smoothed > 0.5, bank.returns.index, float)
    driver = on_dates(in_turmoil, week_before(history, system.weeks))
    known = ~np.isnan(driver)
    driver = driver[known]
    if (fewer := min(driver.sum(), (1 - driver).sum())) < settings.min_regime_weeks:
        raise DataError(
            f"the bank has only {fewer:.0f} weeks in one regime; "
            f"{settings.min_regime_weeks} are needed"
        )
    fit = fit_markov_regression(
        system.returns.to_numpy()[known],
        transition_exog=pd.Series(driver, name="bank_turmoil"),
        max_variance_ratio=settings.max_variance_ratio,
    )

    # By the bank's regime, then the system's: the expected weeks that start there.
    system_before = np.column_stack([1 - fit.smoothed, fit.smoothed])[:-1]
    weeks = np.array([1 - driver, driver])[:, 1:] @ system_before
    seen = weeks >= 0.5
    to_turmoil = np.where(seen, fit._model.moves(np.array([[0.0], [1.0]]))[:, :, 1], np.nan)
    _, own, of_system = np.intersect1d(bank.weeks, system.weeks, return_indices=True)
    likelihood_ratio, p_value = lead_test(bank.fit, system.fit, (own, of_system))
    row: dict[str, Any] = {
        "likelihood_ratio": likelihood_ratio,
        "p_value": p_value,
        "mark": None if p_value < _LEVEL else _BY_CHANCE,
        "weeks_bank_alone": weeks[1, 0],
        "weeks_system_alone": weeks[0, 1],
        "separated": fit.separated,
        "converged": fit.converged,
    }
    for position, regime in enumerate(("calm", "turmoil")):
        name, comparable = f"stay_{regime}_bank_turmoil", seen[:, position].all()
        row |= {
            f"p_enter_if_{regime}": to_turmoil[position, 0],
            f"p_stay_if_{regime}": to_turmoil[position, 1],
            f"effect_on_{regime}": fit.params[name] if comparable else np.nan,
            f"effect_on_{regime}_se": fit.std_errors[name] if comparable else np.nan,
        }
    output.fits.append(fit_row("transitions", fit))
    output.rows[TRANSITIONS] = row
