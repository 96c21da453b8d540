import numpy as np

from sysrisk_platform.models.regimes import decompose_correlation, fit_markov_regression, lead_test
from tests.models.regimes.cases import CHAIN, simulate_chain
from tests.study import AUTUMN, Check
from tests.weekly_data import quarters

_WEEKS = 520


def _p_value(bank, system):
    rows = np.arange(_WEEKS)
    return lead_test(fit_markov_regression(bank), fit_markov_regression(system), (rows, rows))[1]


def _common_chain(rng):
    regimes, system = simulate_chain(rng, _WEEKS)
    return 0.7 * system + 0.7 * rng.normal(0, np.take(CHAIN["sigma"], regimes)), system


def _bank_leads(rng):
    regimes, bank = simulate_chain(rng, _WEEKS, sigma=(0.03, 0.09))
    stay = np.where(np.roll(regimes, 1)[:, None], (0.5, 0.95), (0.99, 0.5))
    return bank, simulate_chain(rng, _WEEKS, stay, (0.02, 0.06))[1]


def placebo(study):
    rng, runs = np.random.default_rng(0), study.size(30, 300)
    for what, draw, bounds in (
        ("one common chain", _common_chain, (0, 0.1)),
        ("unrelated chains", lambda rng: [simulate_chain(rng, _WEEKS)[1] for _ in "ab"], (0, 0.1)),
        ("a bank that leads", _bank_leads, (0.6, 1)),
    ):
        found = np.mean([_p_value(*draw(rng)) < 0.05 for _ in range(runs)])
        yield Check(f"transitions with p under 0.05, {what}", found, *bounds)
    pairs = [_common_chain(rng) for _ in range(runs)]
    fits = [(y, fit_markov_regression(x)) for y, x in pairs]
    changes = [decompose_correlation(y, fit).change for y, fit in fits if fit.converged]
    yield Check("mean change in a correlation that is constant", np.mean(changes), -0.04, 0.04)


def coverage(study):
    us = study.us("regimes", quarters("2012-01", "2012-10"), ["BAC", "C", "GS", "JPM", "MS"])
    yield us.exceeded("regime_var", 0.02, 0.09, study.size("date > '2012-01-01'", "true"))
    if study.full:
        yield us.exceeded("regime_var_turmoil")
        yield us.exceeded("regime_system_var")


def crisis(study):
    us = study.us("regimes", AUTUMN, ["AIG", "FMCC", "FNMA", "LEH"])
    of = "SELECT min(p_turmoil) FROM regimes WHERE"
    failing = f"{of} date = '2008-09-12' AND bank IN ('AIG', 'FMCC', 'FNMA', 'LEH')"
    yield Check("least probability of turmoil of the failing firms", us.value(failing), 0.95, 1)
    system = f"{of} bank = '(system)' AND date BETWEEN '2008-10-03' AND '2008-11-30'"
    yield Check("the system's least, October and November 2008", us.value(system), 0.9, 1)
    outliers = "SELECT count(*) FROM regime_models WHERE converged AND stay_turmoil < 0.05"
    yield Check("converged fits whose turmoil never persists", us.value(outliers), 0, 0)
    if study.full:
        found = "SELECT avg((p_value < 0.05)::INT) FROM regime_transitions"
        yield Check("banks and windows with a significant lead", us.value(found))
