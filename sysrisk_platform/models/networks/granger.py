"""Which series lead which, pair by pair.

From Billio, Getmansky, Lo and Pelizzon, "Econometric measures of connectedness and systemic risk
in the finance and insurance sectors", with errors that allow for changing volatility.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr, stdtrit

from sysrisk_platform.models.numerics import Floats, as_series, require_probabilities, vector_kernel

from .centrality import centralities

# A lag with a smaller share of its variance outside the other lag repeats it.
_COLLINEAR = 1e-12
# Keeps a day that a regression fits exactly from giving 0/0.
_LEAST_ROOM = 1e-12


@dataclass(frozen=True, eq=False)
class GrangerNetwork:
    """Matrices are source x target. A pair that cannot be tested, as on the diagonal, is NaN."""

    t_statistics: Floats
    """Of the source's lag, with HC3 errors."""
    plain_t_statistics: Floats
    """With the errors of least squares, which take volatility as constant."""
    significance: float
    freedom: int

    @property
    def p_values(self) -> Floats:
        return 2 * stdtr(self.freedom, -np.abs(self.t_statistics))

    @property
    def plain_p_values(self) -> Floats:
        return 2 * stdtr(self.freedom, -np.abs(self.plain_t_statistics))

    @property
    def links(self) -> NDArray[np.bool_]:
        return np.abs(self.t_statistics) > self._critical

    @property
    def plain_links(self) -> NDArray[np.bool_]:
        return np.abs(self.plain_t_statistics) > self._critical

    @property
    def dci(self) -> float:
        """The dynamic causality index: the share of ordered pairs that are linked."""
        return _density(self.links)

    @property
    def dci_plain(self) -> float:
        return _density(self.plain_links)

    @cached_property
    def centrality(self) -> dict[str, Floats]:
        """Of each series in the graph of `links`, by measure, as networkx defines them."""
        return centralities(self.links)

    @cached_property
    def _critical(self) -> float:
        return float(stdtrit(self.freedom, 1 - self.significance / 2))


def granger_network(returns: ArrayLike, significance: float = 0.05) -> GrangerNetwork:
    """Test, both ways, if one column's last value predicts another beside that one's own.

    Each regression has a constant, and the tests are two-sided.
    """
    require_probabilities(significance=significance)
    series = np.ascontiguousarray(as_series(returns, "returns", 20).T)
    past, present = (
        part - part.mean(axis=1, keepdims=True) for part in (series[:, :-1], series[:, 1:])
    )
    robust, plain = _t_statistics(past, present, past @ past.T)
    return GrangerNetwork(robust, plain, significance, past.shape[1] - 3)


def _density(links: NDArray[np.bool_]) -> float:
    return float(links.sum() / (len(links) * (len(links) - 1)))


@vector_kernel
def _t_statistics(past: Floats, present: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """With the target's own lag taken out of both sides, each regression has one slope."""
    n, days = past.shape
    robust, plain = np.full((n, n), np.nan), np.full((n, n), np.nan)
    rest, room = np.empty(days), np.empty(days)
    for target in range(n):
        own, spread = past[target], moments[target, target]
        persistence = 0.0
        for t in range(days):
            persistence += own[t] * present[target, t] / spread
        for t in range(days):
            rest[t] = present[target, t] - persistence * own[t]
            room[t] = 1 - 1 / days - own[t] * own[t] / spread
        for source in range(n):
            lag, overlap = past[source], moments[source, target] / spread
            variation = moments[source, source] - overlap * moments[source, target]
            if not variation > _COLLINEAR * moments[source, source]:
                continue
            slope = 0.0
            for t in range(days):
                slope += lag[t] * rest[t]
            slope /= variation
            squares = sandwich = 0.0
            for t in range(days):
                news = lag[t] - overlap * own[t]
                error = rest[t] - slope * news
                left_out = news * error / max(room[t] - news * news / variation, _LEAST_ROOM)
                squares += error * error
                sandwich += left_out * left_out
            robust[source, target] = slope * variation / np.sqrt(sandwich)
            plain[source, target] = slope * np.sqrt(variation * (days - 3) / squares)
    return robust, plain
