"""Spillovers, Granger tests and centralities against their peers, on 20 firms and 252 days."""

import warnings
from collections.abc import Iterator
from itertools import permutations

import diebold_yilmaz
import networkx
import numpy as np
from statsmodels.tsa.stattools import grangercausalitytests

from benchmarks.timing import Figure, Ratio, best_time
from sysrisk_platform import granger_network, spillovers
from sysrisk_platform.models.networks import centralities
from tests.real_data import us_year


def _their_table(returns: np.ndarray) -> float:
    psi, sigma, _ = diebold_yilmaz.fit_var(returns, p=2, horizon=10)
    return diebold_yilmaz.connectedness(psi, sigma).total_index / 100


def _their_tests(returns: np.ndarray) -> None:
    with warnings.catch_warnings(action="ignore"):
        for pair in permutations(range(returns.shape[1]), 2):
            grangercausalitytests(returns[:, pair], [1])


def _their_centralities(links: np.ndarray) -> None:
    graph = networkx.DiGraph(links)
    for name in ("degree", "closeness", "betweenness"):
        getattr(networkx, f"{name}_centrality")(graph)
    networkx.eigenvector_centrality(graph, max_iter=1000)
    networkx.katz_centrality_numpy(graph, 0.01)
    networkx.clustering(graph)


def measure() -> Iterator[Ratio | Figure]:
    returns = np.ascontiguousarray(us_year("2006-12-29"))
    np.testing.assert_allclose(spillovers(returns).total, _their_table(returns), atol=1e-3)
    ours = best_time(lambda: spillovers(returns).total, 200)
    theirs = best_time(lambda: _their_table(returns), 30)
    yield Ratio("one spillover table", "diebold-yilmaz", ours, theirs, 10)
    ours = best_time(lambda: granger_network(returns).links, 200)
    theirs = best_time(lambda: _their_tests(returns), 3)
    yield Ratio("380 Granger tests", "statsmodels", ours, theirs, 300)
    links = (np.random.default_rng(0).random((200, 200)) < 0.05) & ~np.eye(200, dtype=bool)
    times = best_time(lambda: centralities(links)), best_time(lambda: _their_centralities(links), 2)
    yield Ratio("centralities of 200 banks", "networkx", *times, 1)
