import numpy as np

from sysrisk_platform.models.switching_quantiles import fit_markov_quantile
from tests.models.regimes.cases import simulate_chain
from tests.study import AUTUMN, Check

_BANKS = ["AIG", "C", "JPM", "LEH"]


def placebo(study):
    rng, runs = np.random.default_rng(0), study.size(5, 60)
    samples = {
        "normal noise": lambda: rng.normal(0, 0.03, 520),
        "fat-tailed noise": lambda: 0.025 * rng.standard_t(5, 520),
        "planted regimes": lambda: simulate_chain(rng, 520, (0.97, 0.9), (0.025, 0.07), (0, -0.02))[
            1
        ],
    }
    for name, draw in samples.items():
        found = np.mean([fit_markov_quantile(draw(), seed=run).has_regimes for run in range(runs)])
        error = study.size(0.2, 0.1)
        bounds = (1 - error, 1) if name == "planted regimes" else (0, error)
        yield Check(f"fits that find regimes in {name}", found, *bounds)


def coverage(study):
    us = study.us("mscovar", AUTUMN, _BANKS)
    weeks = "FROM mscovar_regimes WHERE regime = 'high_risk' AND mark IS NULL"
    claimed = us.value(f"SELECT avg(p_exceedance) {weeks}")
    yield Check("claimed rate of the high-risk VaR", claimed, *(0.005, 0.05) * study.full)
    yield us.exceeded("high_risk_var", 0, study.size(0.35, 0.05))


def crisis(study):
    us = study.us("mscovar", AUTUMN, _BANKS)
    grey = """
        SELECT count(*) FROM bsri WHERE NOT converged AND date BETWEEN '2008-09-01' AND '2009-03-31'
    """
    yield Check(
        "unconverged weeks of the index, September 2008 to March 2009", us.value(grey), 0, 0
    )
    index = us.series("SELECT date, bsri FROM bsri")
    yield Check("index on 2008-10-10 over 2008-08-08", index["2008-10-10"] / index["2008-08-08"], 1)
    if study.full:
        yield Check("weeks above the Lehman week", (index > index["2008-09-19"]).sum())
        yield Check("unconverged weeks", us.value("SELECT count(*) FROM bsri WHERE NOT converged"))
        yield Check("marked weeks", us.value("SELECT count(mark) FROM bsri"))
        yield Check("rows without regimes", us.value("SELECT count(mark) / count(*) FROM mscovar"))
