import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.numerics.components import principal_components, rolling_eigenvalues


@pytest.fixture
def changes():
    rng = np.random.default_rng(0)
    return rng.normal(size=(120, 2)) @ rng.normal(size=(2, 7)) + rng.normal(0.3, 0.1, (120, 7))


def test_two_factors_give_two_components_of_the_covariance(changes):
    found, covariance = principal_components(changes), np.cov(changes.T)
    assert found.n_components == 2
    assert found.eigenvalues == pytest.approx(np.linalg.eigvalsh(covariance)[::-1])
    assert covariance @ found.loadings == pytest.approx(found.loadings * found.eigenvalues[:2])
    assert np.cov(found.scores.T) == pytest.approx(np.diag(found.eigenvalues[:2]))
    assert (found.loadings.sum(axis=0) > 0).all()
    assert principal_components(changes, 1).n_components == 7


def test_rolling_eigenvalues_follow_pandas_and_drop_a_series_that_ends(changes):
    changes[60:, 6] = np.nan
    frame = pd.DataFrame(changes)
    rolling = rolling_eigenvalues(frame, 50, leading=7)
    assert np.isnan(rolling.eigenvalues[:49]).all()
    assert rolling.n_series[[49, 64, 65]].tolist() == [7, 7, 6]
    expected = np.linalg.eigvalsh(frame.iloc[:, :6].rolling(50).cov().loc[119])[::-1]
    assert rolling.eigenvalues[119] == pytest.approx([*expected, np.nan], nan_ok=True)
    assert rolling.variance_shares[119, :6] == pytest.approx(expected / expected.sum())


def test_bad_input_is_refused_with_its_cause(changes):
    with pytest.raises(DataError, match="constant"):
        principal_components(np.ones((30, 3)))
    with pytest.raises(DataError, match="variance_share"):
        principal_components(changes, 95)
    with pytest.raises(DataError, match="two series"):
        rolling_eigenvalues(changes[:, 0])
