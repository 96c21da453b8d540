"""Placebo, coverage and crisis for calibrated CoVaR, with the linear model's figures beside it."""

import numpy as np
import pandas as pd

from tests.real_data import us_sheet
from tests.study import FAILING, Check, noise
from tests.weekly_data import correlation_with_stress, price_tables, quarters

CRISIS = quarters("2007-01", "2009-10")


def placebo(study):
    """Banks that have nothing to do with the system; and a normal pair, whose share is 3/7."""
    rng, windows = np.random.default_rng(0), quarters(study.size("2018-10", "2013-01"), "2018-10")
    normal = rng.multivariate_normal([0, 0], [[1e-4, 6e-5], [6e-5, 1e-4]], 2400)
    for what, returns, bounds in (
        ("unrelated banks", noise(rng, 2400, study.size(11, 41)), (-0.15, 0.15)),
        ("a normal pair with a correlation of 0.6", normal, (0.3, 0.6)),
    ):
        results = study.on(price_tables(returns, ["INDEX"]), "covar", windows, 'system = "INDEX"\n')
        for table in ("covar_dynamic", "covar"):
            share = results.value(f"SELECT avg(delta_covar) / avg(covar) FROM {table}")
            yield Check(f"{table}: delta-CoVaR over CoVaR, {what}", share, *bounds)


def _pinball(outcome, limit):
    return f"1e4 * avg(({outcome} + {limit}) * (quantile - ({outcome} < -{limit})::INT))"


_VAR, _COVAR = "avg(var_exceeded::INT)", "avg(realised_covar_exceeded::INT)"
_IN_CRISIS = "year(date) BETWEEN 2007 AND 2009"
# The linear model's backtest lacks the week of a failure, so losses are compared without it.
_SURVIVED = "NOT (bank = 'LEH' AND date = '2008-09-19')"
# Each figure, the weeks that it is taken over, and the calibrated model's bounds.
_OF_CRISIS = {
    "VaR exceeded in 2007-2009": (_VAR, _IN_CRISIS, 0.04, 0.075),
    "realised CoVaR exceeded in 2007-2009": (_COVAR, _IN_CRISIS, 0.03, 0.075),
}
_OF_ALL_YEARS = {
    "bank-weeks": ("count(*)", "true"),
    "VaR exceeded": (_VAR, "true", 0.045, 0.06),
    "its pinball loss, bp": (_pinball("bank_return", "value_at_risk"), _SURVIVED, 0, 63.5),
    "the same with Lehman's last week": (_pinball("bank_return", "value_at_risk"), "true"),
    "realised CoVaR exceeded": (_COVAR, "true", 0.045, 0.06),
    "the same in the bank's bad weeks": (_COVAR, "var_exceeded", 0.03, 0.08),
    "its loss, bp": (_pinball("system_return", "realised_covar"), _SURVIVED, 0, 26),
}


def coverage(study):
    results = study.us("covar", CRISIS, ["JPM"])
    figures = {**_OF_CRISIS, **study.size({}, _OF_ALL_YEARS)}
    for what, (figure, weeks, *bounds) in figures.items():
        value = results.value(f"SELECT {figure} FROM covar_dynamic_backtest WHERE {weeks}")
        yield Check(what, value, *bounds)
        if study.full:
            yield Check(
                "  linear", results.value(f"SELECT {figure} FROM covar_backtest WHERE {weeks}")
            )
    distress = "SELECT avg(distress_covar_exceeded::INT), count(distress_covar_exceeded)"
    rate, count = results.frame(f"{distress} FROM covar_dynamic_backtest").iloc[0]
    yield Check(
        f"distress CoVaR exceeded, of {count:.0f} bad weeks", rate, 0.02, study.size(0.12, 0.07)
    )


def crisis(study):
    results = study.us("covar", CRISIS, ["JPM"])
    lowest = results.value("SELECT min(least(value_at_risk, covar)) FROM covar_dynamic")
    yield Check("lowest calibrated VaR or CoVaR", lowest, 0, 1)
    highest = results.frame(
        "SELECT bank FROM covar_dynamic WHERE date = '2008-09-12' AND mark IS NULL "
        "ORDER BY value_at_risk DESC LIMIT 5"
    )
    yield Check("failing firms in the five highest VaRs", len(FAILING & set(highest.bank)), 4, 4)
    index = results.frame("FROM covar_index").set_index("date").covar_index.sort_index()
    peak = (index.idxmax() - pd.Timestamp("2008-09-01")).days
    yield Check("days from 2008-09-01 to the index's peak", peak, 0, 211)

    changes = results.frame(
        """
        SELECT date_trunc('quarter', date) <> date_trunc('quarter', lag(date) OVER w) AS refitted,
            abs(ln(value_at_risk / lag(value_at_risk) OVER w)) AS change
        FROM covar_dynamic WINDOW w AS (PARTITION BY bank ORDER BY date)"""
    )
    typical = changes.groupby("refitted").change.mean()
    yield Check(
        "VaR's change at a refit, over other weeks'", typical[True] / typical[False], 0, 1.5
    )

    absurd = "least(value_at_risk, covar, delta_covar, value_at_risk - median_loss) < 0"
    unmarked = results.value(f"SELECT count(*) FROM covar WHERE {absurd} AND mark IS NULL")
    yield Check("unmarked linear rows that are negative or cross", unmarked, 0, 0)
    if study.full:
        for table in ("covar", "covar_dynamic"):
            yield Check(
                f"marked rows of {table}", results.value(f"SELECT count(mark) FROM {table}")
            )
        yield Check("index against the St. Louis index", correlation_with_stress(index), 0.88, 1)
        vix = us_sheet("State Variables").VIX.reindex(index.index)
        yield Check("VIX against it", correlation_with_stress(vix))
