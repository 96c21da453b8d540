"""Amounts as given, turned into the workspace's currency at the rate known on each day."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from sysrisk_platform.settings import Settings

from .currencies import MINOR_UNITS, major
from .facts import AMOUNT_TABLES, Facts
from .rates import Rates

_AMOUNTS = {
    "market_caps": ["market_cap"],
    "volumes": ["volume"],
    "balance_sheets": ["assets", "liabilities", "book_equity", "separate_accounts"],
}


class Money:
    """`tables` are the input tables by name, with all their columns."""

    def __init__(self, tables: Mapping[str, pd.DataFrame], settings: Settings) -> None:
        self._tables = tables
        self.facts = Facts(tables, settings)
        self._labelled: dict[str, pd.DataFrame] = {}

    @cached_property
    def rates(self) -> Rates:
        return Rates(self._tables["fx_quotes"], self.facts.home)

    def labelled(self, table: str) -> pd.DataFrame:
        """The rows as given, each with a major currency; prices are in that currency too."""
        if table not in self._labelled:
            rows = self._tables[table].reset_index(drop=True)
            codes = self._currencies(table, rows)
            if table == "prices":
                units = np.where(codes.isin(MINOR_UNITS), 100.0, 1.0)
                rows = rows.assign(**{name: rows[name] / units for name in ("price", "bid", "ask")})
            majors = {code: major(code) for code in codes.unique()}
            self._labelled[table] = rows.assign(currency=codes.map(majors).astype("str"))
        return self._labelled[table]

    def _currencies(self, table: str, rows: pd.DataFrame) -> pd.Series:
        """A row that states none continues its series; before any is stated, the facts decide."""
        facts, tickers = self.facts, rows["ticker"]
        usual = {t: facts.known_currency(t, table) or facts.home for t in tickers.unique()}
        if not facts.stated_currencies(table):
            return tickers.map(usual)
        stated = rows.sort_values(AMOUNT_TABLES[table]).groupby("ticker")["currency"]
        for ticker, first in stated.first().dropna().items():
            if major(first) == major(usual[ticker]):
                usual[ticker] = first  # Pounds or pence, a series keeps to one.
        return stated.ffill().reindex(rows.index).fillna(tickers.map(usual))

    def is_foreign(self, table: str) -> bool:
        return bool((self.labelled(table)["currency"] != self.facts.home).any())

    def converted(self, table: str) -> pd.DataFrame:
        """The rows at the rates of their own dates; amounts are NaN where there is no rate."""
        rows = self.labelled(table)
        if not self.is_foreign(table):
            return rows
        rates = self.rates.on(rows[AMOUNT_TABLES[table]], rows["currency"])
        amounts = {name: rows[name] * rates for name in _AMOUNTS.get(table, ["price"])}
        return rows.assign(**amounts, currency=self.facts.home)
