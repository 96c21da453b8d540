"""Joining two vintages of a price history, which a split or a dividend has put on two scales."""

import numpy as np
import pandas as pd

# Vendors compute adjusted prices in single precision, through many dividends.
_NOISE = 1e-5
_SHORTEST_VINTAGE = 20
SPLITS = np.log([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
_LARGEST_DIVIDEND = -np.log(0.95)
_LARGE_MOVE = np.log(1.25)


def rounding(prices: np.ndarray) -> np.ndarray:
    """The most that a vendor's rounding can have moved each price, as a share of it."""
    for decimals in range(2, 7):
        if np.allclose(prices, prices.round(decimals), rtol=1e-12, atol=0):
            return _NOISE + 0.5 * 10.0**-decimals / prices
    return np.full(len(prices), _NOISE)


def rescaling(stored: pd.Series, new: pd.Series) -> pd.Series:
    """The factor that puts each stored price on the new prices' scale; 1 where they share one.

    Both are one ticker's prices by date. A single differing price is a restatement. A run of
    prices that differ by one factor is a new scale, which carries over to the stored days next
    to it, so that their returns stay as they were.
    """
    shared = stored.index.intersection(new.index)
    factors = pd.Series(1.0, stored.index)
    if shared.empty or stored[shared].equals(new[shared]):
        return factors
    old_prices, new_prices = stored[shared].to_numpy(), new[shared].to_numpy()
    ratio = np.log(new_prices / old_prices)
    noise = rounding(old_prices) + rounding(new_prices)
    agrees = np.abs(np.diff(ratio)) <= noise[1:] + noise[:-1]
    rescaled = (np.r_[agrees, False] | np.r_[False, agrees]) & (np.abs(ratio) > noise)

    before, after = stored[stored.index < shared[0]], stored[stored.index > shared[-1]]
    if len(new) < _SHORTEST_VINTAGE and not _is_adjustment(ratio, len(new) - len(shared)):
        return factors
    if len(before) and len(after) and len(shared) < _SHORTEST_VINTAGE:
        return factors  # A few days from the middle are a correction.
    if len(shared) == 1 and len(new) > 1:
        rescaled[0] = abs(ratio[0]) > _LARGE_MOVE
    at_shared = pd.Series(np.where(rescaled, new_prices / old_prices, 1.0), shared)
    factors = at_shared.reindex(stored.index).ffill().bfill()

    for outside, end in ((before[::-1], 0), (after, -1)):
        if len(outside):
            stored_jump = abs(np.log(old_prices[end] / outside.iloc[0]))
            spliced_jump = abs(np.log(new_prices[end] / outside.iloc[0]))
            if stored_jump > _LARGE_MOVE and spliced_jump < stored_jump / 2:
                factors[outside.index] = 1.0  # The new prices mend a stored jump.
    return factors


def _is_adjustment(log_ratios: np.ndarray, new_days: int) -> bool:
    """Whether a file of a few days is on a new scale, and no correction.

    A split or a dividend comes with its own day, which is new. It shows on three days or more, or
    else by its size.
    """
    first = log_ratios[0]
    is_split = np.abs(abs(first) - SPLITS).min() < 0.005
    return new_days > 0 and (len(log_ratios) > 2 or is_split or -_LARGEST_DIVIDEND < first < 0)


def on_stored_scale(stored: pd.Series, new: pd.Series) -> pd.Series:
    """A whole new vintage, scaled to the stored one, which stands wherever they agree.

    Rescaling even in double precision would change the last bit of some returns, and a vendor's
    rounding changes most of them. Keeping the stored prices themselves changes none.
    """
    shared = stored.index.intersection(new.index)
    if shared.empty:
        return new
    # If the vendor has corrected a dividend, the longer side of it stays as stored.
    scale = (new[shared] / stored[shared]).quantile(0.5, interpolation="lower")
    noise = rounding(new.to_numpy())
    return keeping_stored(stored, new / scale, 2 * (noise + np.median(noise)))


def keeping_stored(stored: pd.Series, new: pd.Series, noise: np.ndarray | float) -> pd.Series:
    """The new values, but the stored ones where the two differ by no more than this share."""
    kept = stored.reindex(new.index)
    return kept.where((new / kept - 1).abs() <= noise, new)
