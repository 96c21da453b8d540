"""The distress insurance premium against frds, and CIMDO against SciPy's integration."""

import contextlib
import io
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import stats

from benchmarks.timing import Budget, Ratio, best_time
from sysrisk_platform import distress_insurance_premium, fit_cimdo
from tests.models.joint_default.test_joint_default import SIX, us_pods
from tests.real_data import known_answer, us_year


def _premium() -> Ratio:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        from frds.measures import DistressInsurancePremium
    rows = known_answer("dip_example").to_numpy()
    pods, correlation = rows[:, 0].copy(), rows[:, 1:].copy()
    peer = DistressInsurancePremium(pods, correlation)
    error = np.std([peer.estimate(random_seed=seed) for seed in range(30)], ddof=1)

    def ours(draws: int, seed: int = 0) -> float:
        return distress_insurance_premium(
            pods, correlation, None, 0.15, draws=draws, seed=seed
        ).premium

    draws = 1000
    while np.std([ours(draws, seed) for seed in range(30)], ddof=1) > error:
        draws = draws * 3 // 2
    times = best_time(lambda: ours(draws), 30), best_time(peer.estimate)
    return Ratio(f"the premium to a standard error of {error:.4f}", "frds", *times, 20)


def _patterns(correlation: np.ndarray, usual: np.ndarray) -> None:
    thresholds = stats.t(5).ppf(usual)
    for signs in map(np.array, product((1, -1), repeat=len(usual))):
        prior = stats.multivariate_t(shape=correlation * np.outer(signs, signs), df=5)
        prior.cdf(signs * thresholds, random_state=0)


def measure() -> Iterator[Ratio | Budget]:
    yield _premium()
    pods, usual = (values.to_numpy() for values in us_pods("2006-12-29", SIX))
    given = pods, us_year("2006-12-29")[SIX].corr().to_numpy(), usual
    times = best_time(lambda: fit_cimdo(*given), 20), best_time(lambda: _patterns(*given[1:]), 3)
    yield Ratio("CIMDO for six banks", "SciPy's 64 patterns", *times, 20)
    truth = fit_cimdo(*given, points=2**17).jpod
    worst = max(abs(fit_cimdo(*given, seed=seed).jpod / truth - 1) for seed in range(20))
    yield Budget("its calm JPoD's largest error in 20 seeds", 100 * worst, 2, "%")
