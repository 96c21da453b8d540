"""`make validate`: the three tests at full size, printing the figures that the docs quote.

SYSRISK_VALIDATION names a folder in which to keep the US workspace from one run to the next.
"""

import os
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from sysrisk_platform.engine.executors import LocalWorkers, available_cores
from sysrisk_platform.evidence.compute import compute_evidence
from sysrisk_platform.families import FAMILY_NAMES
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.store.live import connect_to_store
from tests.study import EVE, FAILING, TESTS, Check, Study, checks_of

_EVIDENCE = (
    "SELECT forecast, n_obs, expected_rate, rate, clustered_p FROM backtest_exceedances "
    "WHERE bank = '(all)'",
    "SELECT band, n_obs, expected_rate, rate FROM backtest_bands WHERE bank = '(all)'",
    "SELECT n_obs, forecast_loss, realised_loss, bias_p FROM backtest_mes WHERE bank = '(all)'",
    "PIVOT crisis_rankings ON crisis USING first(rank_correlation) GROUP BY measure ORDER BY 1",
    "SELECT * EXCLUDE (reason) FROM report_card",
)


def main(names):
    """Each name is a family, one test of it such as `covar.crisis`, or `evidence`."""
    names, missed = names or [*FAMILY_NAMES, "evidence"], 0
    with TemporaryDirectory() as scratch, closing(LocalWorkers(available_cores())) as workers:
        folder = Path(os.environ.get("SYSRISK_VALIDATION", scratch))
        folder.mkdir(parents=True, exist_ok=True)
        study = Study(folder, full=True, executor=workers)
        for family, _, chosen in (name.partition(".") for name in names):
            if family == "evidence":
                missed += _shown(family, _evidence(study))
                continue
            for test in [chosen] if chosen else TESTS:
                missed += _shown(f"{family}, {test}", checks_of(family, test, study))
    return min(missed, 1)


def _shown(title, checks):
    """Returns how many were missed."""
    print(f"\n{title}", *(f"  {check}" for check in checks), sep="\n", flush=True)
    return sum(not check.holds for check in checks)


def _evidence(study):
    """Prints the tables of `docs/evidence.md`, and checks the consensus of all families."""
    *_, us = (study.us(family, None) for family in FAMILY_NAMES)
    with connect_to_store(us.workspace.store, CATALOG) as database:
        us.workspace.store.write(compute_evidence(database))
    for sql in _EVIDENCE:
        print(f"\n{us.frame(sql).to_string(index=False, float_format='%.4f')}")
    first = us.frame(
        "SELECT bank FROM consensus WHERE date = ?::DATE AND question = 'fragility' AND rank <= 4",
        EVE,
    )
    count = len(FAILING & set(first["bank"]))
    return [Check(f"LEH, FNMA, FMCC, AIG as the four most fragile on {EVE}", count, 4, 4)]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
