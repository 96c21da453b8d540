"""The system's stress, from made-up gauges."""

from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.families import all_families
from sysrisk_platform.report.snapshot import Snapshot
from sysrisk_platform.report.stress import system_stress

RISING, FALLING, *_ = (family.gauges[0].name for family in all_families() if family.gauges)


def stress(histories, failing=(), before=()):
    rows = pd.DataFrame(histories).rename_axis(index="date", columns="measure")
    rows.index = pd.date_range("2020-01-03", periods=len(rows), freq="7D", name="date")
    database = duckdb.connect()
    database.register("gauges", rows.stack().rename("value").reset_index().assign(converged=True))
    database.execute("CREATE TABLE gauges_before (measure TEXT, value DOUBLE)")
    for row in before:
        database.execute("INSERT INTO gauges_before VALUES (?, ?)", row)
    snapshot = Snapshot(database, None, None, None, date.min, False, 1)
    return system_stress(snapshot, dict.fromkeys(failing, "planted"))


def test_the_level_is_the_share_of_weeks_that_were_calmer():
    found = stress({RISING: np.arange(100.0)}, before=[(RISING, 39.5)])
    assert (found["level"], found["previous"]) == pytest.approx((0.995, 0.4))
    assert found["gauges"][0]["percentile"] == pytest.approx(0.995)


def test_a_failing_gauge_is_shown_but_not_counted():
    found = stress({RISING: np.arange(100.0), FALLING: -np.arange(100.0)}, failing=[RISING])
    assert found["level"] == pytest.approx(0.005)
    assert (len(found["gauges"]), found["n_gauges"]) == (2, 1)


def test_a_short_history_gives_no_verdict():
    found = stress({RISING: np.arange(10.0)})
    assert found["level"] is None and found["gauges"][0]["percentile"] is None
