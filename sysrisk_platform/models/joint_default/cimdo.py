"""The density of Segoviano and Goodhart, "Banking stability measures".

Counting draws leaves the rare patterns of defaults empty. Here each quasi-random point splits at
every bank into its default and its survival, with their exact conditional probabilities, as in
Genz, "Numerical computation of multivariate normal probabilities". So it reaches every pattern.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri, stdtrit
from scipy.stats import qmc

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    dot,
    kernel,
    normal_cdf,
    normal_quantile,
    require_counts,
    vector_kernel,
)

from .portfolio import as_probabilities, correlation_root

MOST_BANKS = 14
_REPLICATES = 8
_FEWEST_POINTS, _MOST_POINTS, _USUAL_LEAVES = 2**12, 2**15, 2**19
# Joint defaults need a small common scale, so its uniform is cubed and the points reweighted.
_TILT = 3
_MOST_STEPS, _MATCHED = 100, 1e-10
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Cimdo:
    """Vectors and matrices are in the order of the banks."""

    probabilities: Floats
    """Of each of `patterns`."""
    multipliers: Floats
    """The log of the factor by which a bank's default scales a pattern's prior probability."""
    _priors: Floats

    @property
    def patterns(self) -> np.ndarray:
        """Pattern x bank: who defaults. None does in the first, and all do in the last."""
        return _patterns(len(self.multipliers)) > 0

    @property
    def jpod(self) -> float:
        """The probability that all default."""
        return float(self.probabilities[-1])

    @property
    def bsi(self) -> float:
        """The expected number of defaults, given at least one."""
        return float(self.pods.sum() / self.probabilities[1:].sum())

    @cached_property
    def pods(self) -> Floats:
        return self.probabilities @ _patterns(len(self.multipliers))

    @property
    def dependence(self) -> Floats:
        """The probability that the row's bank defaults, given that the column's does."""
        patterns = _patterns(len(self.multipliers))
        return np.minimum((patterns.T * self.probabilities) @ patterns / self.pods, 1)

    @property
    def importance(self) -> Floats:
        """The mean probability that another bank defaults, given this one."""
        return (self.dependence.sum(axis=0) - 1) / (len(self.pods) - 1)

    @property
    def vulnerability(self) -> Floats:
        """The mean probability that this bank defaults, given another."""
        return (self.dependence.sum(axis=1) - 1) / (len(self.pods) - 1)

    @property
    def cascade(self) -> Floats:
        """The probability that at least one other bank defaults, given this one."""
        return np.maximum(1 - self.probabilities[2 ** np.arange(len(self.pods))] / self.pods, 0)

    @property
    def cojpod(self) -> Floats:
        """The probability that all default, given this one."""
        return np.minimum(self.jpod / self.pods, 1)

    @cached_property
    def std_errors(self) -> dict[str, float]:
        """Of `jpod` and `bsi`, from the spread of independent sets of points."""
        fits = [Cimdo(*_matched(p, self.pods, self.multipliers), p) for p in self._priors]
        errors = np.std([(f.jpod, f.bsi) for f in fits], axis=0, ddof=1) / np.sqrt(len(fits))
        return dict(zip(("jpod", "bsi"), errors.tolist(), strict=True))


def fit_cimdo(
    pods: ArrayLike,
    correlation: ArrayLike,
    prior_pods: ArrayLike,
    freedom: float | None = 5,
    *,
    points: int | None = None,
    seed: int = 0,
) -> Cimdo:
    """The joint distribution of defaults that is nearest to a prior and has these marginals.

    The prior is Student's t, or normal if `freedom` is None. Its thresholds give `prior_pods`,
    such as each bank's mean probability to date. Time and memory grow with `points` x 2^banks.
    """
    today = as_probabilities(pods, "pods")
    n = len(today)
    if not 2 <= n <= MOST_BANKS:
        raise DataError(f"pods has {n} banks; from 2 to {MOST_BANKS} can be taken, so choose some")
    usual, root = as_probabilities(prior_pods, "prior_pods", n), correlation_root(correlation, n)
    if freedom is not None and not freedom > 0:
        raise DataError(f"freedom must be positive, or None for a normal prior, not {freedom}")
    freedom = None if freedom == np.inf else freedom
    if points is None:
        points = min(max(_FEWEST_POINTS, _USUAL_LEAVES >> n), _MOST_POINTS)
    require_counts(points=points)
    thresholds = ndtri(usual) if freedom is None else stdtrit(freedom, usual)
    sets = _point_sets(n, max(points // _REPLICATES, 1), freedom, seed)
    priors = np.array([_prior(thresholds, root, *one) for one in sets])
    start = np.log(today / (1 - today) * (1 - usual) / usual) / n
    return Cimdo(*_matched(priors.mean(axis=0), today, start), priors)


@cache
def _patterns(n: int) -> Floats:
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)


@cache
def _point_sets(
    n: int, count: int, freedom: float | None, seed: int
) -> list[tuple[Floats, Floats, Floats]]:
    """For each replicate: the points' weights, their common scales, and bank x point uniforms."""
    sets = []
    for rng in np.random.default_rng(seed).spawn(_REPLICATES):
        first, *rest = qmc.Sobol(n, rng=rng).random_base2((count - 1).bit_length()).T
        weights = scales = np.ones(len(first))
        if freedom is not None:
            weights = first ** (_TILT - 1)
            scales = np.sqrt(2 * gammaincinv(freedom / 2, first**_TILT) / freedom)
        sets.append((weights / weights.sum(), scales, np.array(rest)))
    return sets


@vector_kernel
def _prior(
    thresholds: Floats, root: Floats, weights: Floats, scales: Floats, uniforms: Floats
) -> Floats:
    """Walks the tree of patterns depth first. Arrays have a row for each depth, and then points."""
    last, points = uniforms.shape
    mass, fails = np.empty((last + 1, points)), np.empty((last + 1, points))
    # At each depth, how far below its threshold the shocks so far leave each bank to come.
    room, shocks = np.empty((last + 1, last + 1, points)), np.empty(points)
    for k in range(points):
        mass[0, k] = weights[k]
        for bank in range(last + 1):
            room[0, bank, k] = thresholds[bank] * scales[k]
    _fill_chances(fails[0], room[0, 0], 1 / root[0, 0])
    prior, pattern, depth = np.empty(2 << last), 0, 0
    while depth >= 0:
        for bank in range(depth, last):
            defaults = pattern >> bank & 1 == 1
            _branch(defaults, fails[bank], uniforms[bank], mass[bank], mass[bank + 1], shocks)
            for later in range(bank + 1, last + 1):
                before, after, loading = room[bank, later], room[bank + 1, later], root[later, bank]
                for k in range(points):
                    after[k] = before[k] - loading * shocks[k]
            _fill_chances(fails[bank + 1], room[bank + 1, bank + 1], 1 / root[bank + 1, bank + 1])
        survives, reached, chances = 0.0, mass[last], fails[last]
        for k in range(points):
            survives += reached[k] * (1 - chances[k])
        prior[pattern], prior[pattern | 1 << last] = survives, dot(reached, chances)
        depth = last - 1
        while depth >= 0 and pattern >> depth & 1:
            pattern, depth = pattern ^ 1 << depth, depth - 1
        pattern |= 1 << max(depth, 0)
    return prior


@kernel
def _fill_chances(chances: Floats, room: Floats, precision: float) -> None:
    for k in range(len(room)):
        chances[k] = normal_cdf(room[k] * precision)


@kernel
def _branch(
    defaults: bool, fails: Floats, uniforms: Floats, mass: Floats, kept: Floats, shocks: Floats
) -> None:
    """Fill in the mass that takes this branch, and the bank's shock given that it does."""
    for k in range(len(fails)):
        chance = fails[k] if defaults else 1 - fails[k]
        kept[k] = mass[k] * chance
        shocks[k] = normal_quantile(chance * uniforms[k]) * (1.0 if defaults else -1.0)


def _matched(prior: Floats, pods: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the dual, which is convex."""
    patterns, logs = _patterns(len(pods)), np.log(np.maximum(prior, _TINY))

    def tilted(by: Floats) -> tuple[Floats, float]:
        exponents = logs + patterns @ by
        chances = np.exp(exponents - exponents.max())
        return chances / chances.sum(), exponents.max() + np.log(chances.sum()) - by @ pods

    chances, dual = tilted(multipliers)
    for _ in range(_MOST_STEPS):
        marginals = chances @ patterns
        if np.abs(marginals / pods - 1).max() < _MATCHED:
            return chances, multipliers
        curvature = (patterns.T * chances) @ patterns - np.outer(marginals, marginals)
        step = np.linalg.lstsq(curvature, pods - marginals)[0]
        step /= max(np.abs(step).max() / 3, 1)
        while (trial := tilted(multipliers + step))[1] > dual + 1e-13:
            step /= 2
        multipliers, (chances, dual) = multipliers + step, trial
    raise DataError("no distribution near the prior has these pods; are two banks the same?")
