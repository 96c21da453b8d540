import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR

from sysrisk_platform import spillovers
from tests.real_data import DATA, known_answer, us_year
from tests.study import noise

pytestmark = pytest.mark.filterwarnings("ignore:.*looks like price levels")


def test_the_tables_of_diebold_and_yilmaz(data_dir):
    result = spillovers(known_answer("dy2012"), lags=4)
    assert result.total == pytest.approx(0.12592, abs=5e-6)
    assert result.table[0] == pytest.approx([0.8876, 0.0729, 0.0035, 0.0361], abs=5e-5)
    assert spillovers(known_answer("dy2012"), 4, 11).total == pytest.approx(0.1298, abs=5e-5)
    ordered = spillovers(known_answer("dy2009_returns"), method="cholesky")
    assert ordered.total == pytest.approx(0.3553, abs=5e-5)


def test_the_bands_of_barunik_and_krehlik(data_dir):
    fast, slow = spillovers(known_answer("bk_example")).bands([np.pi / 4], terms=101)
    assert (fast.total, slow.total) == pytest.approx((0.0193, 0.5824), abs=5e-5)
    assert (fast.within, slow.within) == pytest.approx((0.1519, 0.6671), abs=5e-5)


def test_the_us_panel(data_dir):
    totals = [spillovers(us_year(day)).total for day in ("2006-12-29", "2008-12-31")]
    assert totals == pytest.approx([0.7708, 0.8609], abs=5e-5)


def test_ninety_six_banks_by_least_squares_and_by_ridge(data_dir):
    logs = np.log(known_answer("ddly_banks"))
    assert spillovers(logs, 3).total == pytest.approx(0.7628, abs=5e-5)
    dates = np.loadtxt(DATA / "known_answers" / "ddly_banks.csv", str, delimiter=",", usecols=0)[1:]
    for day, total in (("2006-12-29", 0.676), ("2008-12-31", 0.886)):
        assert spillovers(logs[dates <= day][-150:], 3).total == pytest.approx(total, abs=0.01)


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 3))
def test_cholesky_shares_are_those_of_statsmodels_and_bands_add_up(seed, n, lags):
    rng = np.random.default_rng(seed)
    data = noise(rng, 200, n) @ rng.normal(size=(n, n))
    data[1:] += 0.4 * data[:-1, ::-1]
    peer = VAR(data).fit(lags).fevd(10).decomp[:, -1]
    np.testing.assert_allclose(spillovers(data, lags, 10, "cholesky").table, peer, atol=1e-7)
    whole = spillovers(data, lags, 100)
    np.testing.assert_allclose(sum(band.table for band in whole.bands()), whole.table, atol=1e-9)
    order, scales = rng.permutation(n), rng.lognormal(0, 2, n)
    moved = spillovers((data * scales)[:, order], lags, 100).table
    np.testing.assert_allclose(moved, whole.table[np.ix_(order, order)], atol=1e-7)


def test_many_more_series_than_days_give_the_textbook_table_and_bands():
    rng = np.random.default_rng(3)
    data = noise(rng, 42, 90) + noise(rng, 42, 1)
    data[1:] += 0.5 * data[:-1]
    fit = spillovers(data, 2, 100)
    z = data / data.std(axis=0)
    past, present = (x - x.mean(axis=0) for x in (np.hstack([z[1:-1], z[:-2]]), z[2:]))
    slopes = np.linalg.solve(past.T @ past + 40 * fit.penalty * np.eye(180), past.T @ present).T
    errors = present - past @ slopes.T
    path = [np.zeros((90, 90)), errors.T @ errors / np.linalg.norm(errors, axis=0)]
    for _ in range(99):
        path.append(slopes @ np.vstack([path[-1], path[-2]]))
    power = np.abs(np.fft.fft(path[1:], axis=0)) ** 2
    power /= power.sum(axis=(0, 2))[:, None]
    np.testing.assert_allclose(fit.table, power.sum(axis=0), atol=1e-9)
    np.testing.assert_allclose(
        fit.bands()[2].table, power[-2:].sum(0) + power[:3].sum(0), atol=1e-9
    )


def test_a_copied_series_is_named():
    data = noise(np.random.default_rng(0), 200, 2)
    with pytest.raises(ValueError, match="copy"):
        spillovers(data[:, [0, 1, 1]])
