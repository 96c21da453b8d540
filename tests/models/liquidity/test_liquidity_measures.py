import numpy as np
import pytest
from arch.unitroot import VarianceRatio
from hypothesis import given
from hypothesis import strategies as st

from sysrisk_platform.models.liquidity import amihud, hui_heubel, roll, turnover, variance_ratio
from tests.real_data import us_sheet, us_year
from tests.study import noise


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2006-12-29", [1.575e-5, 0.00299, 2.117, 1.084, np.nan]),
        ("2008-12-31", [2.775e-5, 0.01369, 2.143, 0.687, 0.0313]),
    ],
)
def test_jpm(data_dir, day, expected):
    year = us_year(day)["JPM"]
    volumes, caps = (us_sheet(name)["JPM"][year.index] for name in ("Volumes", "Capitalizations"))
    month = np.array([year, volumes / 1000, caps])[:, -21:]
    found = [amihud(*month[:2]), turnover(*month[1:]), hui_heubel(*month[:, -5:])]
    found += [variance_ratio(year.to_numpy())[0], roll(year.to_numpy())[0]]
    assert found == pytest.approx(expected, rel=2e-3, nan_ok=True)


@given(st.integers(0, 10**6), st.integers(2, 10))
def test_the_variance_ratio_is_that_of_arch(seed, days):
    returns = noise(np.random.default_rng(seed), 120, 1)[:, 0]
    peer = VarianceRatio(np.r_[0, returns.cumsum()], days)
    assert variance_ratio(returns, days) == pytest.approx((peer.vr, peer.pvalue))


def test_roll_recovers_a_planted_spread():
    rng = np.random.default_rng(0)
    quotes = rng.normal(0, 0.01, 50_000).cumsum() + 0.02 / 2 * rng.choice([-1, 1], 50_000)
    spread, p_value = roll(np.diff(quotes))
    assert spread == pytest.approx(0.02, rel=0.03) and p_value < 1e-6


def test_days_without_trades_are_skipped():
    returns, volumes = np.array([0.01, 0, -0.03, 0.02]), np.array([10.0, 0, 10, 20])
    assert amihud(returns, volumes) == pytest.approx(0.005 / 3)
    assert turnover(volumes, np.full(4, 1000.0)) == pytest.approx(0.04 / 3)
    assert np.isnan(amihud(returns, 0 * volumes))
