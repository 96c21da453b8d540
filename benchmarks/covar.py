"""Quantile regression against R's quantreg and pyqreg2, on 940 weeks of the US panel x 8."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pyqreg import QuantReg

from benchmarks.timing import Ratio, best_time
from sysrisk_platform.models.quantiles.regression import quantile_regression
from tests.weekly_data import PREDICTORS, us_weeks

_ROWS = 940
# R's clock counts milliseconds, so every timing covers a batch of fits.
_BATCH = 50
_QUANTREG = """
suppressMessages(library(quantreg))
arguments <- commandArgs(TRUE)
data <- as.matrix(read.table(arguments[1]))
y <- data[, 1]; X <- data[, -1]; tau <- as.numeric(arguments[2]); batch <- as.integer(arguments[3])
cpu <- function(solver) {
    min(replicate(5, sum(system.time(for (i in 1:batch) solver(X, y, tau))[1:2])))
}
cat(min(cpu(rq.fit.br), cpu(rq.fit.fnb)) / batch, sprintf("%.17g", rq.fit.br(X, y, tau)$coef))
"""


def _quantreg(y: np.ndarray, X: np.ndarray, tau: float) -> tuple[float, list[float]]:
    """The seconds of its faster solver, without R's start-up, and its coefficients."""
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "time.R"), Path(folder, "data.txt")
        script.write_text(_QUANTREG)
        np.savetxt(data, np.column_stack([y, X]))
        command = ["Rscript", str(script), str(data), str(tau), str(_BATCH)]
        seconds, *coef = map(float, subprocess.check_output(command, text=True).split())
    return seconds, coef


def _compare(y: np.ndarray, X: np.ndarray, tau: float) -> Iterator[Ratio]:
    work = f"quantile regression, {len(y)} x {X.shape[1]}, tau {tau}"
    ours = best_time(lambda: [quantile_regression(y, X, tau) for _ in range(_BATCH)]) / _BATCH
    peer = QuantReg(y, X)
    theirs = best_time(lambda: [peer.fit_ipm(tau) for _ in range(_BATCH)]) / _BATCH
    yield Ratio(work, "pyqreg2", ours, theirs, 1)
    if shutil.which("Rscript") is None:
        print("  no comparison with quantreg: install R and r-cran-quantreg")
        return
    theirs, coef = _quantreg(y, X, tau)
    np.testing.assert_allclose(quantile_regression(y, X, tau).coef, coef, rtol=1e-7)
    yield Ratio(work, "R quantreg", ours, theirs, 2 if tau == 0.05 else 1)


def measure() -> Iterator[Ratio]:
    # The panel is a few weeks short, so its first rows come twice.
    weeks = us_weeks()
    lagged = np.column_stack([np.ones(len(weeks)), weeks[["JPM", *PREDICTORS]]])[:-1]
    rows = np.arange(_ROWS) % len(lagged)
    for tau in (0.05, 0.5):
        yield from _compare(weeks.JPM.to_numpy()[1:][rows], lagged[rows], tau)
