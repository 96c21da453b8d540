"""A Metropolis sampler for posteriors of a few parameters that are cheap to evaluate in bulk.

The warm-up cools a widely spread population into the posterior, as sequential Monte Carlo does, and
so finds separate modes. A proposal fitted to that population is then frozen. The chains alternate
independent proposals from it, which cross between modes, with random-walk steps along differences
of the population's points, which get out of places that the proposal underrates.

Points are parameter x point throughout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._lanes import WIDTH
from sysrisk_platform.models.mcmc import MAX_R_HAT, MIN_ESS, worst_diagnostics
from sysrisk_platform.models.proposal import Proposal

CHAINS = WIDTH

_POPULATION = 512
_SURVIVING_SHARE = 0.22
_MAX_COOLING_STAGES = 60
# A longer cooling, or populations that end further apart in log density, suggest separate modes.
_USUAL_COOLING_STAGES, _USUAL_DISAGREEMENT = 11, 1.5
_MOST_POPULATIONS = 6
_FAR_BELOW = 10.0
_LEAPS_A_SWEEP = 3
_BURN_IN_SWEEPS = 8
_SWEEPS_AT_ONCE = 36
# Sweeps per kept draw in successive attempts. A failed attempt becomes warm-up for the next.
_THINNING = (1, 2, 5, 12)
# Inside the limits, so that stopping at the first success does not pass lucky chains.
_GOOD_R_HAT, _GOOD_ESS = 1 + 0.8 * (MAX_R_HAT - 1), 1.5 * MIN_ESS


@dataclass(frozen=True)
class Target:
    log_density: Callable[[Floats], Floats]
    """Up to a constant; minus infinity outside the support and at NaN."""
    scatter: Callable[[np.random.Generator, int], Floats]
    """Gives so many random points, spread over all that is plausible."""
    jumps: Floats | None = None
    """Sorted values of the first parameter at which the density jumps; the outer two bound it."""
    agreeing: int = 1
    """How many independent warm-ups should reach the highest mode that any of them finds."""
    landmark: float = -np.inf
    """The log density at some known point. Draws far below it have missed a mode."""


@dataclass(frozen=True)
class Sample:
    points: Floats
    """Parameter x (chain x draw)."""
    log_densities: Floats
    r_hat: float
    ess: float
    reason: str | None
    """Why the draws cannot be trusted."""

    @property
    def draws(self) -> Floats:
        """Chain x draw x parameter."""
        return _by_chain(self.points)

    @property
    def converged(self) -> bool:
        return self.reason is None


def sample(target: Target, rng: np.random.Generator, draws: int) -> Sample:
    """`draws` from each of `CHAINS` chains."""
    points, heights = _warm_up(target, rng)
    for thinning in _THINNING:
        points, heights = _run_chains(target, points, heights, rng, draws, thinning)
        r_hat, ess = worst_diagnostics(_by_chain(points))
        if r_hat <= _GOOD_R_HAT and ess >= _GOOD_ESS:
            break
    return Sample(
        points, heights, r_hat, ess, _trouble(r_hat, ess, target.landmark - heights.max())
    )


def _trouble(r_hat: float, ess: float, depth: float) -> str | None:
    if r_hat > MAX_R_HAT or ess < MIN_ESS:
        symptom = (
            f"R-hat is {r_hat:.3f} and the effective sample {int(ess)}, against limits of "
            f"{MAX_R_HAT} and {MIN_ESS:.0f}"
        )
    elif depth > _FAR_BELOW:
        symptom = f"the chains missed a mode whose log density is {depth:.0f} higher"
    else:
        return None
    return f"{symptom}; look for stale quotes or a few huge moves"


def spread_evenly(total: int, count: int) -> np.ndarray:
    """Positions of `count` of `total` draws listed chain by chain, as far apart as they can be."""
    return np.arange(count) * total // count


def _by_chain(points: Floats) -> Floats:
    return points.reshape(len(points), CHAINS, -1).transpose(1, 2, 0)


class _Population(NamedTuple):
    points: Floats
    heights: Floats
    stages: int


def _warm_up(target: Target, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Chains start in all populations, so R-hat shows modes between which they cannot move."""
    cooled = [_cool(target, rng)]
    wanted = target.agreeing
    if target.jumps is not None and cooled[0].stages > _USUAL_COOLING_STAGES:
        wanted = max(wanted, 3)
    while len(cooled) < _MOST_POPULATIONS:
        levels = np.array([population.heights.mean() for population in cooled])
        agreeing = np.count_nonzero(levels > levels.max() - _USUAL_DISAGREEMENT)
        top = max(population.heights.max() for population in cooled)
        if agreeing >= wanted and top > target.landmark - _FAR_BELOW:
            break
        cooled.append(_cool(target, rng))
    return np.hstack([p.points for p in cooled]), np.hstack([p.heights for p in cooled])


def _cool(target: Target, rng: np.random.Generator) -> _Population:
    """Raise the density's power from 0 to 1, resampling and moving the population at each stage."""
    points = target.scatter(rng, 2 * _POPULATION)
    heights, power = target.log_density(points), 0.0
    possible = np.isfinite(heights)
    points, heights = points.compress(possible, axis=1), heights[possible]
    for stage in range(1, _MAX_COOLING_STAGES + 1):
        rise = _next_rise(heights, 1 - power) if stage < _MAX_COOLING_STAGES else 1 - power
        settled, power = power == 1, 1.0 if rise == 1 - power else power + rise
        weights = np.exp(rise * (heights - heights.max()))
        weights /= weights.sum()
        proposal = Proposal.fit(points, weights, target.jumps, rounds=1)
        marks = (rng.random() + np.arange(_POPULATION)) / _POPULATION
        survivors = weights.cumsum()[:-1].searchsorted(marks)
        points, heights = points.take(survivors, axis=1), heights[survivors]

        offers = proposal.draw(rng, _POPULATION)
        odds = proposal.log_density(points) - proposal.log_density(offers)
        _try(target, points, heights, offers, (_log_uniform(rng, _POPULATION) - odds) / power)
        offers = points + _walk_steps(target, points, rng, _POPULATION)
        _try(target, points, heights, offers, _log_uniform(rng, _POPULATION) / power)
        if settled:
            break
    return _Population(points, heights, stage)


def _next_rise(heights: Floats, most: float) -> float:
    """About the largest rise in power that leaves enough of the population effective."""
    gaps, rise = heights - heights.max(), most
    while True:
        weights = np.exp(np.maximum(rise * gaps, -50))
        share = weights.sum() ** 2 / (weights @ weights) / len(weights)
        if share >= _SURVIVING_SHARE:
            return rise
        rise *= min(0.85, max(0.2, (share / _SURVIVING_SHARE) ** 0.7))


def _log_uniform(rng: np.random.Generator, shape: int | tuple[int, ...]) -> Floats:
    return -rng.standard_exponential(shape)


def _try(target: Target, points: Floats, heights: Floats, offers: Floats, needed: Floats) -> None:
    """Move, in place, each point whose offer gains more than `needed` in log density."""
    offered = target.log_density(offers)
    accepted = offered - heights > needed
    np.copyto(points, offers, where=accepted)
    np.copyto(heights, offered, where=accepted)


def _walk_steps(target: Target, cloud: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Symmetric steps, from a tenth of the cloud's size to all of it."""
    pairs = rng.integers(cloud.shape[1], size=(2, count))
    steps = cloud.take(pairs[0], axis=1) - cloud.take(pairs[1], axis=1)
    steps *= 0.1 + 0.9 * rng.random(count)
    if target.jumps is not None:
        steps[0] *= rng.random(count) < 0.5
    return steps


def _run_chains(
    target: Target,
    cloud: Floats,
    cloud_heights: Floats,
    rng: np.random.Generator,
    draws: int,
    thinning: int,
) -> tuple[Floats, Floats]:
    size, count = cloud.shape
    proposal = Proposal.fit(cloud, np.full(count, 1 / count), target.jumps, rounds=6)
    starts = rng.choice(count, CHAINS, replace=False)
    points, heights = cloud.take(starts, axis=1), cloud_heights[starts]
    kept, kept_heights = np.empty((size, CHAINS, draws)), np.empty((CHAINS, draws))
    for sweep in range(_BURN_IN_SWEEPS + draws * thinning):
        if (slot := sweep % _SWEEPS_AT_ONCE) == 0:
            leaps = _Leaps.draw(target, proposal, rng)
            steps = _walk_steps(target, cloud, rng, _SWEEPS_AT_ONCE * CHAINS)
            steps = steps.reshape(size, _SWEEPS_AT_ONCE, CHAINS)
            needed = _log_uniform(rng, (_SWEEPS_AT_ONCE, CHAINS))
        leaps.take(slot, points, heights, heights - proposal.log_density(points))
        _try(target, points, heights, points + steps[:, slot], needed[slot])
        draw = max(sweep - _BURN_IN_SWEEPS, 0) // thinning
        kept[:, :, draw], kept_heights[:, draw] = points, heights
    return kept.reshape(size, -1), kept_heights.ravel()


@dataclass(frozen=True)
class _Leaps:
    """Independent proposals do not depend on the chains, so many sweeps' are scored at once."""

    offers: Floats
    heights: Floats
    weights: Floats
    """Log of the target's density over the proposal's."""
    beaten: Floats
    """An offer is accepted by a chain whose weight is below this."""

    @classmethod
    def draw(cls, target: Target, proposal: Proposal, rng: np.random.Generator) -> "_Leaps":
        shape = (_SWEEPS_AT_ONCE, _LEAPS_A_SWEEP, CHAINS)
        offers = proposal.draw(rng, int(np.prod(shape)))
        heights = target.log_density(offers).reshape(shape)
        weights = heights - proposal.log_density(offers).reshape(shape)
        return cls(offers.reshape(-1, *shape), heights, weights, weights - _log_uniform(rng, shape))

    def take(self, slot: int, points: Floats, heights: Floats, weights: Floats) -> None:
        for leap in range(_LEAPS_A_SWEEP):
            accepted = weights < self.beaten[slot, leap]
            np.copyto(points, self.offers[:, slot, leap], where=accepted)
            np.copyto(heights, self.heights[slot, leap], where=accepted)
            np.copyto(weights, self.weights[slot, leap], where=accepted)
