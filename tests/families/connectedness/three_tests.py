import numpy as np

from sysrisk_platform.models.networks import cross_quantilogram
from tests.study import AUTUMN, CALM, Check, noise
from tests.weekly_data import price_tables, quarters


def placebo(study):
    for n_banks in study.size([12], [20, 96]):
        returns = noise(np.random.default_rng(0), 2400, n_banks)
        windows = quarters("2011-01", "2018-10")[:: study.size(8, 2)]
        results = study.on(price_tables(returns), "connectedness", windows)
        means = results.frame("FROM connectedness").mean(numeric_only=True)
        yield Check(
            f"{n_banks} unrelated banks: floor of the total spillover", means["total_floor"]
        )
        for name, margin in (("total", 0.02), ("dci", 0.015), ("mean_chi", 0.015)):
            excess = means[name] - means[f"{name}_floor"]
            yield Check(f"  {name} less its floor", excess, -margin, margin)


def coverage(study):
    """Unrelated series, whose quantilogram is zero at every lag."""
    rng = np.random.default_rng(1)
    pairs = (noise(rng, 2000, 2).T for _ in range(study.size(40, 100)))
    results = [cross_quantilogram(*pair, draws=300) for pair in pairs]
    held = np.mean([(r.low <= 0) & (r.high >= 0) for r in results])
    yield Check("lags whose 95% interval holds zero", held, 0.93, 0.995)
    yield Check("lags above their floor", np.mean([r.values > r.floor for r in results]), 0, 0.04)


def crisis(study):
    us = study.us("connectedness", [*CALM, *AUTUMN])
    total = us.series("SELECT date, total FROM connectedness")
    yield Check("total spillover on 2006-12-29", total["2006-12-29"], 0.7707, 0.7709)
    yield Check(
        "its least from 2008-09-12 to December", total["2008-09-12":"2008-12"].min(), 0.8, 1
    )
    yield us.leap("spillover_to")
    # It rests on the last year, which holds the whole crisis only in 2009.
    yield us.peak("FRM", "SELECT date, frm FROM connectedness", latest=365)
    if study.full:
        yield us.peak("total spillover", "SELECT date, total FROM connectedness", bounded=False)
        yield Check("weeks above that of 2008-10-10", (total > total["2008-10-10"]).mean())
