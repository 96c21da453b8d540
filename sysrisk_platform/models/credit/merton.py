"""Merton's model: a firm's equity is a call option on its assets, struck at its liabilities."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from sysrisk_platform.models.numerics import DataError, Floats, as_finite, kernel, require_aligned

from .held_assets import implied_spreads

TOLERANCE = 1e-9
"""The relative error in either equation beyond which a row has not converged."""
LARGEST_RATE = 1.0
BARRIER_UNCERTAINTY = 0.013
"""Leaves a riskless bank at Basel's least leverage ratio, 3%, a default probability of 1%."""
_MOST_STEPS = 200


@dataclass(frozen=True)
class MertonSolution:
    """Arrays in the shape of the inputs. Where `converged` is false, the estimates are NaN."""

    asset_value: Floats
    asset_vol: Floats
    distance_to_default: Floats
    converged: NDArray[np.bool_]
    liabilities: Floats
    rate: Floats
    horizon: float
    equity: Floats
    equity_vol: Floats

    @property
    def default_probability(self) -> Floats:
        """Risk-neutral, at the horizon."""
        return ndtr(-self.distance_to_default)

    def distance_gap(self, probability: float = 0.01) -> Floats:
        """The distance that gives this default probability, less the actual one."""
        return _distance_for(probability) - self.distance_to_default

    def capital_shortfall(self, probability: float = 0.01) -> Floats:
        """The extra assets, of the same volatility, that bring default down to this probability."""
        growth = self.distance_gap(probability) * self.asset_vol * math.sqrt(self.horizon)
        with np.errstate(over="ignore"):
            return self.asset_value * np.expm1(np.maximum(growth, 0))

    def distance_after(self, injection: ArrayLike) -> Floats:
        """The distance to default with these extra assets, of the same volatility."""
        growth = np.log1p(np.asarray(injection, dtype=float) / self.asset_value)
        return self.distance_to_default + growth / (self.asset_vol * math.sqrt(self.horizon))

    def distance_to_capital(self, capital_ratio: ArrayLike = 0.08) -> Floats:
        """The distance to the assets of which equity would be only this share."""
        ratio = as_finite(capital_ratio, "capital_ratio")
        if ((ratio < 0) | (ratio >= 1)).any():
            raise DataError("capital_ratio must be a decimal from 0 to below 1, such as 0.08")
        spread = self.asset_vol * math.sqrt(self.horizon)
        return self.distance_to_default + np.log1p(-ratio) / spread

    @property
    def discounted_debt(self) -> Floats:
        return self.liabilities * np.exp(-self.rate * self.horizon)

    @cached_property
    def held(self) -> "MertonSolution":
        """With assets held at equity plus discounted debt, which no volatility can deflate."""
        given = (self.equity, self.equity_vol, self.liabilities, self.rate)
        return with_assets(self.equity + self.discounted_debt, *given, self.horizon)

    def cash_gap(self, probability: float = 0.01) -> Floats:
        """Discounted debt less what the held assets fall below with this probability."""
        spread = self.held.asset_vol * math.sqrt(self.horizon)
        loss = -np.expm1(-spread * (_distance_for(probability) + spread / 2))
        return self.held.asset_value * loss - self.equity

    def cash_shortfall(self, probability: float = 0.01) -> Floats:
        """The cash that brings default down to this probability; at most the discounted debt."""
        return np.maximum(self.cash_gap(probability), 0)

    def solvency_distance(self, barrier_uncertainty: float = BARRIER_UNCERTAINTY) -> Floats:
        """The distance of the held assets from a debt whose logarithm has this deviation.

        Implied asset volatility vanishes with equity, which hides leverage from Merton's distance.
        Doubt about the barrier does not vanish.
        """
        if not 0 <= barrier_uncertainty < 1:
            raise DataError(
                f"barrier_uncertainty must be a decimal below 1, but is {barrier_uncertainty}"
            )
        spread = np.hypot(self.held.asset_vol * math.sqrt(self.horizon), barrier_uncertainty)
        return np.log1p(self.equity / self.discounted_debt) / spread - spread / 2


def _distance_for(probability: float) -> float:
    if not 0 < probability < 1:
        raise DataError(f"probability must lie between 0 and 1, but is {probability}")
    return float(-ndtri(probability))


def with_assets(
    assets: Floats, equity: Floats, equity_vol: Floats, debt: Floats, rate: Floats, horizon: float
) -> MertonSolution:
    """Solves only the volatility equation, s N(d1) = equity_vol x equity / assets."""
    moneyness, root = np.log(assets / debt) + rate * horizon, math.sqrt(horizon)
    exposure = equity_vol * root * equity / assets
    s = implied_spreads(np.ravel(moneyness), np.ravel(exposure)).reshape(np.shape(exposure))
    distance = moneyness / s - s / 2
    return MertonSolution(
        assets, s / root, distance, ~np.isnan(s), debt, rate, horizon, equity, equity_vol
    )


def solve_merton(
    equity: ArrayLike,
    equity_vol: ArrayLike,
    liabilities: ArrayLike,
    rate: ArrayLike,
    horizon: float = 1.0,
) -> MertonSolution:
    """Solve for the value and volatility of assets, row by row; numbers and arrays broadcast.

    `equity` and `liabilities` share any unit of money. `equity_vol` and the continuously
    compounded `rate` are annual decimals, and `horizon` is in years.
    """
    given = {"equity": equity, "equity_vol": equity_vol, "liabilities": liabilities, "rate": rate}
    arrays = {name: as_finite(values, name) for name, values in given.items()}
    if labelled := {name: values for name, values in given.items() if hasattr(values, "iloc")}:
        require_aligned(**labelled)
    for name in ("equity", "equity_vol", "liabilities"):
        if len(bad := np.flatnonzero(arrays[name] <= 0)):
            value = arrays[name].flat[bad[0]]
            raise DataError(f"{name} must be positive, but is {value:g} at position {bad[0]}")
    if (np.abs(arrays["rate"]) > LARGEST_RATE).any():
        raise DataError("rate is beyond 100% a year; pass a decimal, such as 0.05 for 5%")
    if not 0 < horizon < math.inf:
        raise DataError(f"horizon must be a positive number of years, but is {horizon}")
    try:
        value, vol, debt, interest = np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise DataError(f"the inputs must have one length, but their shapes are {shapes}") from None

    strike, root = debt * np.exp(-interest * horizon), math.sqrt(horizon)
    solved = _solve(np.ravel(value / strike), np.ravel(vol * root))
    assets, asset_vol, distance = solved.reshape(3, *value.shape)
    estimates = (assets * strike, asset_vol / root, distance, ~np.isnan(distance))
    return MertonSolution(*estimates, debt, interest, horizon, value, vol)


@kernel
def _normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


@kernel
def _normal_pdf(x: float) -> float:
    return math.exp(-0.5 * x * x) * math.sqrt(0.5 / math.pi)


@kernel
def _root(equity: float, vol: float) -> tuple[float, float]:
    """d2 and the asset volatility, with money in discounted liabilities and time in horizons.

    Given d2, the two equations fix the asset volatility s = vol * equity / (equity + N(d2)), and
    the definition of d2 fixes the assets. What remains is one equation, whose root is bracketed
    because assets lie between equity and equity + 1.
    """
    least_vol = vol * equity / (1.0 + equity)
    high = math.log1p(equity) / least_vol
    low = -math.inf
    d2 = high - 0.5 * least_vol
    last_move = math.inf
    for _ in range(_MOST_STEPS):
        claim = equity + _normal_cdf(d2)
        s = vol * equity / claim
        d1 = d2 + s
        delta = _normal_cdf(d1)
        error = s * (d2 + 0.5 * s) + math.log(delta / claim)
        if error > 0:
            high = d2
        else:
            low = d2
        claim_slope = _normal_pdf(d2) / claim
        s_slope = -s * claim_slope
        slope = s + s_slope * d1 + _normal_pdf(d1) / delta * (1.0 + s_slope) - claim_slope
        move = -error / slope
        # Newton's error is the square of its step, so a small step leaves nothing to gain.
        if abs(move) < 1e-6:
            return d2 + move, s + s_slope * move
        if low == -math.inf and not -min(1.0, last_move) < move < 0.0:
            # Most rows take only short steps down, and never need this bound.
            low = -math.sqrt(2.0 * math.log1p(1.0 / equity)) - vol
        if not (low < d2 + move < high and abs(move) < last_move):
            move = 0.5 * (low + high) - d2
        if d2 + move == d2:
            break
        d2 += move
        last_move = abs(move)
    return d2, vol * equity / (equity + _normal_cdf(d2))


@kernel
def _solve(equity: Floats, vol: Floats) -> Floats:
    """Assets, their volatility and the distance; NaN unless both equations hold."""
    result = np.empty((3, len(equity)))
    for row in range(len(equity)):
        e = equity[row]
        d2, s = _root(e, vol[row])
        assets = math.exp(s * (d2 + 0.5 * s))
        # From the rounded assets, as a caller would check them.
        d2 = math.log(assets) / s - 0.5 * s
        exposure = assets * _normal_cdf(d2 + s)
        value_error = abs((exposure - _normal_cdf(d2)) / e - 1.0)
        vol_error = abs(exposure * s / (e * vol[row]) - 1.0)
        if not (value_error <= TOLERANCE and vol_error <= TOLERANCE):
            assets = s = d2 = math.nan
        result[0, row], result[1, row], result[2, row] = assets, s, d2
    return result
