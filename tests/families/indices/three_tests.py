import numpy as np
import pandas as pd

from tests.real_data import DATA, us_sheet
from tests.study import AUTUMN, Check, noise
from tests.weekly_data import price_tables, quarters


def placebo(study):
    returns = noise(np.random.default_rng(0), 2400, 21)
    windows = quarters("2013-01", "2018-10")[:: study.size(4, 1)]
    results = study.on(price_tables(returns, ["INDEX"]), "indices", windows)
    means = results.frame("FROM systemic_indices").mean(numeric_only=True)
    for name, margin in (("absorption", 0.01), ("ciss", 0.05)):
        excess = means[name] - means[f"{name}_floor"]
        yield Check(f"unrelated banks: {name} less its floor", excess, -margin, margin)
    daily = results.frame("FROM daily_indices").mean(numeric_only=True)
    yield Check("mean turbulence", daily["turbulence"], 1, 1.3)
    yield Check("mean correlation surprise", daily["correlation_surprise"], 1, 1.15)


def coverage(study):
    us = study.us("indices", quarters("2012-01", "2014-10"))
    yield us.exceeded("catfin", 0.003, 0.025, study.size("date > '2012-01-01'", "true"))


def crisis(study):
    us = study.us("indices", ["2006-10-01", *AUTUMN])
    rows = us.frame("FROM systemic_indices").set_index("date").sort_index()
    yield Check("CISS on 2008-10-10", rows["ciss"]["2008-10-10"], 0.9175, 0.9185)
    for name in ("ciss", "catfin", "mean_turbulence"):
        yield us.peak(name, f"SELECT date, {name} FROM systemic_indices")
    yield Check("absorption on 2008-09-12", rows["absorption"]["2008-09-12"], 0.9, 1)
    if study.full:
        yield Check("and on 2017-02-24", rows["absorption"]["2017-02-24"])
        stress = pd.read_csv(
            DATA / "stress_index" / "STLFSI4_2026.csv", index_col=0, parse_dates=True
        )
        ciss = rows["ciss"].dropna()
        peer = stress["STLFSI4"].reindex(ciss.index, method="nearest")
        yield Check(f"CISS against the St. Louis index, {len(ciss)} weeks", ciss.corr(peer), 0.86)
        yield Check("VIX against it", us_sheet("State Variables")["VIX"].corr(peer))
