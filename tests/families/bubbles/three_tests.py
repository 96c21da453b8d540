import numpy as np
import pandas as pd

from sysrisk_platform.models.explosive import flag_explosive, gaussian_critical_values
from tests.real_data import us_returns
from tests.study import Check, about, noise

_WEEKS = 260


def _last_weeks(weekly, rng):
    """Each column's last week under the default settings, with fewer draws."""
    tests = [flag_explosive(column, 1, 26, _WEEKS, 0.05, 39, rng) for column in weekly.T]
    frame = pd.DataFrame({"phase": [t.phase[0] for t in tests]})
    textbook = gaussian_critical_values(26, _WEEKS, 0.05)[-1]
    return frame.assign(
        wild=frame["phase"].notna(), gaussian=[t.bsadf[0] > textbook for t in tests]
    )


def _weekly_noise(rng, count):
    return noise(rng, 5 * _WEEKS, count).reshape(_WEEKS, 5, count).sum(axis=1)


def _rates(what, flags):
    yield about(f"{what}: flagged", flags["wild"])
    yield Check(f"{what}: above the Gaussian value", flags["gaussian"].mean())


def placebo(study):
    rng, count = np.random.default_rng(0), study.size(1500, 10_000)
    weekly = _weekly_noise(rng, count)
    yield from _rates("volatility clusters", _last_weeks(weekly, rng))
    tripled = weekly * np.where(np.arange(_WEEKS) < _WEEKS - 26, 1, 3)[:, None]
    yield from _rates("volatility tripled for the last 26 weeks", _last_weeks(tripled, rng))
    if study.full:
        drifting = _last_weeks(weekly + 0.08 / 52, rng)
        yield Check("a steady rise of 8% a year: flagged", drifting["wild"].mean())


def coverage(study):
    """Real weekly returns with random signs have real volatility and no bubble. Then, with one."""
    rng, count = np.random.default_rng(1), study.size(1000, 10_000)
    returns = us_returns().drop(columns="SP500").resample("W").sum(min_count=1)
    for what, last_day in (("2006", "2006-12-31"), ("2008", "2008-12-31")):
        sizes = returns[:last_day].tail(_WEEKS).dropna(axis=1).to_numpy()
        drawn = sizes[:, rng.integers(sizes.shape[1], size=count)]
        signed = drawn * rng.choice([-1, 1], drawn.shape)
        yield from _rates(f"US volatility to the end of {what}", _last_weeks(signed, rng))

    weekly = _weekly_noise(rng, count // 5)
    growth = np.diff(1.05 ** np.arange(53))
    weekly[-52:] += (np.log(3) * growth / growth.sum())[:, None]
    found = _last_weeks(weekly, rng)
    yield Check(
        "a price that triples ever faster in a year", (found["phase"] == "boom").mean(), 0.5
    )
    yield Check("the same, above the Gaussian value", found["gaussian"].mean())


def crisis(study):
    us = study.us("bubbles", ["2008-07-01", "2008-10-01"])
    eve = us.frame("FROM bubbles WHERE date = '2008-09-12' ORDER BY p_value").set_index("bank")
    failing = ["AIG", "FMCC", "FNMA", "LEH"]
    first = eve.index[:5].isin(failing).sum()
    yield Check("AIG, FMCC, FNMA, LEH among the five least p-values on 2008-09-12", first, 4, 4)
    yield Check("their largest p-value", eve.loc[failing, "p_value"].max())
    yield Check("how many are in a burst", (eve.loc[failing, "phase"] == "burst").sum(), 1)
    beyond = eve["bsadf"] > eve["gaussian_critical_value"]
    yield Check("how many are above the Gaussian value", beyond[failing].sum(), 4, 4)
    booms = "SELECT count(*) FROM bubbles WHERE phase = 'boom' AND year(date) = 2008"
    yield Check("booms in 2008", us.value(booms), 0, 0)
    yield Check("marked rows", us.value("SELECT count(mark) FROM bubbles"), 0, 0)

    steps = us.frame("""
        SELECT date_trunc('quarter', date) <> date_trunc('quarter', lag(date) OVER weeks) AS opens,
            abs(critical_value - lag(critical_value) OVER weeks) AS step
        FROM bubbles WINDOW weeks AS (PARTITION BY bank ORDER BY date)""").dropna()
    medians = steps.groupby("opens")["step"].median()
    leap = medians[True] / medians[False]
    yield Check("critical value's median step into a new window, over the others'", leap, high=2)
    if study.full:
        rates = us.frame("""
            SELECT count(*) AS weeks, count(phase) / count(*) AS flagged,
                count(*) FILTER (phase = 'burst') / count(phase) AS "of those, bursts",
                avg((bsadf > gaussian_critical_value)::INTEGER) AS "above the Gaussian value",
                avg((price_change < 0)::INTEGER) FILTER (bsadf > gaussian_critical_value)
                    AS "of those, falling"
            FROM bubbles""")
        yield from (Check(what, value) for what, value in rates.iloc[0].items())
