import numpy as np

from sysrisk_platform.families.default.measures import STRESS_BAND
from sysrisk_platform.models.credit import solve_merton
from tests.study import AUTUMN, Check, noise
from tests.weekly_data import quarters

_FIVE = ["BAC", "C", "GS", "JPM", "MS"]


def placebo(study):
    """A sound bank, through the volatility clusters of twenty years."""
    returns = noise(np.random.default_rng(0), 5000, study.size(2, 20))
    volatility = np.sqrt(252 * np.apply_along_axis(np.convolve, 0, returns**2, np.ones(21) / 21))
    merton = solve_merton(20, volatility[21:-21], 100, 0.02)
    yield Check("days on which it lacks cash", np.mean(merton.cash_shortfall() > 0), 0, 0.1)
    yield Check(
        "the most that it lacks, over its debt", merton.cash_shortfall().max() / 100, 0, 0.5
    )


def coverage(study):
    us = study.us("default", quarters("2011-01", "2013-10")[::2], _FIVE[:3])
    rate, claimed = us.frame(
        f"SELECT avg(held::INT), avg(expected_rate) FROM ({STRESS_BAND.sql})"
    ).iloc[0]
    yield Check(f"years within the stress band of {claimed:g}", rate, study.size(0.5, 0.75), 1)


def crisis(study):
    us = study.us("default", [AUTUMN[0], "2017-01-01"])
    yield us.failing_first("solvency_distance")
    safest = us.riskiest("solvency_distance", "2008-09-30")[-5:]
    yield Check("GS and STT in the five safest on 2008-09-30", len({"GS", "STT"} & {*safest}), 0, 0)
    total = "SELECT date, cash_shortfall / 1000 FROM default_system"
    yield Check("cash shortfall on 2017-02-21, billions", us.series(total)["2017-02-21"], 0, 200)
    yield us.peak("cash shortfall", total)
    deaf = us.value("""
        SELECT count(*) FROM (
            SELECT bank, date, equity_vol,
                lag(equity_vol) OVER (PARTITION BY bank ORDER BY date) AS was
            FROM default_risk WHERE converged
        ) JOIN (SELECT *, ticker AS bank FROM returns) USING (date, bank)
        WHERE log_return < -5 * was / sqrt(252) AND equity_vol < 1.1 * was""")
    yield Check("losses of five deviations that volatility ignored", deaf, 0, 0)
    if study.full:
        yield us.leap("solvency_distance")
        yield Check("its peak, billions", us.series(total).max())
        median = us.value(f"""
            SELECT sum(cash_shortfall) / 1000 FROM capital_scenarios
            WHERE date = '2009-04-30' AND bank IN {tuple(_FIVE)} AND path_quantile = 0.5""")
        yield Check("five banks' median scenario on 2009-04-30, billions", median, 495 / 2, 495 * 2)
