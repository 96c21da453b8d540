"""From Huang, Zhou and Zhu, "Systemic risk contributions".

Their importance sampler shifts the common factor towards distress. Here that factor is integrated
exactly, which is the best that any sampler of it could do: given the other shocks, the banks fail
one after another as it falls. The estimate then moves smoothly with its inputs.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import ndtri
from scipy.stats import qmc, triang

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_vector,
    normal_cdf,
    require_counts,
    vector_kernel,
)

from .portfolio import as_probabilities, correlation_root

_LOSS_GIVEN_DEFAULT = (0.1, 0.55, 1.0)
MEAN_LOSS_GIVEN_DEFAULT = sum(_LOSS_GIVEN_DEFAULT) / 3
# Of the largest loading. Any positive direction is exact; the portfolio's own is the least noisy.
_LEAST_LOADING = 0.2
_REPLICATES = 16


@dataclass(frozen=True, eq=False)
class Premium:
    """In the unit of the liabilities."""

    premium: float
    """The expected loss, counting only losses that reach the threshold."""
    std_error: float
    contributions: Floats
    """Each bank's part; they add up to `premium`."""
    contribution_std_errors: Floats
    probability: float
    """That the loss reaches the threshold."""
    share: float
    """`premium` over all liabilities."""


def distress_insurance_premium(
    pods: ArrayLike,
    correlation: ArrayLike,
    liabilities: ArrayLike | None = None,
    threshold: float = 0.1,
    *,
    draws: int = 20_000,
    seed: int = 0,
) -> Premium:
    """The price of insuring losses of at least `threshold` of all liabilities, by default 1 each.

    Defaults follow a Gaussian copula, and losses given default are triangular from 10% to 100%.
    """
    chances = as_probabilities(pods, "pods")
    n = len(chances)
    root = correlation_root(correlation, n)
    sizes = np.ones(n) if liabilities is None else as_vector(liabilities, "liabilities")
    if len(sizes) != n or sizes.min() < 0 or not sizes.any():
        raise DataError(f"liabilities must be {n} amounts, one for each bank, and none negative")
    if not 0 <= threshold < 1:
        raise DataError(f"threshold is a share of all liabilities, such as 0.1, not {threshold}")
    require_counts(draws=draws)

    loadings = root @ (root.T @ sizes)
    loadings = np.maximum(loadings, _LEAST_LOADING * loadings.max())
    direction = solve_triangular(root, loadings, lower=True)
    length = np.linalg.norm(direction)
    loadings, direction = loadings / length, direction / length
    normals, severities = _draws(n, draws, seed)
    # Replicate x draw x bank: the factor below which the bank fails.
    onsets = normals @ (direction - root / loadings[:, None]).T
    onsets += ndtri(chances) / loadings
    parts, probability = _losses_in_distress(onsets, severities, sizes, float(threshold))
    whole = parts.sum(axis=1)
    return Premium(
        premium=float(whole.mean()),
        std_error=float(whole.std(ddof=1) / math.sqrt(_REPLICATES)),
        contributions=parts.mean(axis=0),
        contribution_std_errors=parts.std(axis=0, ddof=1) / math.sqrt(_REPLICATES),
        probability=probability,
        share=float(whole.mean() / sizes.sum()),
    )


@vector_kernel
def _losses_in_distress(
    onsets: Floats, severities: Floats, sizes: Floats, threshold: float
) -> tuple[Floats, float]:
    """Replicate x bank: the mean loss in distress; and the probability of distress."""
    replicates, draws, n = onsets.shape
    parts, probability, needed = np.zeros((replicates, n)), 0.0, threshold * sizes.sum()
    losses, chances = np.empty(n), np.empty(draws * n)
    for replicate in range(replicates):
        flat = onsets[replicate].ravel()
        for k in range(len(flat)):
            chances[k] = normal_cdf(flat[k])
        for draw in range(draws):
            own = chances[draw * n : (draw + 1) * n]
            for i in range(n):
                losses[i] = severities[replicate, draw, i] * sizes[i]
            distress = _chance_of_distress(own, losses, needed)
            probability += distress
            for i in range(n):
                parts[replicate, i] += losses[i] * min(own[i], distress)
    return parts / draws, probability / (replicates * draws)


@vector_kernel
def _chance_of_distress(chances: Floats, losses: Floats, needed: float) -> float:
    """Banks fail in order of their chances. This is that of the one with which losses suffice."""
    distress, calm = 0.0, np.inf
    for chance in chances:
        if distress < chance < calm:
            lost = 0.0
            for j in range(len(chances)):
                lost += losses[j] if chances[j] >= chance else 0.0
            distress, calm = (chance, calm) if lost >= needed else (distress, chance)
    return distress


@lru_cache(maxsize=4)
def _draws(n: int, draws: int, seed: int) -> tuple[Floats, Floats]:
    """Independent sets of quasi-random points, whose spread gives the standard error."""
    count = math.ceil(draws / _REPLICATES)
    points = np.array(
        [
            qmc.Sobol(2 * n, rng=rng).random_base2((count - 1).bit_length())[:count]
            for rng in np.random.default_rng(seed).spawn(_REPLICATES)
        ]
    )
    low, mode, high = _LOSS_GIVEN_DEFAULT
    severities = triang.ppf(points[..., n:], (mode - low) / (high - low), low, high - low)
    # A point of the grid can be exactly zero.
    return ndtri(points[..., :n] + 2.0**-31), np.ascontiguousarray(severities)
