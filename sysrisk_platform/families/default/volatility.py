"""The equity volatility behind Merton's columns, from either model that the settings may name."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit, Output
from sysrisk_platform.engine.history import History, State
from sysrisk_platform.models.credit import BlendedVariance
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.volatility import fit_garch

BLEND = "equity_blend"
NO_MAXIMUM = "the likelihood has no clear maximum; look for long runs of unchanged quotes"


@dataclass(frozen=True)
class EquityVolatility:
    daily: Floats
    """For each day of the window, the forecast for the next."""
    converged: bool
    simulate: Callable[[int, int, int, np.random.Generator], Floats]
    """From a day's position, the days of a path and the number of paths, to each one's."""


def add_blend(history: History, returns: pd.Series, output: Output) -> None:
    sample = history.before_window(returns)
    fit = fit_garch(sample, "gjr")
    output.fits.append(
        Fit(
            BLEND,
            "ok" if fit.converged else "unconverged",
            None if fit.converged else NO_MAXIMUM,
            n_obs=len(sample),
            loglik=fit.loglik,
            estimates=fit.params,
            std_errors=fit.std_errors,
        )
    )
    kept = {**vars(BlendedVariance.of(fit)), "converged": fit.converged}
    output.state |= {f"{BLEND}.{name}": value for name, value in kept.items()}


def blended_volatility(state: State, returns: Floats, n_days: int) -> EquityVolatility:
    """`returns` are the fit's sample and then the window's `n_days`."""
    model = BlendedVariance(
        state[f"{BLEND}.weights"], float(state[f"{BLEND}.mean"]), float(state[f"{BLEND}.start"])
    )
    variances, shocks = model.filter(returns)[-n_days:], model.shocks(returns[:-n_days])
    return EquityVolatility(
        np.sqrt(variances.mean(axis=1)),
        bool(state[f"{BLEND}.converged"]),
        lambda day, *size: model.path_volatilities(variances[day], shocks, *size),
    )
