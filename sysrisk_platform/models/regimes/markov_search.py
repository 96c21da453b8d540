"""Standardizing a Markov regression, and searching its likelihood from several starts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit, logit

from sysrisk_platform.models.numerics import DataError, Floats, kernel

from .markov_filter import Integers, MarkovModel
from .markov_likelihood import Problem, climb, coefficient_slots

# Each start calls turmoil this share of the sample: where the squared residuals, averaged over
# this many periods, are largest.
_SHARES_BY_SPAN = {13: (0.1, 0.75), 5: (0.04, 0.3), 39: (0.2, 0.5), 1: (0.02, 0.15, 0.5, 0.8)}
_ROUGH, _EXACT = 1e-4, 1e-9
# Log odds beyond this put the variance ratio at an end of its range.
_AT_BOUND = 6.0
# In pure noise, chance maxima of this kind gain up to 35 in likelihood ratio with five controls.
_SLIVER_SIGMA_RATIO, _SLIVER_PERSISTENCE = 5.0, 0.7


def whitening(columns: Floats, name: str) -> Floats:
    """The matrix that turns a constant and `columns` into a constant and uncorrelated scores."""
    n, width = columns.shape
    matrix = np.eye(width + 1)
    if width:
        means, sizes = columns.mean(axis=0), np.sqrt((columns**2).mean(axis=0))
        triangle = np.asarray(np.linalg.qr(columns - means, mode="r")) / math.sqrt(n)
        redundant = np.flatnonzero(np.abs(triangle.diagonal()) <= 1e-7 * sizes)
        if len(redundant):
            raise DataError(
                f"column {redundant[0]} of {name} is constant or a combination of earlier columns; "
                "drop it (the model has its own constant)"
            )
        matrix[1:, 1:] = np.linalg.inv(triangle * np.sign(triangle.diagonal())[:, None])
        matrix[0, 1:] = -means @ matrix[1:, 1:]
    return matrix


@dataclass(frozen=True)
class Design:
    """A standardized problem, and the way back to the data's own scale."""

    problem: Problem
    centre: float
    scale: float
    exog_basis: Floats
    driver_basis: Floats

    @classmethod
    def of(
        cls, y: Floats, exog: Floats, drivers: Floats, switching: bool, max_variance_ratio: float
    ) -> "Design":
        exog_basis = whitening(exog, "exog")
        driver_basis = whitening(drivers, "transition_exog")
        centre = float(np.median(y))
        scale = float(np.abs(y - centre).mean())
        distinct, driver_of = np.empty((1, 0)), np.zeros(len(y), dtype=np.int64)
        if drivers.shape[1]:
            distinct, driver_of = np.unique(drivers, axis=0, return_inverse=True)
        problem = Problem(
            (y - centre) / scale,
            np.ascontiguousarray((exog_basis[0] + exog @ exog_basis[1:]).T),
            coefficient_slots([True] + [switching] * exog.shape[1]),
            driver_basis[0] + distinct @ driver_basis[1:],
            driver_of.astype(np.int64),
            math.log(max_variance_ratio) / 2,
        )
        return cls(problem, centre, scale, exog_basis, driver_basis)

    def model(self, theta: Floats) -> MarkovModel:
        coef, (log_sigma, place), log_odds = _unpack(self.problem, theta)
        coef = self.scale * coef @ self.exog_basis.T
        coef[:, 0] += self.centre
        log_sigmas = log_sigma + np.array([0, self.problem.largest_log_ratio * expit(place)])
        return MarkovModel(coef, self.scale * np.exp(log_sigmas), log_odds @ self.driver_basis.T)


def _size(problem: Problem) -> int:
    return int(problem.slots[1, -1]) + 3 + 2 * problem.drivers.shape[1]


def _unpack(problem: Problem, theta: Floats) -> tuple[Floats, Floats, Floats]:
    end = problem.slots[1, -1] + 1
    return theta[problem.slots], theta[end : end + 2], theta[end + 2 :].reshape(2, -1)


def _pack(problem: Problem, coef: Floats, spread: Floats, log_odds: Floats) -> Floats:
    """Parameters of this problem; transition slopes that are not given are zero."""
    theta = np.zeros(_size(problem))
    theta[problem.slots] = coef
    _, own_spread, own_log_odds = _unpack(problem, theta)
    own_spread[:] = spread
    own_log_odds[:, : log_odds.shape[1]] = log_odds
    return theta


def _spread(problem: Problem, calm: float, turmoil: float) -> Floats:
    place = math.log(turmoil / calm) / problem.largest_log_ratio
    return np.array([math.log(calm), logit(min(max(place, 0.02), 0.9))])


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    value: float
    converged: bool
    place: float
    """Log odds of the variance ratio's place in its range."""
    sizes: Floats
    """Expected number of observations in each regime."""
    fewest: tuple[int, int]
    """How many each regime needs."""
    sliver: bool

    @property
    def collapsed(self) -> bool:
        """Calm hugs a few points, where the likelihood would grow without the bound."""
        return self.place > _AT_BOUND or self.sizes[0] < self.fewest[0] or self.sliver

    @property
    def equal_variances(self) -> bool:
        return self.place < -_AT_BOUND

    @property
    def lone_outliers(self) -> bool:
        return self.sizes[1] < self.fewest[1]

    @property
    def merit(self) -> tuple[bool, bool, float]:
        return not self.collapsed, not (self.equal_variances or self.lone_outliers), self.value


def _is_sliver(problem: Problem, place: float, calm: Floats) -> bool:
    """Whether calm is just some scattered observations that happen to lie near one plane."""
    size, few = calm.sum(), len(calm) / 20
    # The thinner the sliver, the more observations the slopes can be bent to gather in it.
    if problem.largest_log_ratio * expit(place) > math.log(_SLIVER_SIGMA_RATIO):
        few += 10 * len(problem.columns)
    return bool(size < few and calm[1:] @ calm[:-1] < _SLIVER_PERSISTENCE * size)


def _optimum(
    problem: Problem, theta: Floats, value: float, converged: bool, smoothed: Floats
) -> Optimum:
    place = float(_unpack(problem, theta)[1][1])
    own_coefficients = int((problem.slots[0] != problem.slots[1]).sum())
    # Calm's observations weigh the most, so it can bend even the shared slopes to a handful.
    fewest = (3 * len(problem.columns) + 3, own_coefficients + 2)
    sliver = _is_sliver(problem, place, smoothed[0])
    return Optimum(theta, value, converged, place, smoothed.sum(axis=1), fewest, sliver)


def _explore(problem: Problem, starts: Iterable[Floats]) -> list[Optimum]:
    """The distinct maxima that rough climbs from these starts lead to."""
    found: list[Optimum] = []
    work, summits = np.empty((5, 2, len(problem.y))), np.empty((0, _size(problem)))
    for theta in starts:
        value, converged = climb(problem, theta, _ROUGH, work, summits)
        if not math.isnan(value):
            found.append(_optimum(problem, theta, value, converged, work[4]))
            if converged:
                summits = np.vstack([summits, theta])
    return found


def _polish(problem: Problem, theta: Floats) -> Optimum:
    work = np.empty((5, 2, len(problem.y)))
    value, converged = climb(problem, theta, _EXACT, work, np.empty((0, len(theta))))
    return _optimum(problem, theta, value, converged, work[4])


def _robust_regression(problem: Problem) -> tuple[Floats, Floats]:
    """Coefficients and residuals that one wild observation does not set."""
    y, columns = problem.y, problem.columns
    weights = np.ones(len(y))
    for _ in range(3):
        weighted = columns * weights
        coef = np.linalg.solve(weighted @ columns.T, weighted @ y)
        residuals = y - coef @ columns
        weights = 1 / (1 + residuals**2 / (4 * np.abs(residuals).mean() ** 2))
    return coef.astype(np.float64), residuals


@kernel
def _split(residuals: Floats, order: Integers, count: int) -> tuple[Floats, Floats, Floats]:
    """Both regimes' mean, deviation and log odds of staying, if `order[:count]` is turmoil."""
    regime_at, sizes = np.zeros(len(order), np.int64), (len(order) - count, count)
    for rank in range(count):
        regime_at[order[rank]] = 1
    means, variances, spells = np.zeros(2), np.zeros(2), 0.0
    for t in range(len(order)):
        regime = int(regime_at[t])
        means[regime] += residuals[t]
        variances[regime] += residuals[t] * residuals[t]
        spells += 0.5 * (regime != regime_at[max(t - 1, 0)])
    deviations, log_odds = np.empty(2), np.empty((2, 1))
    for regime in range(2):
        means[regime] /= sizes[regime]
        variances[regime] = variances[regime] / sizes[regime] - means[regime] ** 2
        log_odds[regime, 0] = math.log((max(sizes[regime] - spells, 0) + 1) / (spells + 1))
    floor = 5e-3 * (variances[0] + variances[1]) + 1e-12
    for regime in range(2):
        deviations[regime] = math.sqrt(variances[regime] + floor)
    return means, deviations, log_odds


def _starts_by(
    problem: Problem, coef: Floats, residuals: Floats, score: Floats, shares: tuple[float, ...]
) -> Iterator[Floats]:
    """The parameters that fit if turmoil is each of these shares, where `score` is highest."""
    order = np.argsort(-score)
    for share in shares:
        shifts, deviations, log_odds = _split(residuals, order, max(3, round(share * len(order))))
        both = np.array([coef, coef])
        both[:, 0] += shifts
        yield _pack(problem, both, _spread(problem, *deviations.tolist()), log_odds)


def _starts(problem: Problem) -> Iterator[Floats]:
    coef, residuals = _robust_regression(problem)
    for span, shares in _SHARES_BY_SPAN.items():
        yield from _starts_by(
            problem, coef, residuals, uniform_filter1d(residuals**2, span), shares
        )
    # Regimes may differ more in their means than in their variances.
    yield from _starts_by(problem, coef, residuals, uniform_filter1d(-residuals, 3), (0.3,))


def _nested_starts(problem: Problem) -> Iterator[Floats]:
    """Starts at the best simpler model, so that a richer one never has the lower likelihood."""
    width = problem.drivers.shape[1]
    fixed = coefficient_slots([True] + [False] * (len(problem.columns) - 1))
    if width > 1:
        simpler = problem._replace(
            drivers=np.ones((1, 1)), driver_of=np.zeros_like(problem.driver_of)
        )
    elif not np.array_equal(fixed, problem.slots):
        simpler = problem._replace(slots=fixed)
    else:
        return
    coef, spread, log_odds = _unpack(simpler, best_optimum(simpler).theta)
    yield _pack(problem, coef, spread, log_odds)
    # A driver can take over the chain's memory, in either direction: each is a mode of its own.
    for driver, slopes, memory in product(range(1, width), product((-2, 2), repeat=2), (0, 1)):
        tilted = np.zeros((2, width))
        tilted[:, 0], tilted[:, driver] = memory * log_odds[:, 0].clip(-5, 5), slopes
        yield _pack(problem, coef, spread, tilted)


def _relabelled(problem: Problem, theta: Floats) -> Floats:
    coef, (log_sigma, _), log_odds = _unpack(problem, theta)
    sigma = math.exp(log_sigma)
    return _pack(problem, coef[::-1], _spread(problem, sigma, sigma), log_odds[::-1])


def best_optimum(problem: Problem) -> Optimum:
    """The highest maximum that is not degenerate, if there is one."""
    found = _explore(problem, (*_nested_starts(problem), *_starts(problem)))
    # Variances held equal by their ordering want the regimes the other way round.
    found += _explore(problem, [_relabelled(problem, o.theta) for o in found if o.equal_variances])
    # A rough climb may stop on a shoulder, and the polish then slide into a degenerate maximum.
    while True:
        found.sort(key=lambda optimum: optimum.merit)
        best = _polish(problem, found.pop().theta)
        if not found or best.merit >= found[-1].merit:
            return best
