"""The Bayesian two-regime quantile regression of Liu, "Systemic risk of commercial banks".

Coefficients and the scale of the asymmetric Laplace error switch with a hidden Markov chain. With
the response's own lag among the regressors it is the paper's quantile autoregression.
"""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import (
    WIDTH,
    DataError,
    Floats,
    as_matrix,
    as_returns,
    as_vector,
    require_aligned,
)
from sysrisk_platform.models.quantiles import QuantileFit, independent_columns, quantile_regression
from sysrisk_platform.models.sampling import MAX_R_HAT, hpd_interval, worst_diagnostics

from .density import make_target
from .filtering import HIGH_RISK, NORMAL, SCALE, STAY, filter_regimes
from .tempering import RUNS, Ladders

MIN_ESS = 200.0
FEWEST_DRAWS, MIN_DRAWS, MAX_DRAWS = 400, 1200, 24000

_MIN_ROWS = 40
# The lower end of a central 95% interval of persistence is then above zero.
_SURE_OF_REGIMES = 0.975
# In deviations of the response.
_INTERCEPT_PRIOR = 2.5
# The scales' prior mean, as a share of the one-regime scale.
_SCALE_PRIOR = 0.5
_BATCHES_A_RUN = 5
_FILTERED_DRAWS = 128


@dataclass(frozen=True, eq=False)
class MarkovQuantileFit:
    """A posterior, on the scale of its data. Regime 0 is the normal one and 1 the high-risk one.

    Each regime's parameters are its constant, its slopes, its scale and its staying probability.
    """

    draws: Floats
    """Independent run x draw x regime x parameter."""
    tau: float
    r_hat: float
    """The worst split R-hat across the runs."""
    ess: float
    """The least effective sample size."""
    _response: Floats = field(repr=False)
    _design: Floats = field(repr=False)

    @property
    def converged(self) -> bool:
        return _agree(self.r_hat, self.ess)

    @cached_property
    def mean(self) -> Floats:
        """Regime x parameter, as are `sd`, `hpd` and `mc_error`."""
        return self._pooled.mean(axis=0)

    @property
    def sd(self) -> Floats:
        return self._pooled.std(axis=0, ddof=1)

    @property
    def hpd(self) -> tuple[Floats, Floats]:
        """The low and high ends of the 95% highest-density intervals."""
        return hpd_interval(self._pooled)

    @property
    def mc_error(self) -> Floats:
        """The sampling error of `mean`, by batch means."""
        batches = np.array_split(self.draws, _BATCHES_A_RUN, axis=1)
        means = np.concatenate([batch.mean(axis=1) for batch in batches])
        return means.std(axis=0, ddof=1) / np.sqrt(len(means))

    @property
    def coef(self) -> Floats:
        """Posterior means, regime x (constant, slopes)."""
        return self.mean[:, :SCALE]

    @property
    def scale(self) -> Floats:
        return self.mean[:, SCALE]

    @property
    def stay(self) -> Floats:
        return self.mean[:, STAY]

    @property
    def p_regimes(self) -> float:
        """The posterior probability that regimes persist: the staying probabilities sum to over 1.

        Two regimes fit any noise better than one, as "this period fell" and "it did not".
        """
        return float(np.mean(self._pooled[..., STAY].sum(axis=1) > 1))

    @property
    def has_regimes(self) -> bool:
        return self.p_regimes > _SURE_OF_REGIMES

    @property
    def quantiles(self) -> Floats:
        """The fitted quantile, observation x regime."""
        return self._design @ self.coef.T

    @property
    def shortfalls(self) -> Floats:
        """The mean of the response below `quantiles`."""
        return self.quantiles - self.scale / (1 - self.tau)

    @property
    def filtered(self) -> Floats:
        """The probability of high risk given the observations so far, averaged over draws."""
        return self._filtering[0].mean(axis=1)

    @property
    def loglik(self) -> float:
        """The posterior mean of the log-likelihood; the mean parameters may lie between modes."""
        return float(self._filtering[1].mean())

    @property
    def _pooled(self) -> Floats:
        return self.draws.reshape(-1, *self.draws.shape[2:])

    @cached_property
    def _thinned(self) -> Floats:
        return self._pooled[np.linspace(0, len(self._pooled) - 1, _FILTERED_DRAWS).astype(int)]

    @cached_property
    def _filtering(self) -> tuple[Floats, Floats]:
        even_odds = np.full(_FILTERED_DRAWS, 0.5)
        return filter_regimes(self._thinned, self.tau, self._response, self._design, even_odds)


def fit_markov_quantile(
    y: ArrayLike,
    exog: ArrayLike | None = None,
    tau: float = 0.05,
    *,
    slope_prior: ArrayLike = 1.0,
    seed: int | np.random.Generator = 0,
    min_draws: int = MIN_DRAWS,
    max_draws: int = MAX_DRAWS,
) -> MarkovQuantileFit:
    """The `tau` quantile of `y` in two regimes, as a linear function of a constant and `exog`.

    Four independent runs of parallel tempering make `min_draws` draws between them, and go on
    until they agree or have made `max_draws`. The high-risk regime is the one whose quantile is the
    more extreme at the regressors' means; at the median, the one with the larger scale.

    `slope_prior` is the width of the slopes' Student t prior, in deviations of `y` per deviation of
    the regressor: one number, or one for each column of `exog`.
    """
    whole = isinstance(min_draws, Integral) and isinstance(max_draws, Integral)
    if not whole or not FEWEST_DRAWS <= min_draws <= max_draws:
        raise DataError(
            f"min_draws and max_draws must be whole numbers with {FEWEST_DRAWS} <= min_draws <= "
            f"max_draws, not {min_draws!r} and {max_draws!r}"
        )
    response, design = _checked(y, exog)
    centres, spreads = design.mean(axis=0), design.std(axis=0)
    centres[0], spreads[0] = 0, 1
    # One ruinous week would multiply the standard deviation, and with it the prior's width.
    unit = np.sqrt(np.pi / 2) * np.abs(response - np.median(response)).mean()
    standard_y = (response - np.median(response)) / unit
    standard_design = (design - centres) / spreads
    single = quantile_regression(standard_y, standard_design, tau)
    if np.abs(single.residuals).max() < 1e-6:
        raise DataError("exog explains y exactly, so there is no risk to estimate")

    scale = single.loss / len(response)
    widths = _prior_widths(slope_prior, len(centres) - 1)
    target = make_target(standard_y, standard_design, tau, widths, _SCALE_PRIOR * scale)
    rng = np.random.default_rng(seed)
    ladders = Ladders(target, _starts(single, scale, rng), rng)
    draws, r_hat, ess = _draw_until_agreed(ladders, tau, min_draws // RUNS, max_draws // RUNS)

    draws[..., :STAY] *= unit
    draws[..., :SCALE] /= spreads
    draws[..., 0] += np.median(response) - draws[..., :SCALE] @ centres
    return MarkovQuantileFit(draws, float(tau), r_hat, ess, response, design)


def _checked(y: ArrayLike, exog: ArrayLike | None) -> tuple[Floats, Floats]:
    response = as_returns(y, "y", _MIN_ROWS)
    if exog is None:
        return response, np.ones((len(response), 1))
    regressors = as_matrix(exog, "exog")
    require_aligned(y=y, exog=exog)
    if len(response) < (needed := 4 * (regressors.shape[1] + 3)):
        raise DataError(
            f"y has {len(response)} observations; two regimes with {regressors.shape[1]} "
            f"regressors need at least {needed}"
        )
    design = np.column_stack([np.ones(len(response)), regressors])
    if repeats := set(range(design.shape[1])) - set(independent_columns(design)):
        raise DataError(
            f"column {min(repeats) - 1} of exog is constant or repeats earlier ones; "
            "drop it (the constant is added for you)"
        )
    return response, design


def _prior_widths(slope_prior: ArrayLike, slopes: int) -> Floats:
    widths = as_vector(np.atleast_1d(slope_prior), "slope_prior", 0)
    if len(widths) not in (1, slopes) or (widths <= 0).any():
        raise DataError(
            f"slope_prior must be a positive number, or one for each of the {slopes} columns of "
            f"exog, not {slope_prior!r}"
        )
    return np.r_[_INTERCEPT_PRIOR, np.broadcast_to(widths, slopes)]


def _starts(single: QuantileFit, scale: float, rng: np.random.Generator) -> Floats:
    """Parameter x chain: scattered about the one-regime fit, the second regime wider and lower."""
    centre = np.r_[single.coef.clip(-3, 3), np.log(scale), 0.5]
    points = centre + 0.2 * rng.standard_normal((WIDTH, 2, len(centre)))
    points[:, :, 0] += np.outer(rng.random(WIDTH), [1, -1]) * (1 - 2 * single.tau)
    points[:, :, SCALE] = centre[SCALE] + np.outer(rng.uniform(0.2, 1, WIDTH), [-1, 0.5])
    return points.reshape(WIDTH, -1).T


def _draw_until_agreed(
    ladders: Ladders, tau: float, fewest: int, most: int
) -> tuple[Floats, float, float]:
    draws = _labelled(ladders.draw(fewest), tau)
    while True:
        count = draws.shape[1]
        flat = draws.reshape(RUNS, count, -1)
        # One parameter that fails spares the diagnostics of all the others.
        if count >= most or _agree(*worst_diagnostics(_most_doubtful(flat))):
            r_hat, ess = worst_diagnostics(flat)
            if count >= most or _agree(r_hat, ess):
                return draws, r_hat, ess
        more = _labelled(ladders.draw(min(count // 2, most - count)), tau)
        draws = np.concatenate([draws, more], axis=1)


def _agree(r_hat: float, ess: float) -> bool:
    return r_hat <= MAX_R_HAT and ess >= MIN_ESS


def _most_doubtful(draws: Floats) -> Floats:
    """The parameter whose batch means differ the most, for its spread."""
    batches = np.array_split(draws, _BATCHES_A_RUN, axis=1)
    means = np.concatenate([np.einsum("rdp->rp", batch) / batch.shape[1] for batch in batches])
    deviations = draws - means.mean(axis=0)
    spread = np.einsum("rdp,rdp->p", deviations, deviations)
    return draws[..., [np.argmax(means.var(axis=0) / (spread + 1e-300))]]


def _labelled(points: Floats, tau: float) -> Floats:
    """Run x draw x regime x parameter, out of logs and logits, with the normal regime first."""
    draws = points.reshape(*points.shape[:2], 2, -1)
    draws[..., SCALE] = np.exp(draws[..., SCALE])
    draws[..., STAY] = 1 / (1 + np.exp(-draws[..., STAY]))
    risk = draws[..., SCALE] if tau == 0.5 else (tau - 0.5) * draws[..., 0]
    reversed_ = risk[..., NORMAL] > risk[..., HIGH_RISK]
    draws[reversed_] = draws[reversed_][:, ::-1]
    return draws
