"""LRMES from paths of jointly bootstrapped residuals, after Brownlees and Engle.

The day that a path borrows is a hash of the path's and the step's numbers. So the market is run
alone on all paths, and the bank afterwards on the same days of just those that crashed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, kernel
from sysrisk_platform.models.volatility import Margin, Pair, Positions, fit_dcc, percent_factor

from .closed_form import long_run_mes

# If one path's gain moves the mean by more, neither the mean nor its error can be trusted.
_LARGEST_INFLUENCE = 0.01
_PATHS_AT_ONCE = 512


@dataclass(frozen=True)
class Crisis:
    """What is simulated."""

    horizon: int
    market_fall: float
    paths: int
    min_crash_paths: int

    def __post_init__(self) -> None:
        if not 0 < self.market_fall < 1:
            raise ValueError(f"market_fall must be a decimal such as 0.1, not {self.market_fall}")
        for name, least in (("horizon", 1), ("paths", 1), ("min_crash_paths", 2)):
            if not (value := getattr(self, name)) >= least or value != int(value):
                raise ValueError(f"{name} must be a whole number from {least}, not {value}")


@dataclass(frozen=True)
class SimulatedLrmes:
    """Losses are decimal shares of equity. Where there is a `reason`, they are NaN."""

    crash_paths: int
    lrmes_closed_form: float
    """From the next day's beta alone, for the same fall."""
    reason: str | None = None
    lrmes: float = math.nan
    """The mean loss on the paths where the market crashed."""
    lrmes_se: float = math.nan
    """The Monte Carlo error of that mean."""
    lrmes_sd: float = math.nan
    """The deviation of the loss across those paths."""
    loss_p05: float = math.nan
    loss_p95: float = math.nan


def simulate_lrmes(
    bank: ArrayLike,
    market: ArrayLike,
    model: str = "gjr",
    seed: int | np.random.Generator = 0,
    *,
    horizon: int = 22,
    market_fall: float = 0.1,
    paths: int = 100_000,
    min_crash_paths: int = 100,
    unit: str | None = None,
) -> SimulatedLrmes:
    """Fit `fit_dcc`'s model to daily log returns, and simulate the days after the last.

    `unit` is "decimal" or "percent"; by default it follows from the size of the market's returns.
    """
    crisis = Crisis(horizon, market_fall, paths, min_crash_paths)
    fit = fit_dcc(bank, market, model)
    to_decimal = percent_factor(float(np.std(np.asarray(market, float))), unit) / 100
    bank_margin, market_margin = (
        Margin.whole(returns, [*part.params.values()], part.backcast).scaled(to_decimal)
        for returns, part in ((bank, fit.bank), (market, fit.market))
    )
    dcc = np.array([[fit.params["a"]], [fit.params["b"]]])
    pair = Pair(bank_margin, market_margin, dcc, len(fit.correlation))
    result = simulate_pair(pair, crisis, np.random.default_rng(seed))
    if fit.converged:
        return result
    reason = "the model did not converge; see `fit_dcc`"
    return SimulatedLrmes(result.crash_paths, result.lrmes_closed_form, reason)


def simulate_pair(pair: Pair, crisis: Crisis, rng: np.random.Generator) -> SimulatedLrmes:
    """From the last shared day of decimal returns, under one set of parameters."""
    filtered = pair.filter(len(pair.bank.shared_days) - 1)
    common, rho = filtered.market_residuals.ravel(), filtered.correlation.ravel()
    own = (filtered.bank_residuals.ravel() - rho[:-1] * common) / np.sqrt(1 - rho[:-1] ** 2)
    bank = np.append(pair.bank.params, filtered.bank_variance[-1])
    market = np.append(pair.market.params, filtered.market_variance[-1])
    dcc = np.concatenate([pair.dcc[:2], filtered.target, filtered.last_q]).ravel()
    key, horizon = int(rng.integers(2**62)), int(crisis.horizon)

    floor = math.log1p(-crisis.market_fall)
    crashes = _crashing_paths(common, market, key, horizon, int(crisis.paths), floor)
    beta = filtered.full_correlation(1).item() * np.sqrt(bank[6] / market[6])
    empty = SimulatedLrmes(len(crashes), float(long_run_mes(beta, crisis.market_fall)))
    if len(crashes) < crisis.min_crash_paths:
        reason = (
            f"only {len(crashes)} of {crisis.paths} paths crash, and {crisis.min_crash_paths} are "
            "needed; simulate more paths or a smaller fall"
        )
        return replace(empty, reason=reason)

    growth = _bank_log_returns(common, own, bank, dcc, filtered.reach, key, horizon, crashes)
    losses = -np.expm1(np.minimum(growth, 100))
    if not (gain := -losses.min()) <= max(1, _LARGEST_INFLUENCE * len(losses)):
        reason = (
            f"the bank's volatility explodes on a few paths, and a gain of {gain:.3g} times its "
            "equity on one of them distorts the mean; use `lrmes_closed_form`"
        )
        return replace(empty, reason=reason)
    deviation = float(losses.std(ddof=1))
    error = deviation / math.sqrt(len(losses))
    low, high = np.quantile(losses, [0.05, 0.95]).tolist()
    mean = float(losses.mean())
    return replace(
        empty, lrmes=mean, lrmes_se=error, lrmes_sd=deviation, loss_p05=low, loss_p95=high
    )


@kernel
def _borrowed_day(counter: int, days: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator, as a position below `days`."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (bits >> np.uint64(32)) * np.uint64(days) >> np.uint64(32)


@kernel
def _crashing_paths(
    common: Floats, model: Floats, key: int, horizon: int, paths: int, floor: float
) -> Positions:
    """`model` holds the six parameters and the first day's variance."""
    mu, omega, a1, a2, b1, b2 = model[0], model[1], model[2], model[3], model[4], model[5]
    crashes, count = np.empty(paths, np.int64), 0
    h, total, z = np.empty(_PATHS_AT_ONCE), np.empty(_PATHS_AT_ONCE), np.empty(_PATHS_AT_ONCE)
    days = np.empty(_PATHS_AT_ONCE, np.uint64)
    for first in range(0, paths, _PATHS_AT_ONCE):
        lanes = min(_PATHS_AT_ONCE, paths - first)
        for k in range(lanes):
            h[k], total[k] = model[6], mu * horizon
        for step in range(horizon):
            for k in range(lanes):
                days[k] = _borrowed_day(key + (first + k) * horizon + step, len(common))
            for k in range(lanes):
                z[k] = common[days[k]]
            for k in range(lanes):
                total[k] += math.sqrt(h[k]) * z[k]
                a, b = (a1, b1) if z[k] < 0 else (a2, b2)
                h[k] = omega + (a * z[k] * z[k] + b) * h[k]
        for k in range(lanes):
            crashes[count] = first + k
            count += total[k] < floor
    return crashes[:count]


@kernel
def _bank_log_returns(
    common: Floats,
    own: Floats,
    model: Floats,
    dcc: Floats,
    reach: float,
    key: int,
    horizon: int,
    paths: Positions,
) -> Floats:
    """`dcc` holds a, b, the long-run Q and the first day's Q.

    With a `reach` above 1, part of the market's move comes to the bank on a neighbouring day.
    """
    mu, omega, a1, a2, b1, b2 = model[0], model[1], model[2], model[3], model[4], model[5]
    shock, memory, rest = dcc[0], dcc[1], 1 - dcc[0] - dcc[1]
    c11, c22, c12 = rest * dcc[2], rest * dcc[3], rest * dcc[4]
    count = len(paths)
    total, h = np.full(count, mu * horizon), np.full(count, model[6])
    q11, q22, q12 = np.full(count, dcc[5]), np.full(count, dcc[6]), np.full(count, dcc[7])
    for step in range(horizon):
        for k in range(count):
            day = _borrowed_day(key + paths[k] * horizon + step, len(common))
            rho, market = q12[k] / math.sqrt(q11[k] * q22[k]), common[day]
            z = rho * market + math.sqrt(max(1 - rho * rho, 0.0)) * own[day]
            total[k] += math.sqrt(h[k]) * (z + (reach - 1) * rho * market)
            # Arithmetic, because the processor cannot predict a branch on a residual's sign.
            fell = 0.5 - math.copysign(0.5, z)
            h[k] = omega + ((a2 + fell * (a1 - a2)) * z * z + b2 + fell * (b1 - b2)) * h[k]
            q11[k] = c11 + shock * z * z + memory * q11[k]
            q22[k] = c22 + shock * market * market + memory * q22[k]
            q12[k] = c12 + shock * z * market + memory * q12[k]
    return total
