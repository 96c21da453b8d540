"""Parallel tempering with Hamiltonian moves, for the posterior in `msqar_density`.

There are `RUNS` runs that never exchange a state. Each is a ladder of `RUNGS` chains, which raise
the likelihood to ever smaller powers until its modes merge. Neighbours swap states in the
alternating order of Syed, Bouchard-Cote, Deligiannidis and Doucet, "Non-reversible parallel
tempering", which carries states from the top of the ladder to the bottom without wandering.
"""

from typing import NamedTuple

import numpy as np

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel
from sysrisk_platform.models._lanes import WIDTH, Singles, lane_array, load, repeat, store
from sysrisk_platform.models.msqar_density import Target, differentiate, log_densities

RUNS = 4
RUNGS = WIDTH // RUNS

_SMALLEST_POWER = 0.12
_LEAPS = 6
_ACCEPTANCE = 0.65
_JITTER = (0.4, 1.4)
# Iterations between estimates of the posterior's shape, and the share of the ladder's powers used.
_WARM_UP = ((20, 0.2), (30, 0.35), (40, 0.6), (60, 1.0), (100, 1.0), (150, 1.0), (40, 1.0))
_BATCH = 250


class _Position(NamedTuple):
    point: Singles
    score: Singles
    prior_score: Singles
    densities: Floats
    """The log-likelihood and the log prior, 2 x WIDTH."""


class _Tuning(NamedTuple):
    """By lane; the lane of a chain is run x RUNGS + rung."""

    power: Singles
    step: Singles
    root: Singles
    """The Cholesky factor of the chain's covariance, its lower triangle row by row."""


@kernel
def _evaluate(target: Target, position: _Position) -> None:
    """Fill the densities, once the scores are known."""
    for lane in range(WIDTH):
        loglik, log_prior = log_densities(target, position.point, lane)
        position.densities[0, lane], position.densities[1, lane] = loglik, log_prior


@kernel
def _kick(momentum: Singles, at: _Position, tuning: _Tuning, steps: Singles, share: float) -> None:
    step, entry = load(steps, 0) * share, 0
    for i in range(len(momentum)):
        force = step * (load(tuning.power, 0) * load(at.score, i) + load(at.prior_score, i))
        for j in range(i + 1):
            store(momentum, j, load(momentum, j) + load(tuning.root, entry) * force)
            entry += 1


@kernel
def _drift(point: Singles, momentum: Singles, root: Singles, steps: Singles) -> None:
    entry = 0
    for i in range(len(point)):
        velocity = repeat(0.0)
        for j in range(i + 1):
            velocity += load(root, entry) * load(momentum, j)
            entry += 1
        store(point, i, load(point, i) + load(steps, 0) * velocity)


@kernel
def _energy(at: _Position, momentum: Singles, power: float, lane: int) -> float:
    energy = -power * at.densities[0, lane] - at.densities[1, lane]
    for i in range(len(momentum)):
        energy += 0.5 * momentum[i, lane] * momentum[i, lane]
    return energy


@kernel
def _copy_chain(source: _Position, lane: int, destination: _Position, new_lane: int) -> None:
    for i in range(len(source.point)):
        destination.point[i, new_lane] = source.point[i, lane]
        destination.score[i, new_lane] = source.score[i, lane]
        destination.prior_score[i, new_lane] = source.prior_score[i, lane]
    for i in range(2):
        destination.densities[i, new_lane] = source.densities[i, lane]


@kernel
def _iterate(
    target: Target,
    current: _Position,
    trial: _Position,
    tuning: _Tuning,
    momenta: Singles,
    jitters: Singles,
    thresholds: Floats,
    learning_rate: float,
    visited: Singles,
    leaps: int,
) -> None:
    """One Hamiltonian move and one round of swaps for each entry of `momenta`."""
    size, power = len(current.point), tuning.power[0]
    steps, allowed = np.empty((1, WIDTH), np.float32), np.empty(WIDTH)
    for iteration in range(len(momenta)):
        momentum = momenta[iteration]
        store(steps, 0, load(tuning.step, 0) * load(jitters, iteration))
        for lane in range(WIDTH):
            energy = _energy(current, momentum, power[lane], lane)
            allowed[lane] = energy + thresholds[iteration, 0, lane]
        for i in range(size):
            store(trial.point, i, load(current.point, i))
        _kick(momentum, current, tuning, steps, 0.5)
        for leap in range(leaps):
            _drift(trial.point, momentum, tuning.root, steps)
            differentiate(target, trial.point, trial.score, trial.prior_score)
            _kick(momentum, trial, tuning, steps, 0.5 if leap == leaps - 1 else 1.0)
        _evaluate(target, trial)
        for lane in range(WIDTH):
            # A trajectory that overflowed has no finite energy, and is refused.
            accepted = -np.inf < _energy(trial, momentum, power[lane], lane) < allowed[lane]
            if accepted:
                _copy_chain(trial, lane, current, lane)
            tuning.step[0, lane] *= 1 + learning_rate * (accepted - _ACCEPTANCE)
        for lane in range(iteration % 2, WIDTH, 2):
            if (lane + 1) % RUNGS:
                gain = current.densities[0, lane + 1] - current.densities[0, lane]
                if (power[lane] - power[lane + 1]) * gain > -thresholds[iteration, 1, lane]:
                    _copy_chain(current, lane, trial, lane)
                    _copy_chain(current, lane + 1, current, lane)
                    _copy_chain(trial, lane, current, lane + 1)
        for i in range(size):
            store(visited, iteration * size + i, load(current.point, i))


class Ladders:
    """The runs, warmed up from `starts` (parameter x WIDTH) and ready to draw."""

    def __init__(self, target: Target, starts: Floats, rng: np.random.Generator) -> None:
        self._target, self._rng, self._size = target, rng, len(starts)
        self._current, self._trial = (
            _Position(*(lane_array(self._size) for _ in range(3)), np.zeros((2, WIDTH)))  # type: ignore[call-arg]
            for _ in range(2)
        )
        self._triangle = np.tril_indices(self._size)
        self._tuning = _Tuning(lane_array(1), lane_array(1), lane_array(len(self._triangle[0])))
        self._current.point[:] = starts
        differentiate(target, *self._current[:3])
        _evaluate(target, self._current)
        self._warm_up()

    def draw(self, count: int) -> Floats:
        """The next draws from the posterior itself: run x draw x parameter."""
        batches = [min(_BATCH, count - done) for done in range(0, count, _BATCH)]
        coldest = [self._advance(batch, 0.0)[:, :, ::RUNGS] for batch in batches]
        return np.concatenate(coldest).transpose(2, 0, 1).astype(np.float64)

    def _warm_up(self) -> None:
        powers = np.geomspace(1, _SMALLEST_POWER, RUNGS)
        covariances = np.tile(0.1**2 * np.eye(self._size), (RUNGS, 1, 1))
        self._tuning.step[:] = 0.2
        for stage, (iterations, share) in enumerate(_WARM_UP):
            roots = np.linalg.cholesky(covariances)[:, *self._triangle]
            self._tuning.root[:] = np.tile(roots.T, RUNS)
            self._tuning.power[:] = np.tile(share * powers, RUNS)
            visited = self._advance(iterations, 0.3 / (1 + stage / 2))
            covariances = _covariance_by_rung(visited[iterations // 4 :])
            log_steps = np.log(self._tuning.step).reshape(RUNS, RUNGS)
            self._tuning.step[:] = np.tile(np.exp(log_steps.mean(axis=0)), RUNS)

    def _advance(self, iterations: int, learning_rate: float) -> Singles:
        """Every chain's points: iteration x parameter x lane."""
        rng, shape = self._rng, (iterations, self._size, WIDTH)
        momenta = lane_array(iterations * self._size).reshape(shape)
        rng.standard_normal(dtype=np.float32, out=momenta)
        # Modes differ in width, so no one step length suits them all.
        jitters = rng.uniform(*_JITTER, (iterations, WIDTH)).astype(np.float32)
        thresholds = rng.standard_exponential((iterations, 2, WIDTH))
        visited = lane_array(iterations * self._size)
        chains = (self._target, self._current, self._trial, self._tuning)
        _iterate(*chains, momenta, jitters, thresholds, learning_rate, visited, _LEAPS)
        return visited.reshape(shape)


def _covariance_by_rung(visited: Singles) -> Floats:
    """Within runs, shrunk towards its diagonal while the draws are few."""
    iterations, size, _ = visited.shape
    deviations = (visited - visited.mean(axis=0)).reshape(iterations, size, RUNS, RUNGS)
    pooled = deviations.transpose(3, 1, 0, 2).reshape(RUNGS, size, -1).astype(np.float64)
    covariances = pooled @ pooled.transpose(0, 2, 1) / pooled.shape[2]
    weight = iterations / (iterations + size / 2)
    return covariances * (weight + (1 - weight) * np.eye(size)) + 1e-8 * np.eye(size)
