"""All pairs of a large system for one week, and the panel VAR against pydynpd."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.timing import Budget, Ratio, best_time
from sysrisk_platform.models.autoregression.panel import fit_panel_var
from sysrisk_platform.models.extremes.dependence import tail_dependence
from tests.models.autoregression.reference import as_frame, pydynpd_coefficients, simulate_panel

# The size of the paper's model: 18 banks x 205 usable weeks are its 3,690 observations.
_BANKS, _WEEKS, _VARIABLES, _LAGS = 18, 214, 5, 8


def _all_pairs(losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    result = tail_dependence(losses)
    return result.cpjf, result.rsi


def measure() -> Iterator[Ratio | Budget]:
    rng = np.random.default_rng(0)
    complete = rng.standard_t(4, (200, 200)) + rng.standard_t(4, (200, 1))
    # With gaps of its own in every bank, each pair has to be ranked again on its common days.
    with_gaps = np.where(rng.random(complete.shape) < 0.05, np.nan, complete)
    for label, losses in (("no gaps", complete), ("5% of quotes missing", with_gaps)):
        seconds = best_time(partial(_all_pairs, losses))
        yield Budget(f"CPJF and RSI of 200 banks for one week, {label}", 1e3 * seconds, 20, "ms")

    coef = np.zeros((_LAGS, _VARIABLES, _VARIABLES))
    coef[0] = 0.6 * np.eye(_VARIABLES) + 0.05
    frame = as_frame(simulate_panel(coef, np.eye(_VARIABLES), _BANKS, _WEEKS, rng))
    ours = partial(fit_panel_var, frame, _LAGS, constant_instrument=False)
    theirs = partial(pydynpd_coefficients, frame, _LAGS)
    np.testing.assert_allclose(ours().coef, theirs(), atol=1e-5)
    yield Ratio(
        f"panel VAR of {_BANKS} banks, {_WEEKS} weeks, {_VARIABLES} variables and {_LAGS} lags",
        "pydynpd",
        best_time(ours),
        best_time(theirs, repeats=2, warm_up=False),
        target=50,
    )
