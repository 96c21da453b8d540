"""The verdicts, on made-up outcomes whose truth is known."""

from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.declarations import POOLED
from sysrisk_platform.evidence import forecasts
from sysrisk_platform.evidence.headlines import all_headlines
from sysrisk_platform.evidence.report_card import report_card
from sysrisk_platform.evidence.tables import BANDS, CRISIS_RANKINGS, EXCEEDANCES, FORECASTS, HELD

SOUND = {headline.name for _, headline in all_headlines() if not headline.failure}
FORECAST = next(f for f in FORECASTS if f.exact and SOUND & set(f.headlines))
BAND = next(band for band in BANDS if SOUND & set(band.headlines))


def outcomes(column, hits, rate):
    """A query over days x banks of outcomes."""
    days = pd.bdate_range("2010-01-01", periods=len(hits))
    rows = pd.DataFrame(hits, days).rename(columns=str).rename_axis(index="date", columns="bank")
    rows = rows.stack().rename(column).reset_index().assign(converged=True, expected_rate=rate)
    database = duckdb.connect()
    database.register("outcomes", rows)
    return lambda sql: database.execute(sql, {"as_of": days[-1]}).df()


def exceedances(hits, forecast=FORECAST):
    query = outcomes("exceeded", hits, 0.05)
    return list(forecasts.exceedances(query, replace(forecast, sql="FROM outcomes")))


def card(exceeded=(), held=(), rankings=()):
    tables = zip((exceeded, held, rankings), (EXCEEDANCES, HELD, CRISIS_RANKINGS), strict=True)
    frames = [pd.DataFrame(rows, columns=table.column_names) for rows, table in tables]
    return {row["measure"]: row for row in report_card(*frames)}


def verdict(tested, **results):
    return card(**results)[min(SOUND & set(tested.headlines))]["verdict"]


@pytest.mark.parametrize(
    ("rate", "n_days", "expected"),
    [
        (0.05, 2000, "holds"),
        (0.06, 2000, "holds"),
        (0.10, 2000, "fails"),
        (0.02, 2000, "fails"),
        (0.10, 20, "untested"),
    ],
)
def test_only_a_clear_and_large_miss_fails_a_forecast(rate, n_days, expected):
    hits = np.random.default_rng(0).random((n_days, 5)) < rate
    assert verdict(FORECAST, exceeded=exceedances(hits)) == expected


@pytest.mark.parametrize(("rate", "expected"), [(0.9, "holds"), (0.4, "fails")])
def test_a_band_is_counted_by_bank_and_fails_if_it_holds_too_little(rate, expected):
    hits = np.random.default_rng(0).random((500, 3)) < rate
    query = outcomes("held", hits, 0.9)
    rows = list(forecasts.held(query, replace(BAND, sql="FROM outcomes")))
    assert [row["rate"] for row in rows] == pytest.approx([hits.mean(), *hits.mean(axis=0)])
    assert verdict(BAND, held=rows) == expected


def test_the_pooled_test_keeps_its_size_when_banks_fall_together():
    rng = np.random.default_rng(0)
    rejected = 0
    for _ in range(40):
        hits = np.repeat(rng.random((400, 1)) < 0.05, 6, axis=1)
        (pooled,) = (row for row in exceedances(hits) if row["bank"] == POOLED)
        rejected += pooled["kupiec_p"] < 0.05
    # Counted as independent, the six copies would reject in about 17 of the 40.
    assert rejected <= 6


def test_a_limit_that_a_true_model_would_miss_is_counted_but_not_tested():
    rows = exceedances(np.ones((300, 1), bool), replace(FORECAST, exact=False))
    assert [(row["rate"], row.get("kupiec_p")) for row in rows] == [(1, None)] * 2


def test_a_stated_failure_stands_whatever_the_data_says():
    failing = [headline for _, headline in all_headlines() if headline.failure]
    assert failing
    for headline in failing:
        row = card()[headline.name]
        assert (row["verdict"], row["reason"]) == ("fails", headline.failure)


def test_leverage_is_the_yardstick_in_the_ranges_where_banks_lost():
    measure = min(SOUND)
    rankings = [
        {"crisis": crisis, "measure": name, "rank_correlation": value, "median_loss": loss}
        for crisis, loss, values in (
            ("a", 0.3, (0.6, 0.5)),
            ("b", 0.1, (0, 0.3)),
            ("c", -1, (1, 0)),
        )
        for name, value in zip((measure, "leverage"), values, strict=True)
    ]
    row = card(rankings=rankings)[measure]
    found = [row[k] for k in ("n_crises", "n_better", "rank_correlation", "leverage_correlation")]
    assert found == pytest.approx([2, 1, 0.3, 0.4])
