import numpy as np
import pytest

from sysrisk_platform import fit_caviar, fit_var_for_var
from tests.real_data import known_answer
from tests.study import noise

PUBLISHED = {0.05: (548.31, 515.58, 300.82), 0.01: (169.22, 179.40, 105.82)}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tau", PUBLISHED)
def test_losses_are_at_or_under_the_papers_from_any_seed(data_dir, tau, seed):
    returns = known_answer("caviar_2004")[:2892]
    for name, loss in zip(returns, PUBLISHED[tau], strict=True):
        assert loss - 0.5 < fit_caviar(returns[name], tau, seed=seed).loss < loss + 0.00505


def test_general_motors_coefficients_and_later_days(data_dir):
    returns = known_answer("caviar_2004")["GM"].to_numpy()
    fit = fit_caviar(returns[:2892])
    assert [*fit.params.values()] == pytest.approx([0.0760, 0.9326, 0.0398, 0.1218], abs=2e-3)
    limit, expected = fit.forecast, []
    for value in returns[2892:]:
        expected.append(limit)
        limit = np.dot([*fit.params.values()], [1, limit, max(value, 0), max(-value, 0)])
    np.testing.assert_allclose(fit.filter(returns[2892:]), expected)


def test_the_unit_of_returns_changes_nothing_and_no_coefficient_need_be_negative():
    returns = noise(np.random.default_rng(3), 1500, 1)[:, 0]
    fit, in_percent = fit_caviar(returns), fit_caviar(100 * returns)
    np.testing.assert_allclose(in_percent.value_at_risk, 100 * fit.value_at_risk, rtol=1e-4)
    assert fit.exceedance_rate == pytest.approx(0.05, abs=0.003)
    held = fit_caviar(returns, nonnegative=True)
    assert min(held.params.values()) >= 0 and held.loss >= fit.loss - 1e-9


def test_var_for_var_of_barclays(data_dir):
    returns = known_answer("var_for_var")
    assert 320 < fit_var_for_var(returns["barclays"], returns["europe"], 0.01).loss <= 324.03


def test_a_markets_tail_that_feeds_a_banks_is_found():
    rng = np.random.default_rng(0)
    market, bank = noise(rng, 3000, 1)[:, 0], rng.normal(0, 0.01, 3000)
    bank[1:] *= 0.5 + 60 * np.abs(market[:-1])
    fit = fit_var_for_var(bank, market, starts=3)
    assert fit.p_value < 1e-3
    assert fit.params["bank_market_return"] == pytest.approx(1.645 * 0.6, rel=0.25)
    responses, errors = fit.impulse_responses(5)
    assert responses[0, 0, 1] > 2 * errors[0, 0, 1] > 0
