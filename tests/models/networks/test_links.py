import networkx as nx
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from sysrisk_platform import cross_quantilogram, granger_network
from sysrisk_platform.models.networks import centralities, extremal_dependence, risk_meter
from sysrisk_platform.models.networks.risk_meter import lasso_quantile
from tests.real_data import known_answer, us_year
from tests.study import noise


@pytest.mark.parametrize(
    ("day", "plain", "robust", "chi"),
    [("2006-12-29", 16, 13, 0.257), ("2008-12-31", 91, 21, 0.403)],
)
def test_the_us_panel(data_dir, day, plain, robust, chi):
    network = granger_network(us_year(day))
    assert (network.plain_links.sum(), network.links.sum()) == (plain, robust)
    assert extremal_dependence(-us_year(day)).mean_chi == pytest.approx(chi, abs=5e-4)


def test_granger_statistics_are_those_of_statsmodels():
    data = noise(np.random.default_rng(0), 150, 3)
    data[1:, 2] += 0.5 * data[:-1, 0]
    network = granger_network(data)
    for source, target in ((0, 2), (2, 0), (1, 2)):
        model = sm.OLS(data[1:, target], sm.add_constant(data[:-1, [target, source]]))
        assert network.t_statistics[source, target] == pytest.approx(
            model.fit("pinv", "HC3").tvalues[2]
        )
        assert network.plain_p_values[source, target] == pytest.approx(model.fit().pvalues[2])
    assert network.links[0, 2]


@given(st.integers(0, 10**6), st.integers(3, 12), st.floats(0.05, 0.6))
def test_centralities_are_those_of_networkx(seed, n, density):
    links = (np.random.default_rng(seed).random((n, n)) < density) & ~np.eye(n, dtype=bool)
    graph, ours = nx.DiGraph(links), centralities(links)
    peers = {
        "in_degree": nx.in_degree_centrality,
        "out_degree": nx.out_degree_centrality,
        "degree": nx.degree_centrality,
        "closeness": nx.closeness_centrality,
        "betweenness": nx.betweenness_centrality,
        "katz": nx.katz_centrality_numpy,
        "clustering": nx.clustering,
    }
    if nx.is_strongly_connected(graph):
        peers["eigenvector"] = nx.eigenvector_centrality_numpy
    for name, peer in peers.items():
        np.testing.assert_allclose(ours[name], [*peer(graph).values()], atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("bank", "peak", "lag"), [("JPM", 0.146, 12), ("MS", 0.127, 2), ("AIG", 0.127, 17)]
)
def test_the_quantilograms_peaks_are_the_papers(data_dir, bank, peak, lag):
    returns = known_answer("quantilogram")
    result = cross_quantilogram(returns[bank], returns["Market"], draws=200)
    assert result.values.max() == pytest.approx(peak, abs=1e-3)
    assert result.lags[result.values.argmax()] == lag
    assert result.floor[lag - 1] < result.low[lag - 1] < peak < result.high[lag - 1]


def test_the_partial_quantilogram_is_an_entry_of_the_inverse_moments():
    x, y, z = noise(np.random.default_rng(1), 600, 3).T
    y[2:] += x[:-2] - z[:-2]
    result = cross_quantilogram(x, y, max_lag=3, control=z, draws=0)
    hits = [(s <= np.quantile(s, q)) - q for s, q in ((y, 0.05), (x, 0.05), (z, 0.95))]
    aligned = np.array([hits[0][2:], hits[1][:-2], hits[2][:-2]])
    inverse = np.linalg.inv(aligned @ aligned.T)
    expected = -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])
    assert result.partial[1] == pytest.approx(expected)


def test_the_lasso_reaches_a_linear_programs_optimum_and_the_meter_has_the_returns_unit():
    data = noise(np.random.default_rng(2), 120, 5)
    y, X, tau, penalty = data[:, 0] + data[:, 1], data[:, 1:], 0.05, 3e-4
    n, k = X.shape
    design = np.column_stack([np.ones(n), X])
    cost = np.r_[np.tile(np.r_[0, np.full(k, n * penalty)], 2), np.repeat([tau, 1 - tau], n)]
    best = linprog(cost, A_eq=np.hstack([design, -design, np.eye(n), -np.eye(n)]), b_eq=y)
    assert lasso_quantile(y, X, tau, penalty).loss == pytest.approx(best.fun)
    np.testing.assert_allclose(risk_meter(100 * data), 100 * risk_meter(data))
