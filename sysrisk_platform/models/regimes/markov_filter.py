"""The Hamilton filter and Kim's smoother for a two-state Markov regression.

Regime 0 is calm and regime 1 is turmoil. Both probabilities of a pair are carried throughout,
since 1 - p has lost all its digits by the time an outlier makes it matter.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from sysrisk_platform.models.numerics import Floats, decay, kernel

Integers = NDArray[np.int64]

# No move is less likely than 1e-20, so no observation is impossible.
LARGEST_LOG_ODDS = 46.0


@kernel
def hamilton_filter(
    evidence: Floats,
    moves: Floats,
    move_of: Integers,
    first_calm: float,
    first_turmoil: float,
    predicted: Floats,
    filtered: Floats,
) -> float:
    """Fill `predicted` and `filtered`, and return the log-likelihood less that of always calm.

    `evidence[t]` is the log density in turmoil less that in calm. `moves[move_of[t], i, j]` is the
    probability of going from regime i to regime j on arriving at t.
    """
    n = len(evidence)
    total = 0.0
    # Densities are taken relative to the larger of the two, so they cannot both underflow.
    for t in range(n):
        smaller = decay(abs(evidence[t]))
        favours_turmoil = evidence[t] > 0
        filtered[0, t] = smaller if favours_turmoil else 1.0
        filtered[1, t] = 1.0 if favours_turmoil else smaller

    # The recursion runs unnormalized, so that no step waits for the last one's division.
    calm, turmoil, density, inverse = first_calm, first_turmoil, 1.0, 1.0
    for t in range(n):
        total += max(evidence[t], 0.0)
        predicted[0, t], predicted[1, t] = calm * inverse, turmoil * inverse
        joint_calm, joint_turmoil = calm * filtered[0, t], turmoil * filtered[1, t]
        density = joint_calm + joint_turmoil
        if density < 1e-50:
            total += math.log(density)
            joint_calm, joint_turmoil, density = joint_calm / density, joint_turmoil / density, 1.0
        inverse = 1.0 / density
        filtered[0, t], filtered[1, t] = joint_calm * inverse, joint_turmoil * inverse
        m = move_of[min(t + 1, n - 1)]
        calm = joint_calm * moves[m, 0, 0] + joint_turmoil * moves[m, 1, 0]
        turmoil = joint_calm * moves[m, 0, 1] + joint_turmoil * moves[m, 1, 1]
    return total + math.log(density)


@kernel
def kim_smoother(
    moves: Floats,
    move_of: Integers,
    predicted: Floats,
    filtered: Floats,
    smoothed: Floats,
    counts: Floats,
) -> None:
    """Fill `smoothed`, and add to `counts` the expected number of each of `moves`."""
    n = len(move_of)
    calm, turmoil = filtered[0, n - 1], filtered[1, n - 1]
    smoothed[0, n - 1], smoothed[1, n - 1] = calm, turmoil
    for t in range(n - 1, 0, -1):
        m = move_of[t]
        per_calm, per_turmoil = 1.0 / predicted[0, t], 1.0 / predicted[1, t]
        stays_calm = filtered[0, t - 1] * moves[m, 0, 0] * per_calm * calm
        enters = filtered[0, t - 1] * moves[m, 0, 1] * per_turmoil * turmoil
        leaves = filtered[1, t - 1] * moves[m, 1, 0] * per_calm * calm
        stays_turmoil = filtered[1, t - 1] * moves[m, 1, 1] * per_turmoil * turmoil
        counts[m, 0, 0] += stays_calm
        counts[m, 0, 1] += enters
        counts[m, 1, 0] += leaves
        counts[m, 1, 1] += stays_turmoil
        calm, turmoil = stays_calm + enters, leaves + stays_turmoil
        smoothed[0, t - 1], smoothed[1, t - 1] = calm, turmoil


def linear(intercept: float, columns: Floats, slopes: Floats) -> Floats:
    """Column by column: a BLAS product's last bit would depend on the number of rows."""
    total = np.full(len(columns), intercept)
    for column, slope in zip(columns.T, slopes, strict=True):
        total += slope * column
    return total


@dataclass(frozen=True)
class RegimePath:
    """Probabilities of turmoil at each observation."""

    loglik: float
    predicted: Floats
    """Given the earlier observations."""
    filtered: Floats
    """Given this observation too."""
    smoothed: Floats
    """Given all of them, later ones included."""


@dataclass(frozen=True)
class MarkovModel:
    """The parameters on the data's own scale. Row 0 is calm and row 1 is turmoil."""

    coef: Floats
    """The intercept, then a slope for each control."""
    sigma: Floats
    stay_log_odds: Floats
    """Of staying in the regime: a constant, then a slope for each driver of the transitions."""

    def means(self, exog: Floats) -> Floats:
        """Each regime's expected value at each observation."""
        return np.array([linear(row[0], exog, row[1:]) for row in self.coef])

    def moves(self, drivers: Floats) -> Floats:
        """A transition matrix, from row to column, for each row of `drivers`."""
        moves = np.empty((len(drivers), 2, 2))
        for regime, row in enumerate(self.stay_log_odds):
            log_odds = linear(row[0], drivers, row[1:]).clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
            moves[:, regime, regime] = expit(log_odds)
            moves[:, regime, 1 - regime] = expit(-log_odds)
        return moves

    def step(self, p_turmoil: Floats) -> Floats:
        """The probability of turmoil one period later, under constant transitions."""
        (move,) = self.moves(np.empty((1, 0)))
        return (1 - p_turmoil) * move[0, 1] + p_turmoil * move[1, 1]

    def run(
        self,
        y: Floats,
        exog: Floats,
        drivers: Floats | None = None,
        previous: float | None = None,
    ) -> RegimePath:
        """Filter and smooth. A NaN in `y` is a period without an observation.

        `previous` is the probability of turmoil just before `y`; without it, the steady state.
        """
        n = len(y)
        moves = self.moves(np.empty((n, 0)) if drivers is None else drivers)
        if previous is None:
            first = moves[0, [1, 0], [0, 1]] / (moves[0, 1, 0] + moves[0, 0, 1])
        else:
            first = (1 - previous) * moves[0, 0] + previous * moves[0, 1]
        sigma = self.sigma[:, None]
        densities = -0.5 * ((y - self.means(exog)) / sigma) ** 2 - np.log(sigma * math.tau**0.5)
        densities[:, np.isnan(y)] = 0.0

        predicted, filtered, smoothed = np.empty((3, 2, n))
        move_of = np.arange(n, dtype=np.int64)
        gain = hamilton_filter(
            densities[1] - densities[0], moves, move_of, first[0], first[1], predicted, filtered
        )
        kim_smoother(moves, move_of, predicted, filtered, smoothed, np.zeros_like(moves))
        turmoil = (pair[1] / (pair[0] + pair[1]) for pair in (predicted, filtered, smoothed))
        return RegimePath(float(gain + densities[0].sum()), *turmoil)
