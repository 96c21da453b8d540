"""What unrelated banks would score. The noise is the same every week, so a floor never jitters."""

from functools import lru_cache

import numpy as np

from sysrisk_platform.models.networks import Shares, extremal_dependence, spillovers
from sysrisk_platform.models.numerics import Floats

from .settings import ConnectednessSettings

# A total's simulation error depends on the number of pairs drawn, in however many tables.
_PAIRS, _FEWEST_TABLES, _MOST_TABLES = 40_000, 3, 400
_CHI_SERIES = 200


def by_band(
    returns: Floats, settings: ConnectednessSettings, ridge: bool | None
) -> tuple[list[Shares], float, bool]:
    """The tables in the order of BANDS, the penalty, and whether the VAR is stable."""
    fit = spillovers(returns, settings.lags, settings.horizon, settings.method, ridge=ridge)
    return [fit, *fit.bands()], fit.penalty, fit.stable


@lru_cache(maxsize=256)
def spillover_floors(
    n_banks: int, ridge: bool, settings: ConnectednessSettings, seed: int
) -> tuple[Floats, Floats]:
    """The mean total in each band, and its standard error."""
    rng = np.random.default_rng(seed)
    draws = int(np.clip(_PAIRS / n_banks**2, _FEWEST_TABLES, _MOST_TABLES))
    noises = (rng.standard_normal((settings.days, n_banks)) for _ in range(draws))
    totals = [[table.total for table in by_band(noise, settings, ridge)[0]] for noise in noises]
    return np.mean(totals, axis=0), np.std(totals, axis=0, ddof=1) / np.sqrt(draws)


@lru_cache(maxsize=16)
def chi_floors(days: int, k: int, seed: int) -> dict[str, float]:
    """Ranks make them the same for any number of banks, and any two pairs independent."""
    result = extremal_dependence(np.random.default_rng(seed).random((days, _CHI_SERIES)), k)
    pairs, floors = np.triu_indices(_CHI_SERIES, 1), {}
    for name, values in (("mean_chi", result.chi), ("dependence_rate", result.dependent)):
        floors[f"{name}_floor"] = values[pairs].mean()
        floors[f"{name}_floor_se"] = values[pairs].std() / np.sqrt(len(pairs[0]))
    return floors
