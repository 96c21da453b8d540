"""Rules on what differs between countries: exchange rates, and the day that a close belongs to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sysrisk_platform.countries import AMOUNT_TABLES, Money
from sysrisk_platform.settings import Settings

from .suite import Rule, Severity

_LAGS = np.arange(-5, 6)
_FEWEST_RETURNS, _MOST_RETURNS = 120, 1500
# In standard errors. Among a thousand banks that follow no market, none should pass.
_CLEAR_CORRELATION = 5
_ADD_RATES = "Ingest the rates, such as the ECB's eurofxref-hist.zip, or fetch the source `ecb`."


def rate_rules(money: Money, settings: Settings) -> Iterator[Rule]:
    home, lacking = money.facts.home, _lacking_rates(money, settings)

    def case(row: int) -> str:
        return (
            "there is no rate from {currency} to {home} for the {table} of {ticker} from "
            "{first:%Y-%m-%d} to {last:%Y-%m-%d}"
        ).format(home=home, **lacking.iloc[row])

    is_money = (lacking["table"] != "prices").to_numpy(bool)
    is_current = lacking["is_current"].to_numpy(bool)
    rules: list[tuple[str, Severity, np.ndarray, str]] = [
        ("rates", "error", is_money & is_current, "These banks have no money figures."),
        ("past_rates", "warning", is_money & ~is_current, "These days have no money figures."),
        ("price_rates", "warning", ~is_money, "These returns are in the local currency."),
    ]
    for check, severity, odd, result in rules:
        holds = "Every amount in another currency has its rate."
        series = lacking["currency"].to_numpy()
        yield Rule(check, severity, holds, odd, case, f"{result} {_ADD_RATES}", series=series)
    named = [code] if (code := money.facts.unnamed_currency) else []
    yield Rule(
        "currency",
        "warning",
        "The workspace's currency is that of its amounts.",
        np.ones(len(named), bool),
        lambda _: f"all banks are listed in {named[0]}, but amounts are labelled {home}",
        "Set `currency` in sysrisk.toml.",
    )


def _lacking_rates(money: Money, settings: Settings) -> pd.DataFrame:
    """Each ticker's span of rows without a rate, and whether it runs to the last of them."""
    found = []
    for table, day in AMOUNT_TABLES.items():
        if not money.is_foreign(table) or (table, settings.general.returns) == ("prices", "local"):
            continue
        rows = money.labelled(table)
        rows = rows[~rows["ticker"].isin(settings.general.exclude)]
        ends = rows.groupby("ticker")[day].max()
        rows = rows[np.isnan(money.rates.on(rows[day], rows["currency"]))]
        for (ticker, currency), days in rows.groupby(["ticker", "currency"])[day]:
            span = days.min(), days.max()
            found.append(
                (table.replace("_", " "), ticker, currency, *span, span[1] == ends[ticker])
            )
    return pd.DataFrame(
        found, columns=["table", "ticker", "currency", "first", "last", "is_current"]
    )


def lag_rules(money: Money) -> Iterator[Rule]:
    facts = money.facts
    prices = money.labelled("prices").pivot(index="date", columns="ticker", values="price")
    banks = [t for t in prices if t not in facts.indices and facts.market(t) in prices]
    cases = []
    for market in sorted({facts.market(bank) or "" for bank in banks}):
        own = [bank for bank in banks if facts.market(bank) == market]
        changes = np.log(prices.loc[prices[market].notna(), [market, *own]]).diff()
        # Ranks, so that one crash does not decide.
        ranks = changes.tail(_MOST_RETURNS).rank(pct=True) - 0.5
        fits, counts = _lagged_correlations(ranks[own].to_numpy(), ranks[market].to_numpy())
        for bank, fit, n in zip(own, fits.T, counts, strict=True):
            lag = int(_LAGS[fit.argmax()])
            clear = n >= _FEWEST_RETURNS and fit.max() > _CLEAR_CORRELATION / np.sqrt(n)
            if clear and lag and not (lag == 1 and facts.closes_early(bank)):
                cases.append(
                    f"{bank} matches {market} best at a lag of {lag} trading "
                    f"day{'s' * (abs(lag) > 1)} (correlation {fit.max():.2f}, against "
                    f"{fit[_LAGS == 0][0]:.2f} on the same day)"
                )
    yield Rule(
        "lag",
        "warning",
        "Every bank matches its market at the lag that their time zones explain.",
        np.ones(len(cases), bool),
        cases.__getitem__,
        "Its dates may be shifted, and then its beta is near zero: correct them. At a lag of 1 it "
        "may just close earlier, which its calendar in a file of kind `banks` would confirm.",
    )


def _lagged_correlations(banks: np.ndarray, market: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lags x banks, of centred ranks, whose variance is a twelfth; and each bank's days."""
    padded = np.pad(np.nan_to_num(market), _LAGS[-1])
    shifted = np.array([padded[_LAGS[-1] - lag :][: len(market)] for lag in _LAGS])
    counts = np.isfinite(banks).sum(axis=0)
    return 12 * shifted @ np.nan_to_num(banks) / np.maximum(counts, 1), counts
