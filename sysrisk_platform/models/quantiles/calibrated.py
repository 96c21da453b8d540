"""CoVaR from the quantiles of shocks: returns divided by the volatility forecast for them.

With z the bank's shock and r the correlation forecast, the system's shock is

    r z + sqrt((1 - r^2) (1 + widening z^2)) e.

A normal pair has no widening, and a Student t pair with n degrees of freedom has 1 / (n - 2). The
distributions of z and e are those of the sample.
"""

from dataclasses import dataclass

import numpy as np

from sysrisk_platform.models.numerics import DataError, Floats

# From a normal pair to a Student t pair with four degrees of freedom.
_WIDENINGS = np.linspace(0, 0.5, 101)
_FEWEST_IN_TAIL = 1
_BENCHMARK_POINTS = 32
_BISECTIONS = 24


@dataclass(frozen=True, eq=False)
class Shocks:
    """The joint distribution of a bank's shock and the system's, at any correlation."""

    bank: Floats
    """Sorted, as is `rest`."""
    rest: Floats
    """What the bank's shock leaves unexplained of the system's: e."""
    widening: float
    tau: float

    @property
    def bank_tail(self) -> float:
        return _quantile(self.bank, self.tau)

    @property
    def bank_median(self) -> float:
        return _quantile(self.bank, 0.5)

    @property
    def rest_tail(self) -> float:
        return _quantile(self.rest, self.tau)

    def system_tail(self, correlation: Floats, shock: float) -> Floats:
        """The system's quantile with the bank at this shock."""
        return correlation * shock + _spread(correlation, shock, self.widening) * self.rest_tail

    def distress_tail(self, correlation: Floats) -> Floats:
        """Girardi and Ergun's: the system's quantile with the bank at or beyond its own."""
        return self._mixed_tail(correlation, self.bank[self.bank <= self.bank_tail])

    def benchmark_tail(self, correlation: Floats) -> Floats:
        """The same with the bank within one deviation of its mean."""
        usual = self.bank[np.abs(self.bank - self.bank.mean()) <= self.bank.std()]
        midpoints = (np.arange(_BENCHMARK_POINTS) + 0.5) / _BENCHMARK_POINTS
        return self._mixed_tail(correlation, np.quantile(usual, midpoints))

    def _mixed_tail(self, correlation: Floats, shocks: Floats) -> Floats:
        """With the bank at any of these shocks, equally likely. No row depends on another."""
        centre = correlation[:, None] * shocks
        spread = _spread(correlation[:, None], shocks, self.widening)
        each = centre + spread * self.rest_tail
        low, high = each.min(axis=1), each.max(axis=1)
        positions = _positions(len(self.rest))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = np.interp((middle[:, None] - centre) / spread, self.rest, positions, 0, 1)
            too_high = below.mean(axis=1) > self.tau
            low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
        return (low + high) / 2


def fit_shocks(bank: Floats, system: Floats, correlation: Floats, tau: float) -> Shocks:
    """From past shocks, and the correlations that had been forecast for them."""
    if (len(bank) + 1) * tau < _FEWEST_IN_TAIL:
        raise DataError(f"too little history: {len(bank)} weeks hold no {tau:g} quantile")
    spreads = _spread(correlation, bank, _WIDENINGS[:, None])
    rests = (system - correlation * bank) / spreads
    # Laplace's likelihood, since a normal one would let a single week decide.
    best = int(np.argmin(np.log(spreads).mean(axis=1) + np.log(np.abs(rests).mean(axis=1))))
    shocks = Shocks(np.sort(bank), np.sort(rests[best]), float(_WIDENINGS[best]), tau)
    if shocks.bank_tail >= min(shocks.bank_median, 0):
        raise DataError(f"its price fell in under {tau:.0%} of weeks; are the quotes stale?")
    return shocks


def _spread(correlation: Floats, shock: Floats | float, widening: Floats | float) -> Floats:
    return np.sqrt((1 - correlation**2) * (1 + widening * shock**2))


def _positions(count: int) -> Floats:
    """The chance that a new draw falls below each of so many sorted ones."""
    return np.arange(1, count + 1) / (count + 1)


def _quantile(rising: Floats, probability: float) -> float:
    return float(np.interp(probability, _positions(len(rising)), rising))
