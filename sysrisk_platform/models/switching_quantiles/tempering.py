"""Parallel tempering with Hamiltonian moves, for the posterior in `msqar_density`.

There are `RUNS` runs, which share their tuning but never a state. Each is a ladder of `RUNGS`
chains that leads from the posterior to a broad Student t fitted around it, where the modes merge.
Flattening the likelihood instead ends in a state with one regime empty, which chains seldom leave.
Neighbours swap states in alternating order, which carries them along the ladder without wandering.

With the regimes exchanged the posterior is the same, so chains keep to one side of a mirror plane.
The plane is placed where the draws are few: one through a mode would cut it in two distant halves.
"""

from typing import NamedTuple

import numpy as np

from sysrisk_platform.models.numerics import (
    WIDTH,
    Floats,
    Singles,
    kernel,
    lane_array,
    load,
    repeat,
    store,
)

from .density import Target, differentiate, log_posteriors

RUNS = 4
RUNGS = WIDTH // RUNS

_POWERS = np.linspace(1, np.sqrt(0.2), RUNGS) ** 2
_LEAPS = 6
_ACCEPTANCE = 0.65
_JITTER = (0.4, 1.4)
# The reference: its degrees of freedom, the rungs it is fitted to, and its variance over theirs.
_FREEDOM, _FITTED_RUNGS, _INFLATION = 8.0, 3, 3.0
# Iterations of each stage, and the share of `_POWERS` that it uses.
_WARM_UP = ((20, 0.2), (30, 0.35), (40, 0.6), (60, 1.0), (100, 1.0), (150, 1.0))
_STAGES_ON_FIRST_REFERENCE = 3
_SETTLING = 40
_BATCH = 250


class _Position(NamedTuple):
    point: Singles
    score: Singles
    reference_score: Singles
    densities: Floats
    """The log posterior and the log reference density, 2 x WIDTH."""


class _Tuning(NamedTuple):
    """The lane of a chain is run x RUNGS + rung."""

    power: Singles
    """The weight of the posterior in the chain's log density; the reference has the rest."""
    step: Singles
    root: Singles
    """The Cholesky factor of the chain's covariance, its lower triangle row by row."""
    centre: Floats
    precision: Singles
    """Of the reference; like `centre` and `side`, the same for all chains."""
    side: Floats
    """Weights on the second regime's parameters less the first's, whose sum stays positive."""


@kernel
def _differentiate(target: Target, at: _Position, tuning: _Tuning, distance: Singles) -> None:
    differentiate(target, at.point, at.score)
    size, square = len(at.point), repeat(0.0)
    for i in range(size):
        pull = repeat(0.0)
        for j in range(size):
            pull += tuning.precision[i, j] * (tuning.centre[j] - load(at.point, j))
        store(at.reference_score, i, pull)
        square += pull * (tuning.centre[i] - load(at.point, i))
    store(distance, 0, square)
    damping = (_FREEDOM + size) / (_FREEDOM + square)
    for i in range(size):
        store(at.reference_score, i, load(at.reference_score, i) * damping)


@kernel
def _evaluate(target: Target, at: _Position, tuning: _Tuning, distance: Singles) -> None:
    """Fill the densities, after `_differentiate`."""
    block = len(tuning.side)
    log_posteriors(target, at.point, at.densities[0])
    for lane in range(WIDTH):
        side = 0.0
        for j in range(block):
            side += tuning.side[j] * (at.point[block + j, lane] - at.point[j, lane])
        if side < 0:
            at.densities[0, lane] = -np.inf
        at.densities[1, lane] = -(_FREEDOM / 2 + block) * np.log1p(distance[0, lane] / _FREEDOM)


@kernel
def _kick(momentum: Singles, at: _Position, tuning: _Tuning, steps: Singles, share: float) -> None:
    step, entry = load(steps, 0) * share, 0
    for i in range(len(momentum)):
        reference = load(at.reference_score, i)
        force = step * (reference + load(tuning.power, 0) * (load(at.score, i) - reference))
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
    energy = -power * at.densities[0, lane] - (1 - power) * at.densities[1, lane]
    for i in range(len(momentum)):
        energy += 0.5 * momentum[i, lane] * momentum[i, lane]
    return energy


@kernel
def _copy_chain(source: _Position, lane: int, destination: _Position, new_lane: int) -> None:
    for i in range(len(source.point)):
        destination.point[i, new_lane] = source.point[i, lane]
        destination.score[i, new_lane] = source.score[i, lane]
        destination.reference_score[i, new_lane] = source.reference_score[i, lane]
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
) -> None:
    """One Hamiltonian move and one round of swaps for each entry of `momenta`."""
    size, power = len(current.point), tuning.power[0]
    steps, distance = np.empty((1, WIDTH), np.float32), np.empty((1, WIDTH), np.float32)
    allowed = np.empty(WIDTH)
    _differentiate(target, current, tuning, distance)
    _evaluate(target, current, tuning, distance)
    for iteration in range(len(momenta)):
        momentum = momenta[iteration]
        store(steps, 0, load(tuning.step, 0) * load(jitters, iteration))
        for lane in range(WIDTH):
            energy = _energy(current, momentum, power[lane], lane)
            allowed[lane] = energy + thresholds[iteration, 0, lane]
        for i in range(size):
            store(trial.point, i, load(current.point, i))
        _kick(momentum, current, tuning, steps, 0.5)
        for leap in range(_LEAPS):
            _drift(trial.point, momentum, tuning.root, steps)
            _differentiate(target, trial, tuning, distance)
            _kick(momentum, trial, tuning, steps, 0.5 if leap == _LEAPS - 1 else 1.0)
        _evaluate(target, trial, tuning, distance)
        for lane in range(WIDTH):
            # A trajectory that overflowed has no finite energy, and is refused.
            accepted = -np.inf < _energy(trial, momentum, power[lane], lane) < allowed[lane]
            if accepted:
                _copy_chain(trial, lane, current, lane)
            tuning.step[0, lane] *= 1 + learning_rate * (accepted - _ACCEPTANCE)
        for lane in range(iteration % 2, WIDTH, 2):
            if (lane + 1) % RUNGS:
                gain = current.densities[0, lane + 1] - current.densities[0, lane]
                gain -= current.densities[1, lane + 1] - current.densities[1, lane]
                if (power[lane] - power[lane + 1]) * gain > -thresholds[iteration, 1, lane]:
                    _copy_chain(current, lane, trial, lane)
                    _copy_chain(current, lane + 1, current, lane)
                    _copy_chain(trial, lane, current, lane + 1)
        for i in range(size):
            store(visited, iteration * size + i, load(current.point, i))


class Ladders:
    """The runs, warmed up from `starts` (parameter x WIDTH) and ready to draw."""

    def __init__(self, target: Target, starts: Floats, rng: np.random.Generator) -> None:
        size = len(starts)
        self._target, self._rng, self._size = target, rng, size
        self._current, self._trial = (
            _Position(lane_array(size), lane_array(size), lane_array(size), np.zeros((2, WIDTH)))
            for _ in range(2)
        )
        self._current.point[:] = starts
        self._triangle = np.tril_indices(size)
        self._tuning = _Tuning(
            power=lane_array(1),
            step=lane_array(1),
            root=lane_array(len(self._triangle[0])),
            centre=starts.mean(axis=1),
            precision=np.diag(1 / (2 * starts.var(axis=1))).astype(np.float32),
            side=np.zeros(size // 2),
        )
        self._drawn: list[Singles] = []
        self._latest = self._warm_up()

    def draw(self, count: int) -> Floats:
        """The next draws from the posterior itself: run x draw x parameter.

        It first tunes itself again on all that it has drawn, in which new modes may have appeared.
        """
        self._learn(np.concatenate(self._drawn) if self._drawn else self._latest)
        self._tune_steps(_SETTLING, 0.1)
        coldest, stride = [], 2 + count // 1000
        for done in range(0, count, _BATCH):
            visited = self._advance(min(_BATCH, count - done), 0.0)
            coldest.append(visited[:, :, ::RUNGS].astype(np.float64))
            self._drawn.append(visited[::stride].copy())
        return np.concatenate(coldest).transpose(2, 0, 1).copy()

    def _warm_up(self) -> Singles:
        self._tuning.step[:] = 0.2
        self._set_shapes(np.tile(0.1**2 * np.eye(self._size), (RUNGS, 1, 1)))
        self._set_side(self._current.point.astype(np.float64))
        visited = self._current.point[None]
        for stage, (iterations, share) in enumerate(_WARM_UP):
            if stage >= _STAGES_ON_FIRST_REFERENCE:
                self._learn(visited)
            elif stage:
                self._set_shapes(_covariance_by_rung(visited))
            self._tuning.power[:] = np.tile(share * _POWERS, RUNS)
            visited = self._tune_steps(iterations, 0.3 / (1 + stage / 2))[iterations // 4 :]
        return visited

    def _learn(self, visited: Singles) -> None:
        """Fit the mirror plane, the chains' shapes and the reference to these points."""
        _reflect(visited, self._tuning.side)
        self._set_side(_cold_points(visited))
        _reflect(visited, self._tuning.side)
        self._set_shapes(_covariance_by_rung(visited))
        cold = _cold_points(visited)
        self._tuning.centre[:] = cold.mean(axis=1)
        self._tuning.precision[:] = np.linalg.inv(_INFLATION * _shrunk(np.cov(cold), 0.9))

    def _set_side(self, points: Floats) -> None:
        """Fisher's discriminant between the points and their mirror images."""
        differences = points[self._size // 2 :] - points[: self._size // 2]
        spread = _shrunk(np.cov(differences), 0.9)
        self._tuning.side[:] = np.linalg.solve(spread, differences.mean(axis=1))
        _reflect(self._current.point[None], self._tuning.side)

    def _set_shapes(self, covariances: Floats) -> None:
        self._tuning.root[:] = np.tile(np.linalg.cholesky(covariances)[:, *self._triangle].T, RUNS)

    def _tune_steps(self, iterations: int, learning_rate: float) -> Singles:
        visited = self._advance(iterations, learning_rate)
        log_steps = np.log(self._tuning.step).reshape(RUNS, RUNGS)
        self._tuning.step[:] = np.tile(np.exp(log_steps.mean(axis=0)), RUNS)
        return visited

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
        _iterate(*chains, momenta, jitters, thresholds, learning_rate, visited)
        return visited.reshape(shape)


def _reflect(visited: Singles, side: Floats) -> None:
    """Exchange, in place, the regimes of the points on the wrong side of the plane."""
    block = len(side)
    iteration, lane = np.nonzero(side @ (visited[:, block:] - visited[:, :block]) < 0)
    visited[iteration, :, lane] = np.roll(visited[iteration, :, lane], block, axis=1)


def _cold_points(visited: Singles) -> Floats:
    """Parameter x point."""
    size = visited.shape[1]
    cold = visited.reshape(-1, size, RUNS, RUNGS)[..., :_FITTED_RUNGS]
    return cold.transpose(1, 0, 2, 3).reshape(size, -1).astype(np.float64)


def _covariance_by_rung(visited: Singles) -> Floats:
    """Within runs, shrunk towards its diagonal while the draws are few."""
    iterations, size, _ = visited.shape
    deviations = (visited - visited.mean(axis=0)).reshape(iterations, size, RUNS, RUNGS)
    pooled = deviations.transpose(3, 1, 0, 2).reshape(RUNGS, size, -1).astype(np.float64)
    covariances = pooled @ pooled.transpose(0, 2, 1) / pooled.shape[2]
    return _shrunk(covariances, iterations / (iterations + size / 2))


def _shrunk(covariance: Floats, weight: float) -> Floats:
    identity = np.eye(covariance.shape[-1])
    return covariance * (weight + (1 - weight) * identity) + 1e-8 * identity
