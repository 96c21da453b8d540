"""CAViaR against SciPy's Nelder-Mead on a NumPy loss, with Engle and Manganelli's starts."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

from benchmarks.timing import Budget, Ratio, best_time
from sysrisk_platform import fit_caviar
from tests.real_data import known_answer

# The paper draws so many vectors for this model, and refines the best of them.
_TRIED, _REFINED = 100_000, 15
_TAU, _PUBLISHED_LOSS = 0.05, 548.31


def _nelder_mead(returns: np.ndarray) -> float:
    first = -np.quantile(returns[:300], _TAU)
    gains, losses = np.maximum(returns[:-1], 0), np.maximum(-returns[:-1], 0)

    def loss(b: np.ndarray) -> float:
        limits = lfilter([1], [1, -b[1]], np.r_[first, b[0] + b[2] * gains + b[3] * losses])
        excess = returns + limits
        return float(excess @ (_TAU - (excess < 0)))

    tried = np.random.default_rng(0).random((_TRIED, 4))
    starts = tried[np.argsort([loss(b) for b in tried])[:_REFINED]]
    with np.errstate(all="ignore"):
        return min(minimize(loss, start, method="Nelder-Mead").fun for start in starts)


def measure() -> Iterator[Ratio | Budget]:
    returns = known_answer("caviar_2004")["GM"].to_numpy()[:2892]
    theirs = best_time(lambda: _nelder_mead(returns), 1, warm_up=False)
    yield Ratio("fit_caviar", "Nelder-Mead", best_time(lambda: fit_caviar(returns)), theirs, 100)
    worst = max(fit_caviar(returns, seed=seed).loss for seed in range(10))
    yield Budget("its loss less the paper's, worst of 10 seeds", worst - _PUBLISHED_LOSS, 0.005, "")
