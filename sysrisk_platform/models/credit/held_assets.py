"""Merton's volatility equation alone, for a given value of assets."""

import math

import numpy as np

from sysrisk_platform.models.numerics import Floats, kernel

_MOST_STEPS = 200


@kernel
def implied_spreads(moneyness: Floats, exposure: Floats) -> Floats:
    """For each row, the s at which s N(moneyness / s + s / 2) = exposure.

    `moneyness` is the log of assets over discounted debt; s and `exposure` span the horizon.
    """
    spreads = np.empty(len(exposure))
    for row in range(len(exposure)):
        m, target = moneyness[row], exposure[row]
        # The left side rises with s, and N(d1) is at least a half once s^2 >= 2 |moneyness|.
        low, high = target, max(2 * target, math.sqrt(2 * abs(m)))
        s = target if m > 0 else high
        for _ in range(_MOST_STEPS):
            d1 = m / s + s / 2
            delta = 0.5 * math.erfc(-d1 * math.sqrt(0.5))
            error = math.log(s * delta / target)
            low, high = (low, s) if error > 0 else (s, high)
            density = math.exp(-0.5 * d1 * d1) * math.sqrt(0.5 / math.pi)
            # Newton's step in logarithms, or else bisection.
            following = s * math.exp(-error / (1 + density / delta * (s / 2 - m / s)))
            if not low <= following <= high:
                following = math.sqrt(low * high)
            s, move = following, abs(following / s - 1)
            if move < 1e-14:
                break
        spreads[row] = s
    return spreads
