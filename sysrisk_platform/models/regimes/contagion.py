"""Contagion: how a series' beta to a source differs between the source's calm and turmoil."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from sysrisk_platform.models.numerics import DataError, Floats

from .bootstrap import bootstrap_mixture
from .markov import MarkovFit
from .mixture import fit_regime_mixture
from .regression import FEWEST_PER_REGIME, Pair, coefficient_names, regime_design, white_regression

_THRESHOLDS = {"A": 0.5, "B": 0.97}
_FEWEST_DRAWS = 20


@dataclass(frozen=True)
class ContagionFit:
    params: dict[str, float]
    std_errors: dict[str, float]
    beta_change: float
    """Beta in turmoil less beta in calm."""
    beta_change_se: float
    t_statistic: float
    p_value: float
    """One-sided: small if beta rises in turmoil."""
    n_calm: float
    n_turmoil: float
    """Observations in the regime; for model C, their expected number."""
    loglik: float | None
    """Model C's."""
    converged: bool
    reason: str | None
    """Why it did not converge, or what is amiss with the errors."""


def fit_contagion(
    y: ArrayLike,
    source: MarkovFit,
    model: Literal["A", "B", "C"] = "A",
    *,
    threshold: float | None = None,
    common_variance: bool = False,
    draws: int = 200,
    seed: int | np.random.Generator = 0,
    min_per_regime: int = FEWEST_PER_REGIME,
) -> ContagionFit:
    """Regress `y` on the source's returns and controls, with an intercept and a beta per regime.

    Args:
        y: Returns on the dates of the source's fit, with NaN where there is none.
        source: The source's result from `fit_markov_regression`.
        model: "A" and "B" sort the observations by smoothed probability and use least squares with
            White's errors. "C" is a mixture weighted by the filtered ones, with bootstrap errors.
        threshold: The probability that sorts an observation; by default 0.5 for A and 0.97 for B.
        common_variance: For C, one error variance for both regimes, in place of one each.
        draws: For C, the number of bootstrap samples; 0 gives no errors.
        seed: For C's bootstrap.
        min_per_regime: Fewest observations in each regime.
    """
    if model not in ("A", "B", "C"):
        raise DataError(f"model must be 'A', 'B' or 'C', not {model!r}")
    if model == "C" and threshold is not None:
        raise DataError("model C sorts no observations, so it takes no threshold")
    if model != "C" and common_variance:
        raise DataError("common_variance is for model C; White's errors need no such choice")
    if draws and draws < _FEWEST_DRAWS:
        raise DataError(f"draws must be 0 or at least {_FEWEST_DRAWS}, not {draws}")
    pair = Pair.of(y, source)
    if model == "C":
        rng = np.random.default_rng(seed)
        return _mixture(pair, source, common_variance, draws, min_per_regime, rng)

    threshold = _THRESHOLDS[model] if threshold is None else threshold
    calm, turmoil = pair.classify(threshold, min_per_regime)
    used = calm | turmoil
    if used.sum() < 2 * len(coefficient_names(pair.exog_names)):
        raise DataError(f"only {used.sum()} observations are sorted into a regime at {threshold:g}")
    design = regime_design(pair.x[used], pair.exog[used], turmoil[used])
    coef, covariance, _ = white_regression(pair.y[used], design)
    return _result(
        coefficient_names(pair.exog_names), coef, covariance, (calm.sum(), turmoil.sum())
    )


def _mixture(
    pair: Pair,
    source: MarkovFit,
    common_variance: bool,
    draws: int,
    fewest: int,
    rng: np.random.Generator,
) -> ContagionFit:
    prior = source.filtered[pair.rows]
    if (smaller := min(prior.sum(), (1 - prior).sum())) < fewest:
        raise DataError(
            f"only {smaller:.1f} observations are expected in one regime; {fewest} are needed"
        )
    regressors = np.column_stack([np.ones(len(prior)), pair.x])
    fit = fit_regime_mixture(pair.y, regressors, prior, pair.exog, common_variance=common_variance)
    sigmas = ["sigma"] if common_variance else ["sigma_calm", "sigma_turmoil"]
    names = coefficient_names(pair.exog_names) + sigmas
    estimates = np.concatenate([fit.coef[:, :2].T.ravel(), fit.coef[0, 2:], fit.sigma])

    covariance = np.full((len(estimates),) * 2, np.nan)
    reason = None if fit.converged else "EM reached no regular maximum of the likelihood"
    if fit.converged and draws:
        sample = bootstrap_mixture(pair, source, fit, common_variance, draws, fewest, rng)
        if len(sample) >= draws / 4:
            covariance = np.cov(sample, rowvar=False)
        if len(sample) < 0.9 * draws:
            outcome = "no errors" if np.isnan(covariance[0, 0]) else "errors rest on those"
            reason = f"only {len(sample)} of {draws} bootstrap samples could be fitted; {outcome}"
    sizes = (len(prior) - fit.posterior.sum(), fit.posterior.sum())
    return _result(names, estimates, covariance, sizes, fit.loglik, fit.converged, reason)


def _result(
    names: list[str],
    estimates: Floats,
    covariance: Floats,
    sizes: tuple[float, float],
    loglik: float | None = None,
    converged: bool = True,
    reason: str | None = None,
) -> ContagionFit:
    if len(set(names)) < len(names):
        raise DataError("a control has the name of one of the model's parameters; rename it")
    change = estimates[3] - estimates[2]
    error = np.sqrt(covariance[2, 2] + covariance[3, 3] - 2 * covariance[2, 3])
    return ContagionFit(
        # A common variance has one name, which drops the repeated sigma.
        params=dict(zip(names, estimates.tolist(), strict=False)),
        std_errors=dict(zip(names, np.sqrt(covariance.diagonal()).tolist(), strict=False)),
        beta_change=float(change),
        beta_change_se=float(error),
        t_statistic=float(change / error),
        p_value=float(stdtr(sum(sizes) - len(names), -change / error)),
        n_calm=float(sizes[0]),
        n_turmoil=float(sizes[1]),
        loglik=loglik,
        converged=converged,
        reason=reason,
    )
