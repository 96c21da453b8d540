import numpy as np
import pandas as pd

from tests.real_data import DATA
from tests.study import AUTUMN, Check, noise
from tests.weekly_data import price_tables, quarters


def placebo(study):
    """Banks that have nothing to do with the market, and one whose beta is 1.2."""
    returns = noise(np.random.default_rng(0), 2000, study.size(8, 42))
    returns[:, 1] += 1.2 * returns[:, 0]
    results = study.on(price_tables(returns, ["INDEX", "LINKED"]), "srisk", ["2018-10-01"])
    betas = results.series("SELECT bank, avg(beta_smooth) FROM srisk GROUP BY bank")
    yield Check("mean beta of unrelated banks", betas.drop("LINKED").mean(), -0.08, 0.08)
    yield Check("beta where it is 1.2", betas["LINKED"], 0.9, 1.5)


def coverage(study):
    us = study.us("srisk", quarters("2012-01", "2012-10"))
    yield us.exceeded(
        "daily_var", study.size(0.03, 0.045), 0.06, study.size("date > '2012-01-31'", "true")
    )
    if study.full:
        yield us.exceeded("daily_var", 0.04, 0.08, "year(date) BETWEEN 2007 AND 2009")


def crisis(study):
    us = study.us("srisk", [*AUTUMN, "2016-07-01"])
    yield us.failing_first("mes")
    yield us.failing_first("lrmes_smooth", 3)
    # A mean over 21 days hardly moves on other days.
    yield us.leap("lrmes_smooth", study.size(4, 3))
    # In 2010 the two agencies consolidated their trusts, which tripled their liabilities.
    others = "FROM srisk WHERE bank NOT IN ('FNMA', 'FMCC') GROUP BY date"
    yield us.peak("total SRISK without the agencies", f"SELECT date, sum(srisk_smooth) {others}")
    yield us.peak("with them", "SELECT date, srisk_smooth FROM srisk_system", bounded=False)
    unmarked = "SELECT count(*) FROM srisk WHERE least(lrmes, lrmes_smooth) < 0 AND mark IS NULL"
    yield Check("unmarked negative LRMES", us.value(unmarked), 0, 0)

    days = us.frame("""
        SELECT srisk < lag(srisk) OVER days AS daily,
            srisk_smooth < lag(srisk_smooth) OVER days AS smooth
        FROM srisk_system JOIN returns USING (date) WHERE ticker = 'SP500'
        WINDOW days AS (ORDER BY date) QUALIFY log_return < ln(0.98)""").dropna()
    what = f"falls on the {len(days)} days when the market lost 2%"
    yield Check(f"total srisk_smooth {what}", days["smooth"].mean(), 0, 0.05)
    yield Check(f"total srisk {what}", days["daily"].mean())
    if study.full:
        published = pd.read_csv(DATA / "vlab_published.csv", parse_dates=["date"])
        both = published.merge(us.frame("SELECT date, bank, srisk, srisk_smooth FROM srisk"))
        errors = both[["srisk", "srisk_smooth"]].div(both["srisk_usd_millions"], axis=0) - 1
        yield Check("median error against V-Lab", errors["srisk"].abs().median(), 0, 0.025)
        yield Check("that of srisk_smooth", errors["srisk_smooth"].abs().median())
        yield Check("marked rows", us.value("SELECT count(mark) FROM srisk"))
