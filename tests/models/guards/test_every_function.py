"""Each common slip, made on every public function that it can be made on."""

import inspect
import pickle
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd
import pytest

import sysrisk_platform as library
from sysrisk_platform.models.guards import DOORS, guarded
from tests.study import noise

DAYS = pd.bdate_range("2018-01-01", periods=300)
RETURNS = pd.DataFrame(noise(np.random.default_rng(0), len(DAYS), 4), DAYS)
OTHERS = {"tau": 0.05, "probability": 0.05}
LEVELS = {"value_at_risk": 0.02, "equity_vol": 0.3, "dividend_yield": 2.0}
# What these take is no return, so prices are no slip.
NOT_RETURNS = {
    *("rank_draws", "quantile_regression", "regime_comovement", "fluctuation_test"),
    *("solve_merton", "stress_merton", "spline_liabilities", "return_index"),
    *("fit_cimdo", "distress_insurance_premium", "bubble_test"),
}


def series_of(name):
    return DOORS[name].series.replace(",", " ").split()


def functions(condition=lambda door: True):
    chosen = [name for name in library.__all__ if series_of(name) and condition(DOORS[name])]
    return pytest.mark.parametrize("name", chosen)


def passed_on(name, change=lambda values: values, first_only=False, **more):
    """The series that reach the estimator, when the caller's have had this change."""
    signature = inspect.signature(getattr(library, name))

    def estimator(*args, **kwargs):
        return signature.bind(*args, **kwargs).arguments

    estimator.__signature__ = signature
    given = {
        key: OTHERS.get(key) for key, p in signature.parameters.items() if p.default is p.empty
    }
    for position, key in enumerate(series_of(name)):
        values = RETURNS[position] + LEVELS.get(key, 0)
        given[key] = values if first_only and position else change(values)
    seen = guarded(estimator, DOORS[name])(**given | more)
    return [np.asarray(seen[key]) for key in series_of(name)]


def test_every_public_function_has_its_door_and_can_be_pickled():
    assert set(DOORS) == set(library.__all__)
    for name in library.__all__:
        function = getattr(library, name)
        assert set(series_of(name)) <= set(inspect.signature(function).parameters)
        assert pickle.loads(pickle.dumps(function)) is function


@functions(lambda door: door.ordered)
@pytest.mark.parametrize(
    "change",
    [
        lambda values: values[::-1],
        lambda values: values.set_axis(DAYS.strftime("%m/%d/%Y")).sort_index(),
        lambda values: values.set_axis(DAYS.strftime("%d-%b-%y")).sort_index(),
        lambda values: values.set_axis(DAYS.date).sample(frac=1, random_state=0),
    ],
    ids=["descending", "text", "worded", "shuffled"],
)
def test_dates_in_any_order_give_the_rows_oldest_first(name, change):
    np.testing.assert_array_equal(passed_on(name, change), passed_on(name))


@functions(lambda door: len(door.series.split(",")[0].split()) > 1)
def test_different_indexes_are_refused(name):
    with pytest.raises(ValueError, match="different indexes"):
        passed_on(name, lambda values: values.shift(1, freq="B"), first_only=True)


@functions()
def test_a_masked_value_never_reaches_the_estimator(name):
    def masked(values):
        return np.ma.masked_values(values.mask(values.index == DAYS[9], -99).to_numpy(), -99)

    for seen, clean in zip(passed_on(name, masked), passed_on(name), strict=True):
        np.testing.assert_array_equal(seen[~np.isnan(seen)], np.delete(clean, 9))
        assert len(seen) == len(clean) - (not DOORS[name].gaps)


@functions()
@pytest.mark.filterwarnings("error")
def test_prices_for_returns_are_named(name):
    passed_on(name)
    if name not in NOT_RETURNS:
        with pytest.raises((ValueError, UserWarning), match="price levels"):
            passed_on(name, lambda values: 100 * np.exp(values.cumsum()), first_only=True)


@pytest.mark.parametrize(
    ("name", "change", "more", "cause"),
    [
        ("fit_garch", lambda r: 1 + r, {}, "gross returns"),
        ("fit_garch", lambda r: r.set_axis(DAYS.repeat(2)[:300]), {}, "twice"),
        ("sample_srisk", lambda r: r.mask(r.index > DAYS[-41], 0), {}, "40 zeros"),
        ("sample_srisk", lambda r: 100 * r, {}, "one unit"),
        ("backtest_var", lambda r: 100 * r, {}, "one unit"),
        ("backtest_var", lambda r: r, {"probability": 0.95}, "pass 0.05"),
        ("backtest_var", lambda r: r, {"value_at_risk": np.full(300, -0.02)}, "negative"),
        ("quantile_regression", lambda r: r, {"tau": 0.999}, "at least 1000"),
        ("fit_covar", lambda r: r, {"tau": 0.001}, "less than one"),
        ("solve_merton", lambda r: r, {"equity_vol": 80}, "such as 0.8"),
    ],
)
def test_a_slip_is_refused_with_its_cause(name, change, more, cause):
    with pytest.raises(ValueError, match=cause):
        passed_on(name, change, first_only=True, **more)


def test_an_illiquid_share_is_no_slip():
    idle = np.random.default_rng(1).random(300) < 0.5
    idle[-11:] = True
    assert not passed_on("fit_garch", lambda r: r.mask(idle, 0))[0][-11:].any()


def test_a_plain_array_follows_the_dated_series_beside_it():
    newest_first = RETURNS[1][::-1].to_numpy()
    seen = passed_on("fit_dcc", lambda r: r[::-1], market=newest_first)
    np.testing.assert_array_equal(seen, passed_on("fit_dcc"))


def test_text_dates_with_two_orders_are_refused():
    days = [f"{first:02}/{second:02}/2020" for first in range(1, 7) for second in range(1, 7)]
    with pytest.raises(ValueError, match="day-first or month-first"):
        library.fit_garch(pd.Series(RETURNS[0].to_numpy()[:36], days))


def test_the_real_estimator_gives_the_clean_result():
    clean, reversed_ = (library.fit_garch(r) for r in (RETURNS[0], RETURNS[0][::-1]))
    assert is_dataclass(clean)
    for field in fields(clean):
        np.testing.assert_equal(getattr(reversed_, field.name), getattr(clean, field.name))


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%Ym%-m", "%b %Y", None])
def test_a_panels_periods_are_ordered_in_time(spelling):
    values = np.random.default_rng(0).normal(size=(4, 40, 2)).cumsum(axis=1)
    months = pd.date_range("2015-01-31", periods=40, freq="ME")
    labels = months.strftime(spelling) if spelling else list(map(str, range(40)))
    frame = pd.DataFrame(values.reshape(-1, 2), pd.MultiIndex.from_product([range(4), labels]))
    assert library.fit_panel_var(frame, 1).coef == pytest.approx(
        library.fit_panel_var(values, 1).coef
    )
    with pytest.raises(ValueError, match="order in time is unknown"):
        library.fit_panel_var(frame.rename(lambda label: f"wave {label}", level=1), 1)
