"""The value of each currency in the workspace's, from quotes in any direction."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

RATE_LIFE_IN_DAYS = 35
"""How long a quote stands in for later days; monthly rates still convert."""
# A fresher path of quotes is preferred, and of two as fresh the shorter.
_COST_OF_A_LEG = 1 / 64


class Rates:
    """`values` has, for every calendar day and currency, the latest rate known on that day."""

    def __init__(self, quotes: pd.DataFrame, home: str) -> None:
        self.home = home
        quotes = quotes[(quotes["rate"] > 0) & (quotes["base"] != quotes["quote"])]
        days = pd.DatetimeIndex([], dtype="datetime64[us]", name="date")
        if len(quotes):
            last = quotes["date"].max() + pd.Timedelta(days=RATE_LIFE_IN_DAYS)
            days = pd.date_range(quotes["date"].min(), last, unit="us", name="date")
        values, _ = _cheapest_paths(list(_legs(quotes, days)), home, len(days))
        self.values = pd.DataFrame(values, index=days)

    def on(self, days: pd.Series, currencies: pd.Series) -> np.ndarray:
        """Units of the home currency for one of each currency; NaN where no rate is known."""
        return np.where(currencies == self.home, 1.0, _lookup(self.values, days, currencies))


def _lookup(frame: pd.DataFrame, days: pd.Series, currencies: pd.Series) -> np.ndarray:
    # What is not found gets the position -1, which is the padding.
    padded = np.pad(frame.to_numpy(float), (0, 1), constant_values=np.nan)
    return padded[frame.index.get_indexer(days), frame.columns.get_indexer(currencies)]


_Leg = tuple[str, str, np.ndarray, np.ndarray]


def _legs(quotes: pd.DataFrame, days: pd.DatetimeIndex) -> Iterator[_Leg]:
    """Each pair both ways: two currencies, the first's price in the second, and the leg's cost."""
    for (base, quote), rows in quotes.sort_values("date").groupby(["base", "quote"]):
        quoted = days.get_indexer(rows["date"])
        latest = quoted.searchsorted(np.arange(len(days)), side="right") - 1
        age = np.arange(len(days)) - quoted[latest]
        cost = np.where((latest >= 0) & (age <= RATE_LIFE_IN_DAYS), age + _COST_OF_A_LEG, np.inf)
        price = rows["rate"].to_numpy()[latest]
        yield base, quote, price, cost
        yield quote, base, 1 / price, cost


def _cheapest_paths(
    legs: list[_Leg], home: str, n_days: int
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Bellman and Ford's relaxation, for all days at once; no day depends on another."""
    currencies = sorted({home, *(leg[0] for leg in legs)})
    values = {code: np.full(n_days, 1.0 if code == home else np.nan) for code in currencies}
    costs = {code: np.full(n_days, 0.0 if code == home else np.inf) for code in currencies}
    improved = True
    while improved:
        improved = False
        for code, through, price, cost in legs:
            total = cost + costs[through]
            if (better := total < costs[code]).any():
                values[code][better] = (price * values[through])[better]
                costs[code][better] = total[better]
                improved = True
    return values, costs
