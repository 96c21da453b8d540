"""What stored rows keep of their currencies and facts when new rows, or a new release, arrive."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sysrisk_platform.settings import Settings

from .currencies import major
from .facts import AMOUNT_TABLES, WORKSPACE
from .listings import listing_of

_TELLING_AMOUNT = {
    "prices": "price",
    "market_caps": "market_cap",
    "volumes": "volume",
    "balance_sheets": "liabilities",
}
# A correction or a dividend's adjustment moves an amount by less than this.
_SAME_AMOUNT = 0.05


def reconciled(table: str, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The new rows, with what was stated before and is left out now."""
    if table == "bank_facts":
        was = new[["ticker"]].merge(old, how="left").set_axis(new.index)
        return new.fillna(was)
    if table not in AMOUNT_TABLES or old["currency"].isna().all():
        return new
    was = new[[AMOUNT_TABLES[table], "ticker"]].merge(old, how="left").set_axis(new.index)
    amount = _TELLING_AMOUNT[table]
    alike = pd.Series(np.isclose(new[amount], was[amount], rtol=_SAME_AMOUNT, atol=0), new.index)
    # Where one row continues a stored series, so do the rows that came with it.
    continued = alike.groupby(new["ticker"]).transform("any")
    kept = was["currency"].where(continued).groupby(new["ticker"]).bfill()
    return new.assign(currency=new["currency"].fillna(kept))


def as_before(tables: Mapping[str, pd.DataFrame], settings: Settings) -> pd.DataFrame:
    """Rows of `bank_facts` that keep a workspace's numbers from before suffixes were read.

    Its amounts had to be in one currency, so its owner may have converted those of `BARC.L`.
    """
    general = settings.general
    names = ("prices", "market_caps", "balance_sheets")
    tickers = sorted(
        {t for name in names if name in tables for t in tables[name]["ticker"].unique()}
    )
    foreign = [
        ticker
        for ticker in tickers
        if (listing := listing_of(ticker))
        and (major(listing.currency), listing.calendar) != (general.currency, general.calendar)
    ]
    rows = pd.DataFrame({"ticker": pd.Series(foreign, dtype="str")})
    return rows.assign(currency=WORKSPACE, calendar=WORKSPACE)
