import numpy as np

from sysrisk_platform.models.liquidity import roll, variance_ratio
from tests.real_data import us_returns
from tests.study import AUTUMN, CALM, Check, about, noise


def _rates(what, years):
    yield about(f"{what}: Roll's test rejects", roll(years)[1] < 0.05)
    rejected = np.mean(variance_ratio(years)[1] < 0.05)
    yield Check(f"{what}: the variance ratio's test rejects", rejected, 0.025, 0.07)
    yield Check(f"{what}: a Roll spread exists", np.mean(roll(years)[0] > 0))


def placebo(study):
    yield from _rates(
        "random walks", noise(np.random.default_rng(0), 252, study.size(1000, 2000)).T
    )


def coverage(study):
    """Real returns with random signs have real volatility, and no reversal."""
    rng = np.random.default_rng(1)
    sizes = us_returns()[:"2007-12-31"].tail(252).to_numpy().T
    drawn = rng.choice(sizes, study.size(1000, 2000))
    yield from _rates("US volatility of 2007", drawn * rng.choice([-1, 1], drawn.shape))
    if study.full:
        yield study.us("liquidity", None).exceeded("variance_ratio")


def crisis(study):
    us = study.us("liquidity", [*CALM, *AUTUMN])
    eve = us.frame("SELECT bank FROM liquidity WHERE date = '2008-09-12' ORDER BY turnover DESC")
    busiest = len({"FMCC", "FNMA", "LEH"} & set(eve["bank"][:3]))
    yield Check("FMCC, FNMA, LEH as the three highest turnovers on 2008-09-12", busiest, 3, 3)
    median = us.series("SELECT date, median(amihud) FROM liquidity GROUP BY date")
    yield Check(
        "median Amihud, 2008-11-21 over 2006-12-29", median["2008-11-21"] / median["2006-12-29"], 2
    )
    yield us.leap("amihud")
    yield Check("marked rows", us.value("SELECT count(mark) FROM liquidity"), 0, 0)
