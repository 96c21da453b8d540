"""A simulated banking system with every kind of input, a crisis, a late listing and a failure."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from sysrisk_platform.calendar import trading_days

MARKET_TICKER = "SYN_MARKET"
_NAMES = ("ASH", "BIRCH", "CEDAR", "ELM", "FIR", "LARCH", "OAK", "PINE")
_GROUPS = ("Synthetic commercial banks", "Synthetic investment banks", "Synthetic insurers")
_FAILING, _LISTING_LATE = 1, 5

FIRST_DAY, LAST_DAY = pd.Timestamp("2020-10-01"), pd.Timestamp("2025-12-31")
LISTING_DAY, FAILURE_DAY = pd.Timestamp("2022-03-01"), pd.Timestamp("2024-11-18")
# The first episode lets the models see turmoil before they have to forecast the second.
_EPISODES = (
    ("Synthetic sell-off", pd.Timestamp("2022-04-01"), pd.Timestamp("2022-09-30"), 0.8),
    ("Synthetic banking crisis", pd.Timestamp("2024-09-03"), pd.Timestamp("2025-02-28"), 1.0),
)


def simulate_system(n_banks: int = 8, seed: int = 7) -> dict[str, pd.DataFrame]:
    """Input frames by table name. Every ticker starts with SYN_, so none passes for a real one."""
    rng = np.random.default_rng(seed)
    days = trading_days("XNYS", FIRST_DAY.year, LAST_DAY.year)
    days = days[days >= FIRST_DAY]
    banks = [_ticker(number) for number in range(n_banks)]
    stress = _stress(days)

    market = (
        0.0005 - 0.002 * stress + 0.007 * (1 + 2 * stress) * _clustered(rng, len(days), 1)[:, 0]
    )
    returns = _bank_returns(rng, days, market, stress, n_banks)
    listed = pd.DataFrame(True, index=days, columns=banks)
    listed.iloc[days < LISTING_DAY, _LISTING_LATE : _LISTING_LATE + 1] = False
    listed.iloc[days > FAILURE_DAY, _FAILING : _FAILING + 1] = False
    growth = pd.DataFrame(np.exp(returns.cumsum(axis=0)), index=days, columns=banks).where(listed)
    first_caps = 150_000 * np.exp(-rng.uniform(0, 2, n_banks))

    index = pd.DataFrame({MARKET_TICKER: 3000 * np.exp(market.cumsum())}, index=days)
    return {
        "prices": pd.concat([_quotes(rng, growth, stress), _long(index.round(2), "price")]),
        "market_caps": _long((growth * first_caps).round(1), "market_cap"),
        "balance_sheets": _balance_sheets(rng, listed, first_caps),
        "cds_spreads": _long(_spreads(rng, listed, returns, market, stress), "spread_bp"),
        "macro": _long(_macro(rng, days, market, stress), "value", "series"),
        "volumes": _long(_volumes(seed, growth * first_caps, returns, stress), "volume"),
        "market_indices": pd.DataFrame({"ticker": [MARKET_TICKER], "position": [1]}),
        "bank_groups": pd.DataFrame({"bank": banks, "group_name": np.resize(_GROUPS, n_banks)}),
        "crises": pd.DataFrame(
            [episode[:3] for episode in _EPISODES], columns=["name", "start_date", "end_date"]
        ),
    }


def _ticker(number: int) -> str:
    round_, position = divmod(number, len(_NAMES))
    return f"SYN_{_NAMES[position]}{round_ or ''}"


def _long(wide: pd.DataFrame, value: str, name: str = "ticker") -> pd.DataFrame:
    return wide.rename_axis(index="date", columns=name).stack().dropna().reset_index(name=value)


def _decaying(shocks: np.ndarray, persistence: float) -> np.ndarray:
    return lfilter([1.0], [1.0, -persistence], shocks, axis=0)


def _stress(days: pd.DatetimeIndex) -> np.ndarray:
    """From 0 in calm times to 1 in the crisis, building up and fading over about two weeks."""
    levels = [depth * ((days >= start) & (days <= end)) for _, start, end, depth in _EPISODES]
    return _decaying(0.1 * np.sum(levels, axis=0), 0.9)


def _clustered(rng: np.random.Generator, n_days: int, n_series: int) -> np.ndarray:
    """Fat-tailed GJR shocks of unit variance."""
    shocks = rng.standard_t(8, (n_days, n_series)) * np.sqrt(6 / 8)
    variance = np.ones(n_series)
    for shock in shocks:
        shock *= np.sqrt(variance)
        variance = 0.05 + (0.02 + 0.10 * (shock < 0)) * shock**2 + 0.88 * variance
    return shocks


def _bank_returns(
    rng: np.random.Generator,
    days: pd.DatetimeIndex,
    market: np.ndarray,
    stress: np.ndarray,
    n_banks: int,
) -> np.ndarray:
    stress = stress[:, None]
    fragility = rng.uniform(0.2, 0.8, n_banks)
    beta = rng.uniform(0.8, 1.4, n_banks) + fragility * stress
    sector = 0.004 * (1 + 2 * stress) * _clustered(rng, len(days), 1)
    own = 0.007 * (1 + (1 + fragility) * stress) * _clustered(rng, len(days), n_banks)
    returns = beta * market[:, None] + sector + own - 0.001 * fragility * stress
    if n_banks > _FAILING:
        last = days.get_loc(FAILURE_DAY)
        slide = np.linspace(0, 1, 50) ** 2
        returns[last - 50 : last, _FAILING] += slide * rng.normal(-0.05, 0.08, 50)
        returns[last, _FAILING] = -1.2
    return returns


def _quotes(rng: np.random.Generator, growth: pd.DataFrame, stress: np.ndarray) -> pd.DataFrame:
    price = growth * rng.uniform(30, 120, growth.shape[1])
    half_spread = 0.0004 * (1 + 4 * stress[:, None]) * rng.lognormal(0, 0.3, growth.shape)
    rows = _long(price.round(4), "price")
    for side, sign in (("bid", -1), ("ask", 1)):
        rows[side] = _long((price * (1 + sign * half_spread)).round(4), side)[side]
    return rows


def _volumes(
    seed: int, caps: pd.DataFrame, returns: np.ndarray, stress: np.ndarray
) -> pd.DataFrame:
    """About half a percent of a bank changes hands daily, more in turmoil and on large moves."""
    rng = np.random.default_rng([seed, 1])
    usual = rng.uniform(0.003, 0.008, caps.shape[1])
    interest = np.exp(_decaying(rng.normal(0, 0.2, caps.shape), 0.7))
    activity = (1 + 0.5 * stress[:, None]) * (1 + 10 * np.abs(returns))
    return (caps * usual * interest * activity).round(3)


def _balance_sheets(
    rng: np.random.Generator, listed: pd.DataFrame, first_caps: np.ndarray
) -> pd.DataFrame:
    ends = pd.date_range(FIRST_DAY - pd.Timedelta(days=100), LAST_DAY, freq="QE", unit="us")
    sheets = []
    for number, (bank, cap) in enumerate(zip(listed, first_caps, strict=True)):
        leverage = rng.uniform(7, 13)
        assets = cap * leverage * np.exp(rng.normal(0.012, 0.01, len(ends)).cumsum())
        equity = assets / leverage * rng.uniform(0.75, 0.85, len(ends))
        is_insurer = number % len(_GROUPS) == 2
        rows = pd.DataFrame(
            {
                "period_end": ends,
                "ticker": bank,
                "available_on": ends + pd.to_timedelta(rng.integers(30, 45, len(ends)), unit="D"),
                "assets": assets.round(),
                "liabilities": assets.round() - equity.round(),
                "book_equity": equity.round(),
                "separate_accounts": (0.25 * is_insurer * assets).round(),
            }
        )
        alive = listed.index[listed[bank]]
        sheets.append(
            rows[rows["available_on"].between(alive[0] - pd.Timedelta(days=92), alive[-1])]
        )
    return pd.concat(sheets, ignore_index=True)


def _spreads(
    rng: np.random.Generator,
    listed: pd.DataFrame,
    returns: np.ndarray,
    market: np.ndarray,
    stress: np.ndarray,
) -> pd.DataFrame:
    n_days, n_banks = returns.shape
    credit = -1.2 * market[:, None] + 0.012 * (1 + stress[:, None]) * _clustered(rng, n_days, 1)
    own = -0.45 * returns + 0.018 * _clustered(rng, n_days, n_banks)
    levels = rng.uniform(40, 90, n_banks) * np.exp(_decaying(0.7 * credit + own, 0.99))
    spreads = pd.DataFrame(levels, index=listed.index, columns=listed.columns).where(listed)
    indices = _decaying(credit + 0.009 * _clustered(rng, n_days, 2), 0.99)
    spreads[["CDX", "ITRAXX"]] = np.array([60, 65]) * np.exp(indices)
    return spreads.mul(np.exp(0.5 * stress), axis=0).round(3)


def _macro(
    rng: np.random.Generator, days: pd.DatetimeIndex, market: np.ndarray, stress: np.ndarray
) -> pd.DataFrame:
    def wander(size: float, persistence: float = 0.99) -> np.ndarray:
        return _decaying(rng.normal(0, size, len(days)), persistence)

    rate = 3 + wander(0.025, 0.998) - 1.2 * _decaying(0.02 * stress, 0.98)
    series = {
        "vix": 16 * np.exp(0.7 * stress + _decaying(-2.5 * market, 0.9) + wander(0.03, 0.9)),
        "tbill_3m": rate,
        "fed_funds": rate + 0.1 + wander(0.015, 0.9),
        "term_spread": 1.2 + 0.6 * stress + wander(0.035),
        "credit_spread": 2 + 1.5 * stress + wander(0.02),
        "liquidity_spread": 0.15 + 0.5 * stress + wander(0.012, 0.9),
        "stress_index": -0.5 + 3 * stress + wander(0.06, 0.95),
    }
    return pd.DataFrame(series, index=days).round(3)
