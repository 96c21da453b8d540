from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom
from statsmodels.distributions.copula.api import GumbelCopula

from sysrisk_platform.models.extremes.counts import TailRule
from sysrisk_platform.models.extremes.dependence import (
    directional_dependence,
    l11_path,
    rolling_dependence,
    tail_dependence,
)
from sysrisk_platform.models.numerics.arrays import DataError

TOO_FEW, STALE = "too few common days", "no tail: stale quotes"


def direct_count(x, y, k, min_coverage, min_tail_share):
    """The distress days of two series on the days both have, or why there are none."""
    both = ~np.isnan(x) & ~np.isnan(y)
    n = int(both.sum())
    if n < max(2, min_coverage * len(x)):
        return TOO_FEW
    k = min(n - 1, max(1, int(Fraction(k * n, len(x)) + Fraction(1, 2))))
    tails = []
    for values in (x[both], y[both]):
        tail = values > sorted(values)[-k - 1]
        one_quote = tail.sum() > 1 and len(set(values[tail])) == 1
        if one_quote or tail.sum() < max(1, min_tail_share * k):
            return STALE
        tails.append(tail)
    return tails


def direct_matrices(rows, columns, *rule):
    """CPJF, the share of the row's distress days that are joint, and the reasons, pair by pair."""
    shape = (rows.shape[1], columns.shape[1])
    cpjf, share, reasons = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, None)
    for i, j in np.ndindex(shape):
        x, y = rows[:, i], columns[:, j]
        outcomes = [direct_count(a, b, *rule) for a, b in ((x, x), (y, y), (x, y))]
        if alone := [outcome for outcome in outcomes[:2] if isinstance(outcome, str)]:
            reasons[i, j] = STALE if STALE in alone else TOO_FEW
        elif isinstance(outcomes[2], str):
            reasons[i, j] = outcomes[2]
        else:
            a, b = outcomes[2]
            cpjf[i, j], share[i, j] = (a & b).sum() / (a | b).sum(), (a & b).sum() / a.sum()
    return cpjf, share, reasons


def sum_over_others(share):
    return pd.DataFrame(share).mask(np.eye(len(share), dtype=bool)).sum(axis=1, min_count=1)


def messy_panel(seed, days, banks):
    """Dependent losses; each bank has its own coarseness of quotes and share of missing days."""
    rng = np.random.default_rng(seed)
    values = rng.standard_t(3, (days, banks)) + rng.standard_t(3, (days, 1))
    values = np.round(values * rng.choice([0.1, 1, 3, 1000], banks))
    return np.where(rng.random(values.shape) < rng.choice([0, 0, 0.05, 0.2], banks), np.nan, values)


seeds = st.integers(0, 2**32)
# Lengths on both sides of the 64-bit words.
lengths = st.sampled_from([21, 63, 64, 65, 128, 200, 257])
rules = st.tuples(st.integers(1, 20), st.sampled_from([0, 0.5, 0.75]), st.sampled_from([0, 0.5, 1]))


@given(seeds, lengths, st.integers(2, 7), rules)
def test_fast_counts_equal_a_direct_count_with_ties_and_gaps(seed, days, banks, rule):
    losses = messy_panel(seed, days, banks)
    result = tail_dependence(losses, rule[0], min_coverage=rule[1], min_tail_share=rule[2])
    cpjf, share, reasons = direct_matrices(losses, losses, *rule)
    np.testing.assert_array_equal(result.cpjf, cpjf)
    np.testing.assert_array_equal(result.reasons, reasons)
    np.testing.assert_allclose(result.rsi, sum_over_others(share), rtol=1e-14)
    quoted = (~np.isnan(losses)).astype(int)
    np.testing.assert_array_equal(result.n_days, quoted.T @ quoted)


@given(seeds, lengths, st.integers(1, 5), rules)
def test_directional_counts_equal_a_direct_count(seed, days, banks, rule):
    earlier, later = np.split(messy_panel(seed, days, 2 * banks), 2, axis=1)
    result = directional_dependence(
        earlier, later, rule[0], min_coverage=rule[1], min_tail_share=rule[2]
    )
    cpjf, share, reasons = direct_matrices(earlier, later, *rule)
    np.testing.assert_array_equal(result.cpjf, cpjf)
    np.testing.assert_array_equal(result.reasons, reasons)
    np.testing.assert_array_equal(result.persistence, cpjf.diagonal())
    np.testing.assert_allclose(result.rsi, sum_over_others(share), rtol=1e-14)


@given(seeds, lengths, st.sampled_from([1, 5, 300]))
def test_sliding_periods_equal_periods_counted_afresh(seed, days, step):
    losses = messy_panel(seed, days + 12 * step, 5)
    last_rows = np.arange(days - 4, len(losses), step)
    padded = np.vstack([np.full((days, 5), np.nan), losses])
    seen = []
    for part, result in rolling_dependence(losses, last_rows, TailRule(days, 8, 0.75, 0.5)):
        for row, cpjf, rsi in zip(last_rows[part], result.cpjf, result.rsi, strict=True):
            period = np.where(np.isnan(losses[row]), np.nan, padded[row + 1 : row + 1 + days])
            afresh = tail_dependence(period, 8)
            np.testing.assert_array_equal(cpjf, afresh.cpjf)
            np.testing.assert_array_equal(rsi, afresh.rsi)
            seen.append(row)
    assert seen == list(last_rows)


def test_a_large_system_slides_in_parts_that_join_up():
    losses = messy_panel(0, 300, 170)
    losses[-1] = 1
    last_rows = np.arange(199, 300, 5)
    parts = list(rolling_dependence(losses, last_rows, TailRule(200, 20, 0.75, 0.5)))
    assert len(parts) > 1
    assert np.concatenate([last_rows[part] for part, _ in parts]).tolist() == list(last_rows)
    np.testing.assert_array_equal(parts[-1][1].cpjf[-1], tail_dependence(losses[-200:]).cpjf)


@given(seeds, st.integers(2, 12))
def test_symmetry_bounds_and_monotone_transforms(seed, banks):
    losses = messy_panel(seed, 200, banks)
    result = tail_dependence(losses)
    np.testing.assert_array_equal(result.cpjf, result.cpjf.T)
    np.testing.assert_array_equal(result.cpjf, result.cpjf.clip(0, 1))
    np.testing.assert_array_equal(result.rsi, result.rsi.clip(0, banks - 1))
    np.testing.assert_array_equal(result.rsi_share, result.rsi_share.clip(0, 1))

    transformed = np.where(np.arange(banks) % 2, np.arcsinh(losses) - 7, 1e-4 * losses**3)
    np.testing.assert_array_equal(tail_dependence(transformed).cpjf, result.cpjf)
    np.testing.assert_array_equal(tail_dependence(transformed).rsi, result.rsi)


def test_without_ties_the_measures_are_the_papers_equations_10_and_15():
    rng = np.random.default_rng(1)
    losses = rng.normal(size=(200, 6)) + rng.normal(size=(200, 1))
    distress = losses.argsort(axis=0).argsort(axis=0) >= 180
    l11 = (distress[:, :, None] | distress[:, None, :]).sum(axis=0) / 20
    result = tail_dependence(losses)
    np.testing.assert_allclose(result.l11, l11)
    np.testing.assert_allclose(result.cpjf, 2 / l11 - 1)
    np.testing.assert_allclose(result.rsi, 2 * 5 - (l11.sum(axis=1) - 1))
    np.testing.assert_allclose(result.rsi_share, result.rsi / 5)


def test_independent_series_give_the_hypergeometric_mean():
    joint = np.arange(21)
    expected = hypergeom(200, 20, 20).pmf(joint) @ (joint / (40 - joint))
    result = tail_dependence(np.random.default_rng(2).normal(size=(200, 200)))
    assert expected == pytest.approx(0.05, abs=0.005)
    assert result.cpjf[np.triu_indices(200, 1)].mean() == pytest.approx(expected, abs=0.001)
    assert result.rsi_share.mean() == pytest.approx(0.1, abs=0.002)


def test_identical_series_give_one_and_mirrored_ones_zero():
    x = np.random.default_rng(3).normal(size=200)
    result = tail_dependence(np.column_stack([x, x, x, -x]))
    assert result.cpjf[0].tolist() == [1, 1, 1, 0]
    assert result.rsi.tolist() == [2, 2, 2, 0]


@pytest.mark.parametrize("theta", [1.25, 2, 4])
def test_gumbel_samples_give_the_copulas_value(theta):
    sample = GumbelCopula(theta).rvs(400_000, (), np.random.default_rng(4))
    shares = np.array([0.1, 0.02])
    l11 = (1 - (1 - shares) ** 2 ** (1 / theta)) / shares
    assert tail_dependence(sample, 40_000).cpjf[0, 1] == pytest.approx(2 / l11[0] - 1, abs=0.006)
    path = l11_path(sample, [40_000, 8_000])[:, 0, 1]
    np.testing.assert_allclose(path, l11, atol=0.012)
    assert path[1] == pytest.approx(2 ** (1 / theta), abs=0.025)


def test_a_pair_is_ranked_on_the_days_both_have():
    x = np.random.default_rng(5).normal(size=200)
    # The second bank is the first, but unquoted on its 20 worst days.
    result = tail_dependence(np.column_stack([x, np.where(x > np.sort(x)[-21], np.nan, x)]))
    assert (result.cpjf[0, 1], result.n_days[0, 1], result.distress_days[0, 1]) == (1, 180, 18)


def test_too_few_common_days_is_a_skip_and_the_other_pairs_go_on():
    losses = np.random.default_rng(6).normal(size=(200, 3))
    losses[:25, 0] = losses[-25:, 1] = np.nan
    assert tail_dependence(losses).reasons[0, 1] is None
    losses[25, 0] = np.nan
    result = tail_dependence(losses)
    assert result.reasons[0].tolist() == [None, TOO_FEW, None]
    assert np.isnan(result.cpjf[0, 1])
    assert result.n_others.tolist() == [1, 1, 2]


STALE_QUOTES = {
    "constant": np.full(200, 55.0),
    "one jump": np.repeat([55.0, 70.0], [185, 15]),
    "monthly": np.repeat(np.arange(10.0), 21)[:200],
    "three changes": np.r_[np.zeros(197), 0.1, 0.2, 0.3],
}


@pytest.mark.parametrize("quotes", STALE_QUOTES.values(), ids=STALE_QUOTES)
def test_stale_quotes_are_a_skip_not_a_zero_or_a_one(quotes):
    live = np.random.default_rng(7).normal(size=(200, 2))
    result = tail_dependence(np.column_stack([quotes, quotes, live]))
    assert np.isnan(result.cpjf[:2]).all()
    assert np.isnan(result.rsi[:2]).all()
    assert set(result.reasons[:2].ravel()) == {STALE}
    np.testing.assert_array_equal(result.rsi_share[2:], tail_dependence(live).rsi_share)


def test_rows_of_the_directional_matrix_lead_and_columns_follow():
    x, y, z = np.random.default_rng(8).normal(size=(3, 200))
    result = directional_dependence(np.column_stack([x, y, z]), np.column_stack([-x, x, z]))
    assert result.cpjf[0, 1] == 1
    assert result.cpjf[1, 0] < 0.2
    assert result.persistence[[0, 2]].tolist() == [0, 1]
    assert result.rsi.argmax() == 0


def test_missing_values_of_pandas_and_masked_arrays_are_gaps():
    losses = messy_panel(9, 200, 6)
    frames = [pd.DataFrame(losses).astype(dtype) for dtype in ("float64", "Float64", "Int64")]
    masked = np.ma.array(np.nan_to_num(losses, nan=1e9), mask=np.isnan(losses))
    for same in (*frames, masked, losses.tolist()):
        np.testing.assert_array_equal(tail_dependence(same).cpjf, tail_dependence(losses).cpjf)


def test_bad_input_is_refused_with_its_cause():
    good = pd.DataFrame(np.random.default_rng(10).normal(size=(50, 2)), columns=["A", "B"])
    for losses, cause in (
        (good["A"], "a column per bank"),
        (good[["A"]], "at least 2"),
        (good.assign(B="x"), "must be numeric"),
        (good.assign(date=pd.date_range("2020-01-01", periods=50)), "must be numeric"),
        (good.assign(B=np.inf), r"infinite at position \[0, 1\]"),
        (good[:20], "below the 20 days"),
    ):
        with pytest.raises(DataError, match=cause):
            tail_dependence(losses)
    with pytest.raises(DataError, match="whole number"):
        tail_dependence(good, 0.1)
    for name, share in product(("min_coverage", "min_tail_share"), (-0.1, 75, np.nan)):
        with pytest.raises(DataError, match=f"{name} must be between"):
            tail_dependence(good, **{name: share})
    with pytest.raises(DataError, match="as many days"):
        directional_dependence(good, good[1:])
    with pytest.raises(DataError, match="different columns"):
        directional_dependence(good, good[["B", "A"]])
