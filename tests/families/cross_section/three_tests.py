import numpy as np

from sysrisk_platform.families.cross_section import FAMILY
from sysrisk_platform.models.caviar import fit_var_for_var
from tests.study import AUTUMN, Check, noise
from tests.weekly_data import price_tables, quarters


def placebo(study):
    rng = np.random.default_rng(0)
    tables = price_tables(noise(rng, 2000, study.size(9, 41)), ["INDEX"])
    results = study.on(tables, "cross_section", ["2018-10-01"])
    share = results.value("SELECT avg(historical_mes) / avg(es) FROM cross_section")
    yield Check("unrelated banks: historical MES over ES", share, -0.1, 0.1)
    pairs = (noise(rng, 2000, 2).T for _ in range(study.size(20, 200)))
    fits = [fit_var_for_var(*pair, starts=3) for pair in pairs]
    found = np.mean([fit.p_value < 0.05 for fit in fits])
    yield Check("VAR for VaR: the score test finds a link", found, 0, study.size(0.2, 0.1))
    yield Check("the paper's Wald test does", np.mean([fit.wald_p_value < 0.05 for fit in fits]))


def coverage(study):
    us = study.us("cross_section", quarters("2012-01", "2012-10"))
    days = study.size("date > '2012-01-31'", "true")
    yield us.exceeded("caviar", study.size(0.03, 0.045), 0.06, days)
    (shortfall,) = FAMILY.expected_losses
    ratio = us.value(f"SELECT avg(loss) / avg(forecast) FROM ({shortfall.sql}) WHERE {days}")
    yield Check("losses beyond the VaR, over the expected shortfall", ratio, 0.85, 1.15)
    if study.full:
        yield us.exceeded("caviar", where="year(date) BETWEEN 2007 AND 2009")


def crisis(study):
    us = study.us("cross_section", AUTUMN)
    for measure in ("es", "caviar", "stressed_leverage"):
        yield us.failing_first(measure)
    for measure in ("es", "caviar"):
        yield us.leap(measure, study.size(3, 2))
    yield us.peak(
        "the system's ES", "SELECT date, sum(ces) FROM cross_section GROUP BY date", False
    )
    yield Check("lowest CAViaR", us.value("SELECT min(caviar) FROM cross_section"), 0, 1)
    absurd = "SELECT count(*) FROM cross_section WHERE ses NOT BETWEEN 0 AND 1"
    yield Check("unmarked SES outside 0 to 1", us.value(f"{absurd} AND mark IS NULL"), 0, 0)
    if study.full:
        yield Check("marked ones", us.value(absurd))
