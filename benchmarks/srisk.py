"""The maximum-likelihood fits against arch and multigarch, and the ranking at 200 banks."""

from collections.abc import Iterator

import duckdb
from arch import arch_model
from multigarch import DCC

from benchmarks.timing import Budget, Figure, Ratio, best_time
from sysrisk_platform import fit_dcc, fit_garch
from sysrisk_platform.engine.tables import DERIVED_TABLES
from sysrisk_platform.engine.totals import TOTALS_TABLES
from sysrisk_platform.families.srisk.tables import SRISK
from sysrisk_platform.families.srisk.views import LATEST
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.store import sql
from tests.real_data import us_returns


def _latest_ranking_time(banks: int, days: int) -> float:
    """On random numbers, stored window by window as a backfill stores them."""
    database = duckdb.connect(config={"threads": 1})
    for table in (SRISK, INPUT_TABLES["bank_groups"], *DERIVED_TABLES, *TOTALS_TABLES):
        database.execute(";".join(sql.create_table(table)))
    numbers = ", ".join(f"random() AS {c.name}" for c in SRISK.columns if c.type == "DOUBLE")
    database.execute(
        "INSERT INTO srisk BY NAME SELECT DATE '2004-01-01' + day::INTEGER AS date, "
        f"'B' || banks.bank AS bank, {numbers}, true AS converged "
        f"FROM range({days}) days(day), range({banks}) banks(bank) ORDER BY day // 63, bank, day"
    )
    database.execute(";".join(sql.create_view(LATEST)))
    return best_time(lambda: database.execute("FROM srisk_latest").fetchall())


def measure() -> Iterator[Ratio | Budget | Figure]:
    pair = 100 * us_returns(trading_days_only=False).loc[:"2012", ["JPM", "SP500"]].to_numpy()
    bank, market = pair.T.copy()
    yield Ratio(
        f"fit_garch, GJR on {len(bank)} days",
        "arch",
        best_time(lambda: fit_garch(bank), 30),
        best_time(lambda: arch_model(bank, o=1).fit(disp="off")),
        100,
    )
    yield Ratio(
        "fit_dcc, with both GJR fits",
        "multigarch",
        best_time(lambda: fit_dcc(bank, market), 30),
        best_time(lambda: DCC(o=1, mean="constant", n_jobs=1).fit(pair)),
        20,
    )
    yield Figure("fit_garch, GTARCH", 1e3 * best_time(lambda: fit_garch(bank, "gtarch")), "ms")
    seconds = _latest_ranking_time(banks=200, days=4000)
    yield Budget("srisk_latest, 200 banks and 4,000 days", 1e3 * seconds, 50, "ms")
