"""Each ticker's country, currencies and calendar: as given, else inferred, else the workspace's."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from sysrisk_platform.calendar import closing_hour
from sysrisk_platform.settings import Settings

from .currencies import currency_code, major
from .listings import (
    COUNTRY_OF_CALENDAR,
    COUNTRY_OF_CURRENCY,
    country_code,
    european_countries,
    listing_of,
)

WORKSPACE = "workspace"
"""Given as a currency or calendar: the workspace's own, whatever the ticker suggests."""
AMOUNT_TABLES = {
    "prices": "date",
    "market_caps": "date",
    "volumes": "date",
    "balance_sheets": "period_end",
}
"""The input tables that have a currency, and the column that orders each series."""
# Stockholm, Oslo and Reykjavik close within about an hour of Frankfurt: too little news to lag.
_LEAST_HOURS_EARLY = 1.5


class Facts:
    """`tables` are the input tables by name, with all their columns."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], settings: Settings) -> None:
        self._tables, self._general = tables, settings.general
        self.home = currency_code(self._general.currency) or self._general.currency
        self._given = {
            row["ticker"]: {name: value for name, value in row.items() if pd.notna(value)}
            for row in tables["bank_facts"].to_dict("records")
        }

    def given(self, ticker: str, fact: str) -> Any:
        return self._given.get(ticker, {}).get(fact)

    @cached_property
    def indices(self) -> list[str]:
        """Tickers that are indices, the market first."""
        stored = self._tables["market_indices"].sort_values("position")["ticker"]
        named = [self._general.market, *stored, self._general.system]
        if any(named):
            named += [facts.get("market") for facts in self._given.values()]
        return list(dict.fromkeys(filter(None, named)))

    def market(self, ticker: str) -> str | None:
        return self.given(ticker, "market") or next(iter(self.indices), None)

    def known_calendar(self, ticker: str) -> str | None:
        given, listing = self.given(ticker, "calendar"), listing_of(ticker)
        if given == WORKSPACE:
            return self._general.calendar
        return given or (listing.calendar if listing else None)

    def calendar(self, ticker: str) -> str:
        return self.known_calendar(ticker) or self._general.calendar

    def closes_early(self, ticker: str) -> bool | None:
        """Whether it closes before its market does; None if their calendars cannot tell."""
        if self.given(ticker, "calendar") == WORKSPACE:
            return False
        pair = ticker, self.market(ticker) or ticker
        own, markets = (closing_hour(self.calendar(name)) for name in pair)
        if own is None or markets is None:
            return None
        if markets - own >= _LEAST_HOURS_EARLY:
            return True
        return False if all(map(self.known_calendar, pair)) else None

    def known_currency(self, ticker: str, table: str) -> str | None:
        """Of a table's rows that state none; None if nothing says that it is not the home one."""
        given = self.given(ticker, "currency")
        if table == "balance_sheets":
            given = self.given(ticker, "reporting_currency") or given
        if given == WORKSPACE:
            return None
        listing = None if self.unnamed_currency else listing_of(ticker)
        code = currency_code(given) if given else listing.currency if listing else None
        return major(code) if code and table != "prices" else code

    def stated_currencies(self, table: str) -> dict[str, str]:
        """The last that each ticker's rows state."""
        return self._stated[table]

    @cached_property
    def _stated(self) -> dict[str, dict[str, str]]:
        stated = {}
        for table, day in AMOUNT_TABLES.items():
            rows = self._tables[table][[day, "ticker", "currency"]].dropna().sort_values(day)
            stated[table] = rows.groupby("ticker")["currency"].last().to_dict()
        return stated

    def currency(self, ticker: str, table: str) -> str:
        """That of the ticker's latest rows in this table."""
        return self._stated[table].get(ticker) or self.known_currency(ticker, table) or self.home

    @cached_property
    def unnamed_currency(self) -> str | None:
        """The one currency of all tickers' suffixes, in a workspace that says nothing of any.

        Nothing needs converting there, so the default currency is only a wrong label.
        """
        if (
            "currency" in self._general.model_fields_set
            or len(self._tables["fx_quotes"])
            or any(self._stated.values())
            or any("currency" in fact for facts in self._given.values() for fact in facts)
        ):
            return None
        tickers = {t for table in AMOUNT_TABLES for t in self._tables[table]["ticker"].unique()}
        listings = map(listing_of, tickers - {*self.indices})
        codes = {major(listing.currency) if listing else self.home for listing in listings}
        return codes.pop() if len(codes) == 1 and self.home not in codes else None

    def country(self, ticker: str) -> str | None:
        if given := self.given(ticker, "country"):
            return country_code(given)
        if listing := listing_of(ticker):
            return listing.country
        by_calendar = COUNTRY_OF_CALENDAR.get(self.given(ticker, "calendar"))
        stated = (self._stated[table].get(ticker) for table in AMOUNT_TABLES)
        code = next(filter(None, [self.given(ticker, "currency"), *stated]), "")
        return by_calendar or COUNTRY_OF_CURRENCY.get(major(code))

    def capital_ratio(self, ticker: str) -> float | None:
        """The bank's own in the settings, its own in a file, its country's, or Europe's."""
        chosen, country = self._general.capital_ratios, self.country(ticker) or ""
        by_place = {country_code(place).lower(): ratio for place, ratio in chosen.items()}
        ratios = (
            chosen.get(ticker),
            self.given(ticker, "capital_ratio"),
            by_place.get(country.lower()),
            by_place.get("europe") if chosen and country in european_countries() else None,
        )
        return next((ratio for ratio in ratios if ratio is not None), None)

    def of_banks(self, banks: list[str]) -> pd.DataFrame:
        """The rows of the table `banks`."""
        return pd.DataFrame(
            {
                "ticker": banks,
                "name": [self.given(bank, "name") or bank for bank in banks],
                "country": [self.country(bank) for bank in banks],
                "currency": [major(self._listing_currency(bank)) for bank in banks],
                "reporting_currency": [self.currency(bank, "balance_sheets") for bank in banks],
                "calendar": [self.calendar(bank) for bank in banks],
                "market": [self.market(bank) for bank in banks],
                "capital_ratio": [self.capital_ratio(bank) for bank in banks],
            }
        )

    def _listing_currency(self, ticker: str) -> str:
        stated = (self._stated[table].get(ticker) for table in ("prices", "market_caps"))
        return self.known_currency(ticker, "prices") or next(filter(None, stated), self.home)
