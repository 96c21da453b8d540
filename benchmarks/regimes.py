"""The Markov regression against statsmodels, on JPM's weekly returns from 2002 to 2019."""

from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Figure, Ratio, best_time
from sysrisk_platform.models.regimes.contagion import fit_contagion
from sysrisk_platform.models.regimes.markov import fit_markov_regression
from tests.models.regimes.cases import peer_fit, peer_model, us_weekly


def measure() -> Iterator[Ratio | Figure]:
    # In percent, where statsmodels' optimizer does best. Both sides include standard errors.
    returns, controls = us_weekly("JPM")
    returns, market = 100 * returns, 100 * us_weekly("SP500")[0]
    cases = {
        "five controls": {"exog": controls},
        "five switching controls": {"exog": controls, "switching_exog": True},
        "five controls, transitions driven by VIX": {
            "exog": controls,
            "transition_exog": controls["VIX"],
        },
        "no controls": {},
    }
    for case, arguments in cases.items():
        ours = best_time(partial(fit_markov_regression, returns, **arguments))
        theirs = best_time(partial(peer_fit, peer_model(returns, **arguments)), 2, warm_up=False)
        work = f"fit_markov_regression, {len(returns)} weeks, {case}"
        yield Ratio(work, "statsmodels", ours, theirs, 100)

    source = fit_markov_regression(returns, controls)
    seconds = best_time(partial(fit_contagion, market, source, "C"), 3)
    yield Figure("fit_contagion, model C with 200 bootstrap samples", 1e3 * seconds, "ms")
