"""Does one series' regime change where another's goes next?

Two series that share one chain look as if each led the other, since either's return tells something
of the common state. So both get one chain of four states, (leader, follower). Under the null the
follower moves by its own regime alone, and the leader may do anything, such as copy it.
"""

import numpy as np
from scipy.special import chdtrc

from sysrisk_platform.models.numerics import Floats

from .markov import MarkovFit
from .markov_filter import Integers
from .states import forward_backward

# Returns are Student's t within a regime, so that one wild period is no change of regime.
_TAIL_FREEDOM = 8
# The null fixes two probabilities, but often lies on a boundary. In simulations of a common chain,
# unrelated chains and GARCH, the ratio's 95% point is 5.7 to 7.3; three degrees give 7.8.
_FREEDOM = 3
_MOST_STEPS, _SETTLED, _PRIOR_MOVES = 300, 2e-3, 1e-3


def lead_test(
    leader: MarkovFit, follower: MarkovFit, rows: tuple[Integers, Integers]
) -> tuple[float, float]:
    """The likelihood ratio and its p-value. `rows` place the shared periods in each sample."""
    densities = _densities((leader, follower), rows)
    own, other = (fit._model.moves(np.empty((1, 0)))[0] for fit in (leader, follower))
    copying = 0.1 + 0.8 * np.eye(2)
    # Each is leader x follower, now and next.
    unrelated = np.einsum("ac,bd->abcd", own, other)
    common = np.einsum("a,bd,cd->abcd", np.ones(2), other, copying)
    leading = np.einsum("b,ac,ad->abcd", np.ones(2), own, copying)
    null = max(_maximum(densities, start, free=False) for start in (unrelated, common))
    free = max(_maximum(densities, start, free=True) for start in (unrelated, common, leading))
    ratio = max(2 * (free - null), 0.0)
    return ratio, float(chdtrc(_FREEDOM, ratio))


def _densities(fits: tuple[MarkovFit, MarkovFit], rows: tuple[Integers, Integers]) -> Floats:
    """Period x state, but for a constant factor."""
    scores, likelier = [], []
    for fit, kept in zip(fits, rows, strict=True):
        residuals = fit._sample.y - fit._model.means(fit._sample.exog)
        scores.append((residuals / fit._model.sigma[:, None])[:, kept])
        likelier.append(np.where(fit.smoothed[kept] > 0.5, scores[-1][1], scores[-1][0]))
    rho = np.clip(np.corrcoef(likelier)[0, 1], -0.999, 0.999)
    u, v = scores[0].T[:, :, None], scores[1].T[:, None, :]
    distance = (u**2 + v**2 - 2 * rho * u * v) / (1 - rho**2)
    kernel = (1 + distance / (_TAIL_FREEDOM - 2)) ** (-_TAIL_FREEDOM / 2 - 1)
    return np.array(
        (kernel / np.outer(*(fit._model.sigma for fit in fits))).reshape(-1, 4), order="C"
    )


def _maximum(densities: Floats, moves: Floats, *, free: bool) -> float:
    """The log-likelihood that EM over the transitions reaches from `moves`."""
    best, (filtered, smoothed) = -np.inf, np.empty((2, *densities.shape))
    for _ in range(_MOST_STEPS):
        square = np.array(moves.reshape(4, 4), order="C")
        loglik, counts = forward_backward(densities, square, np.full(4, 0.25), filtered, smoothed)
        if loglik - best < _SETTLED:
            break
        best, counts = loglik, counts.reshape(2, 2, 2, 2) + _PRIOR_MOVES
        of_follower = counts.sum(axis=2 if free else (0, 2), keepdims=True)
        of_follower /= of_follower.sum(axis=3, keepdims=True)
        moves = of_follower * counts / counts.sum(axis=2, keepdims=True)
    return best
