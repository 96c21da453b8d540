"""What the three tests of a family work with. See `docs/validation.md`."""

import math
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd

from sysrisk_platform.engine.runner import run_inline
from sysrisk_platform.evidence.tables import FORECASTS
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.store.live import connect_to_store
from tests import real_data
from tests.pipeline import make_workspace, run_family, store_returns

TESTS = ("placebo", "coverage", "crisis")
FAILING = {"LEH", "FNMA", "FMCC", "AIG"}
EVE, AUTUMN = "2008-09-12", ["2008-07-01", "2008-10-01"]
# So that a leap at a window's start is not judged by the first week of October 2008 alone.
CALM = ["2006-04-01", "2006-07-01", "2006-10-01"]


@dataclass(frozen=True)
class Check:
    """A measured figure and the range that it must lie in; without one it is only reported."""

    what: str
    value: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def holds(self):
        return self.low <= self.value <= self.high

    @property
    def is_bounded(self):
        return (self.low, self.high) != (-math.inf, math.inf)

    def __str__(self):
        verdict = f" ({self.low:g} to {self.high:g}, {'met' if self.holds else 'MISSED'})"
        return f"{self.what}: {self.value:.4g}{verdict * self.is_bounded}"


class Results:
    def __init__(self, workspace):
        self.workspace = workspace

    def frame(self, sql, *parameters):
        with connect_to_store(self.workspace.store, CATALOG) as database:
            return database.execute(sql, parameters).df()

    def value(self, sql, *parameters):
        return self.frame(sql, *parameters).iloc[0, 0]

    def series(self, sql):
        rows = self.frame(sql)
        return rows.set_index(rows.columns[0]).iloc[:, 0].sort_index()

    def riskiest(self, measure, day=EVE):
        """The banks by a headline, on its last date up to this day."""
        rows = self.frame(
            "SELECT bank FROM headlines WHERE measure = ? AND date <= ?::DATE "
            "QUALIFY date = max(date) OVER () ORDER BY riskiness DESC",
            *(measure, day),
        )
        return list(rows["bank"])

    def failing_first(self, measure, least=4):
        count = len(FAILING & set(self.riskiest(measure)[:5]))
        return Check(f"{measure}: LEH, FNMA, FMCC, AIG in the top five on {EVE}", count, least, 4)

    def leap(self, measure, most=2):
        """A headline's median step into a new window, over that on other dates."""
        steps = self.frame(
            """
            SELECT date_trunc('quarter', date) <> date_trunc('quarter', lag(date) OVER w) AS opens,
                abs(value / lag(value) OVER w - 1) AS step
            FROM headlines WHERE measure = ? AND value > 0
            WINDOW w AS (PARTITION BY bank ORDER BY date) QUALIFY date - lag(date) OVER w < 35""",
            measure,
        )
        medians = steps.dropna().groupby("opens")["step"].median()
        what = f"{measure}: step into a new window, over the others'"
        return Check(what, medians[True] / medians[False], high=most)

    def exceeded(self, forecast, low=-math.inf, high=math.inf, where="true"):
        (declared,) = (f for f in FORECASTS if f.name == forecast)
        rate = self.value(f"SELECT avg(exceeded::INT) FROM ({declared.sql}) WHERE {where}")
        return Check(f"{forecast} exceeded" + f", {where}" * (where != "true"), rate, low, high)

    def peak(self, what, sql, bounded=True, latest=240):
        """Where a weekly series of the whole system peaks; the crisis is 0 to 240 days on."""
        days = (self.series(sql).idxmax() - pd.Timestamp("2008-09-01")).days
        return Check(f"{what}: days from 2008-09-01 to its peak", days, *(0, latest) * bounded)


class Study:
    """Quick in the test suite, `full` under `make validate`. What `folder` holds is reused."""

    def __init__(self, folder, *, full=False, executor=run_inline):
        self.folder, self.full, self._executor = Path(folder), full, executor

    def size(self, quick, full):
        return full if self.full else quick

    def us(self, family, windows, banks=None):
        """The family on the US panel: these windows and banks, or at full size all of them."""
        workspace = make_workspace(self.folder / "us", real_data.us_tables())
        return self._run(workspace, family, *self.size((windows, banks), (None, None)))

    def on(self, tables, family, windows=None, settings="\n"):
        """The family on other inputs, such as simulated ones."""
        workspace = make_workspace(mkdtemp(dir=self.folder), tables, settings)
        return self._run(workspace, family, windows, None)

    def _run(self, workspace, family, windows, banks):
        store_returns(workspace)
        run_family(workspace, family, banks, windows, executor=self._executor)
        return Results(workspace)


def checks_of(family, test, study):
    return list(getattr(import_module(f"tests.families.{family}.three_tests"), test)(study))


def noise(rng, n_days, n_series, volatility=0.015, freedom=5):
    """Independent daily returns with fat tails and volatility clusters."""
    shocks = rng.standard_t(freedom, (n_days, n_series)) * np.sqrt(1 - 2 / freedom)
    variance = np.ones(n_series)
    for shock in shocks:
        shock *= np.sqrt(variance)
        variance = 0.02 + (0.03 + 0.08 * (shock < 0)) * shock**2 + 0.91 * variance
    return volatility * shocks


def about(what, flags, rate=0.05):
    """A share of independent trials that should be this rate, within three standard errors."""
    margin = 3 * math.sqrt(rate * (1 - rate) / np.size(flags))
    return Check(what, np.mean(flags), max(rate - margin, 0), rate + margin)
