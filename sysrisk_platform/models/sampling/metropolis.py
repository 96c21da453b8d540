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

from sysrisk_platform.models.numerics import WIDTH, Floats

from . import moves
from .proposal import Proposal, fit_proposal, log_densities
from .summaries import MAX_R_HAT, MIN_ESS, worst_diagnostics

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
        proposal = fit_proposal(points, weights, target.jumps, rounds=1)
        points, heights = moves.resample(points, heights, weights, rng.random(), _POPULATION)

        needed = _log_uniform(rng, (2, _POPULATION)) / power
        offers, proposed = proposal.draw(rng, _POPULATION)
        needed[0] += (proposed - log_densities(proposal, points)) / power
        moves.accept(points, heights, offers, target.log_density(offers), needed[0])
        moves.walk(points, points, rng.random((4, _POPULATION)), target.jumps is not None, offers)
        moves.accept(points, heights, offers, target.log_density(offers), needed[1])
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


def _run_chains(
    target: Target,
    cloud: Floats,
    cloud_heights: Floats,
    rng: np.random.Generator,
    draws: int,
    thinning: int,
) -> tuple[Floats, Floats]:
    size, count = cloud.shape
    proposal = fit_proposal(cloud, np.full(count, 1 / count), target.jumps, rounds=6)
    starts = rng.choice(count, CHAINS, replace=False)
    points, heights = cloud.take(starts, axis=1), cloud_heights[starts]
    offers, first_jumps, stride = (
        np.empty_like(points),
        target.jumps is not None,
        _LEAPS_A_SWEEP * CHAINS,
    )
    kept, kept_heights = np.empty((draws, size, CHAINS)), np.empty((draws, CHAINS))
    sweeps = _BURN_IN_SWEEPS + draws * thinning
    for first in range(0, sweeps, _SWEEPS_AT_ONCE):
        block = min(_SWEEPS_AT_ONCE, sweeps - first)
        leaps = _scored_leaps(target, proposal, rng, block * stride)
        uniforms, needed = rng.random((block, 4, CHAINS)), _log_uniform(rng, (block, CHAINS))
        for slot in range(block):
            moves.leap(proposal, points, heights, leaps, slot * stride, (slot + 1) * stride)
            moves.walk(points, cloud, uniforms[slot], first_jumps, offers)
            moves.accept(points, heights, offers, target.log_density(offers), needed[slot])
            draw = max(first + slot - _BURN_IN_SWEEPS, 0) // thinning
            kept[draw], kept_heights[draw] = points, heights
    return kept.transpose(1, 2, 0).reshape(size, -1), kept_heights.T.ravel()


def _scored_leaps(
    target: Target, proposal: Proposal, rng: np.random.Generator, count: int
) -> Floats:
    """Independent proposals do not depend on the chains, so many sweeps' are scored at once."""
    offers, proposed = proposal.draw(rng, count)
    heights = target.log_density(offers)
    weights = heights - proposed
    return np.vstack([offers, heights, weights, weights - _log_uniform(rng, count)])
