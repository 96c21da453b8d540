"""The Markov regression on the US panel: against statsmodels, and against known answers."""

from itertools import pairwise

import numpy as np
import pytest

from sysrisk_platform.models.regimes.markov import fit_markov_regression
from tests.models.regimes.cases import peer_fit, peer_model, us_firms, us_system, us_weekly

pytestmark = pytest.mark.usefixtures("data_dir")
REGIMES = ("calm", "turmoil")
FIRM_NUMBERS = range(20)


def assert_no_worse_than_the_peer(y, **arguments):
    fit, peer = fit_markov_regression(y, **arguments), peer_model(y, **arguments)
    theirs = peer_fit(peer, return_params=True)
    variances = theirs[-2:]
    assert variances.max() < 1e4 * variances.min(), "the peer's optimum is degenerate"
    assert fit.converged, fit.reason
    assert fit.loglik >= peer.loglike(theirs) - 0.01


@pytest.mark.parametrize("number", FIRM_NUMBERS)
def test_likelihood_is_no_lower_than_statsmodels(number):
    returns, controls = us_weekly(us_firms()[number])
    assert_no_worse_than_the_peer(100 * returns, exog=controls)


@pytest.mark.parametrize("number", FIRM_NUMBERS)
def test_likelihood_is_no_lower_than_statsmodels_with_driven_transitions(number):
    returns, controls = us_weekly(us_firms()[number])
    in_turmoil = fit_markov_regression(returns, controls).smoothed > 0.5
    system = 100 * us_system()[returns.index].to_numpy()
    assert_no_worse_than_the_peer(system[1:], transition_exog=in_turmoil[:-1])


def peer_parameters(fit, controls, switching, driven):
    """Our estimates in statsmodels' order, which gives the chance of moving to calm."""
    p = fit.params
    if driven:
        moves = [p["stay_calm_constant"], p["stay_calm_VIX"]]
        moves += [-p["stay_turmoil_constant"], -p["stay_turmoil_VIX"]]
    else:
        moves = [p["stay_calm"], 1 - p["stay_turmoil"]]
    peer_names = (
        ["p[0->0].tvtp0", "p[0->0].tvtp1", "p[1->0].tvtp0", "p[1->0].tvtp1"]
        if driven
        else ["p[0->0]", "p[1->0]"]
    )
    named = dict(zip(peer_names, moves, strict=True))
    for number, regime in enumerate(REGIMES):
        named[f"const[{number}]"] = p[f"intercept_{regime}"]
        named[f"sigma2[{number}]"] = p[f"sigma_{regime}"] ** 2
        for position, name in enumerate(controls, 1):
            named[f"x{position}[{number}]"] = p[f"{name}_{regime}" if switching else name]
    return named


@pytest.mark.parametrize("firm", ["JPM", "AIG", "LEH"])
@pytest.mark.parametrize(("switching", "driven"), [(False, False), (True, False), (False, True)])
def test_probabilities_equal_statsmodels_at_equal_parameters(firm, switching, driven):
    returns, controls = us_weekly(firm)
    arguments = {
        "exog": controls,
        "switching_exog": switching,
        "transition_exog": controls["VIX"] if driven else None,
    }
    fit, peer = fit_markov_regression(returns, **arguments), peer_model(returns, **arguments)
    named = peer_parameters(fit, controls, switching, driven)
    theirs = peer.smooth([named[name] for name in peer.param_names], cov_type="none")

    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-8)
    for kind in ("predicted", "filtered", "smoothed"):
        expected = getattr(theirs, f"{kind}_marginal_probabilities")[:, 1]
        np.testing.assert_allclose(getattr(fit, kind), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("driven", [False, True])
def test_standard_errors_equal_statsmodels(driven):
    returns, controls = us_weekly("JPM")
    arguments = {"exog": controls, "transition_exog": controls["VIX"] if driven else None}
    fit = fit_markov_regression(100 * returns, **arguments)
    peer = peer_model(100 * returns, **arguments)
    named = peer_parameters(fit, controls, False, driven)
    errors = peer.smooth([named[name] for name in peer.param_names], cov_type="approx").bse
    theirs = dict(zip(peer.param_names, errors, strict=True))

    expected = {
        "intercept_calm": theirs["const[0]"],
        "intercept_turmoil": theirs["const[1]"],
        "VIX": theirs["x1[1]"],
        "sigma_calm": theirs["sigma2[0]"] / (2 * fit.params["sigma_calm"]),
        "sigma_turmoil": theirs["sigma2[1]"] / (2 * fit.params["sigma_turmoil"]),
    }
    if driven:
        expected["stay_calm_VIX"] = theirs["p[0->0].tvtp1"]
        expected["stay_turmoil_constant"] = theirs["p[1->0].tvtp0"]
    else:
        expected |= {"stay_calm": theirs["p[0->0]"], "stay_turmoil": theirs["p[1->0]"]}
    assert {name: fit.std_errors[name] for name in expected} == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("bank", ["BAC", "C", "JPM"])
def test_the_crisis_is_turmoil_and_the_years_before_are_calm(bank):
    returns, controls = us_weekly(bank, until="2010-12-31")
    smoothed = 0 * returns + fit_markov_regression(returns, controls).smoothed
    assert smoothed["2008-10":"2009-03"].mean() > 0.95
    assert smoothed["2004":"2006"].mean() < 0.01


def test_lehmans_last_week_is_turmoil_not_an_underflow():
    returns, controls = us_weekly("LEH")
    fit = fit_markov_regression(returns, controls)
    assert returns.iloc[-1] == pytest.approx(-2.86, abs=0.01)
    assert fit.converged
    assert fit.filtered[-1] == pytest.approx(1)
    assert np.isfinite([fit.loglik, *fit.smoothed, *fit.std_errors.values()]).all()


@pytest.mark.parametrize(("firm", "until"), [("FNMA", "2005-12-31"), ("STT", "2008-03-31")])
def test_a_sliver_of_weeks_near_a_plane_is_not_called_calm(firm, until):
    # The highest maximum here has 24 "calm" weeks with 2% to 4% of the others' volatility.
    fit = fit_markov_regression(*us_weekly(firm, until))
    assert fit.params["sigma_turmoil"] < 5 * fit.params["sigma_calm"]


def test_one_more_week_barely_moves_the_fit():
    returns, controls = us_weekly("BAC")
    fits = [fit_markov_regression(returns[:n], controls[:n]) for n in range(600, 612)]
    for before, after in pairwise(fits):
        assert after.converged
        assert np.abs(after.smoothed[:590] - before.smoothed[:590]).max() < 0.03
