"""Centralities of a directed graph, as networkx defines them, from products of its matrix.

networkx walks the links in Python, which for hundreds of banks takes longer than everything else
in a week's results; `benchmarks/connectedness.py` has the ratio.
"""

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats

CENTRALITIES = (
    "in_degree",
    "out_degree",
    "degree",
    "closeness",
    "betweenness",
    "eigenvector",
    "katz",
    "clustering",
)
_KATZ_DECAY = 0.1
# Katz's sum diverges once the decay times the largest eigenvalue reaches 1.
_KATZ_LIMIT = 0.9
_MOST_STEPS, _SETTLED = 1000, 1e-10


def centralities(links: NDArray[np.bool_]) -> dict[str, Floats]:
    """`links` is source x target. Closeness, eigenvector and Katz follow the incoming links."""
    graph, others = links.astype(float), len(links) - 1
    incoming, outgoing = graph.sum(axis=0) / others, graph.sum(axis=1) / others
    closeness, betweenness = _along_shortest_paths(graph)
    eigenvector, radius = _leading_eigenvector(graph)
    decay = _KATZ_LIMIT / max(radius, _KATZ_LIMIT / _KATZ_DECAY)
    katz = np.linalg.solve(np.eye(len(graph)) - decay * graph.T, np.ones(len(graph)))
    katz /= np.linalg.norm(katz)
    values = (incoming, outgoing, incoming + outgoing, closeness, betweenness, eigenvector, katz)
    return dict(zip(CENTRALITIES, (*values, _clustering(graph)), strict=True))


def _along_shortest_paths(graph: Floats) -> tuple[Floats, Floats]:
    """Brandes, "A faster algorithm for betweenness centrality", from all sources at once."""
    n = len(graph)
    paths, frontier, distance, depth = np.eye(n), np.eye(n), np.zeros((n, n), np.int64), 0
    while (frontier := (frontier @ graph) * (paths == 0)).any():
        depth += 1
        paths += frontier
        distance[frontier > 0] = depth
    reliance = np.zeros((n, n))
    for level in range(depth, 1, -1):
        onward = np.where(distance == level, (1 + reliance) / np.maximum(paths, 1), 0)
        reliance += (onward @ graph.T) * paths * (distance == level - 1)
    reached_by = np.count_nonzero(distance, axis=0)
    closeness = reached_by**2 / np.maximum(distance.sum(axis=0), 1) / (n - 1)
    return closeness, reliance.sum(axis=0) / max((n - 1) * (n - 2), 1)


def _leading_eigenvector(graph: Floats) -> tuple[Floats, float]:
    """And its eigenvalue. The vector is NaN without a cycle, or if the iteration never settles."""
    undefined = np.full(len(graph), np.nan)
    on_cycles = np.ones(len(graph), bool)
    while (fed := on_cycles @ graph > 0).sum() < on_cycles.sum():
        on_cycles = fed
    if not on_cycles.any():
        return undefined, 0.0
    # The identity keeps the iteration from going round a cycle for ever.
    step, vector = graph.T + np.eye(len(graph)), np.full(len(graph), len(graph) ** -0.5)
    for _ in range(_MOST_STEPS):
        moved = step @ vector
        growth = np.sqrt(moved @ moved)
        vector, earlier = moved / growth, vector
        if np.abs(vector - earlier).max() < _SETTLED:
            return vector, growth - 1
    return undefined, growth - 1


def _clustering(graph: Floats) -> Floats:
    """Fagiolo, "Clustering in complex directed networks"."""
    either = graph + graph.T
    degree, mutual = either.sum(axis=0), (graph * graph.T).sum(axis=0)
    possible = 2 * (degree * (degree - 1) - 2 * mutual)
    return ((either @ either) * either).sum(axis=0) / np.maximum(possible, 1)
