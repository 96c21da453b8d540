"""Prices from Yahoo Finance, and the market caps that they give with EDGAR's share counts."""

from datetime import date

import pandas as pd

from sysrisk_platform.countries import AMOUNT_TABLES, MINOR_UNITS, currency_code, listing_of, major
from sysrisk_platform.inputs.tables import MARKET_CAPS, MARKET_INDICES, PRICES, VOLUMES
from sysrisk_platform.inputs.vintages import keeping_stored, on_stored_scale, rounding
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.settings.sources import SourceSettings
from sysrisk_platform.workspace import Workspace

from .download import Download, MissingError, fetch_each
from .market_caps import market_caps
from .tables import SHARE_COUNTS
from .yahoo_client import Quotes, yahoo_client

# Across a longer gap no return is computed, so two scales do no harm.
_LONGEST_SEAM = pd.Timedelta(days=7)
_NOTHING = pd.Series(index=pd.DatetimeIndex([], dtype="datetime64[us]"), dtype=float)


def fetch(workspace: Workspace) -> Download:
    """Each whole history, one vintage, put on the stored scale so that old returns stay exact."""
    sources = workspace.settings[SourceSettings]
    yahoo = sources.yahoo
    assert yahoo
    ours = workspace.settings[InputSettings].tickers
    symbols = {ours.get(symbol, symbol): symbol for symbol in (*yahoo.indices, *yahoo.tickers)}
    stored = _by_ticker(workspace.store.read(PRICES), "price")

    with yahoo_client(sources) as download:

        def joinable(ticker: str) -> Quotes:
            quotes = download(symbols[ticker])
            days = stored.get(ticker, _NOTHING).index
            _require_overlap(ticker, days, quotes.adjusted.index, yahoo.start)
            return quotes

        found, missing = fetch_each(symbols, joinable)

    prices = {t: on_stored_scale(stored.get(t, _NOTHING), q.adjusted) for t, q in found.items()}
    indices = [ticker for ticker in found if symbols[ticker] in yahoo.indices]
    banks = {ticker: quotes for ticker, quotes in found.items() if ticker not in indices}
    caps, notes = _market_caps(workspace, banks)
    tables = {"prices": _long(prices, "price")}
    if volumes := _volumes(workspace, banks):
        tables["volumes"] = _long(volumes, "volume")
    if indices:
        tables["market_indices"] = pd.DataFrame(
            {"ticker": indices, "position": range(1, len(indices) + 1)}
        )
    if caps:
        tables["market_caps"] = _long(caps, "market_cap")
    _state_currencies(tables, found, workspace.settings.general.currency)
    ends = tables["prices"].groupby("ticker")["date"].max()
    notes = [
        f"{len(found)} symbols, adjusted for splits and dividends; for personal use only",
        *notes,
        *_benchmark_notes(workspace, indices),
        *(
            f"{ticker} ends early, on {end.date()}"
            for ticker, end in ends[ends < ends.max()].items()
        ),
    ]
    return Download("yahoo", tables, notes, "update", missing=missing)


def _state_currencies(tables: dict[str, pd.DataFrame], found: dict[str, Quotes], ours: str) -> None:
    """Where they are not the workspace's, or not what the ticker's suffix implies."""
    stated = {
        ticker: code
        for ticker, quotes in found.items()
        if (code := currency_code(quotes.currency or "")) and (code != ours or listing_of(ticker))
    }
    for name in tables.keys() & AMOUNT_TABLES.keys() if stated else ():
        codes = stated if name == "prices" else {t: major(code) for t, code in stated.items()}
        tables[name]["currency"] = tables[name]["ticker"].map(codes)


def _volumes(workspace: Workspace, banks: dict[str, Quotes]) -> dict[str, pd.Series]:
    stored, volumes = _by_ticker(workspace.store.read(VOLUMES), "volume"), {}
    for ticker, quotes in banks.items():
        in_minor_units = currency_code(quotes.currency or "") in MINOR_UNITS
        traded = (quotes.close * quotes.shares_traded).dropna() / (1e8 if in_minor_units else 1e6)
        if traded.any():
            noise = 2 * rounding(quotes.close[traded.index].to_numpy())
            volumes[ticker] = keeping_stored(stored.get(ticker, _NOTHING), traded, noise)
    return volumes


def _require_overlap(ticker: str, stored: pd.Index, new: pd.Index, start: date) -> None:
    """For a symbol that was renamed, Yahoo goes on sending a stray day or two."""
    reached = len(stored) and pd.Timestamp(start) - stored[-1] <= _LONGEST_SEAM
    if reached and stored.intersection(new).empty:
        raise MissingError(
            f"{ticker}: the prices from {new[0]:%Y-%m-%d} share no day with the stored ones, so "
            "the two cannot be put on one scale. Check that the symbol has not changed, and that "
            f"`sources.yahoo.start` is before {stored[-1]:%Y-%m-%d}."
        )


def _market_caps(
    workspace: Workspace, banks: dict[str, Quotes]
) -> tuple[dict[str, pd.Series], list[str]]:
    settings = workspace.settings
    counts = workspace.store.read(SHARE_COUNTS)
    stored = _by_ticker(workspace.store.read(MARKET_CAPS), "market_cap")
    caps, notes, uncounted, abroad = {}, [], [], []
    for ticker, quotes in banks.items():
        if quotes.currency != "USD":
            abroad.append(ticker)
            continue
        values, misprints = market_caps(
            quotes.close,
            quotes.splits,
            counts[counts["ticker"] == ticker],
            settings.history.max_balance_sheet_age,
        )
        notes += [f"{ticker}: left out the misprinted share count of {d.date()}" for d in misprints]
        if len(values):
            # A split rounds every earlier close anew.
            noise = 2 * rounding(quotes.close[values.index].to_numpy())
            caps[ticker] = keeping_stored(stored.get(ticker, _NOTHING), values, noise)
        if quotes.close.index[-1] not in values.index:
            uncounted.append(ticker)
    if abroad:
        notes.append(
            f"no market caps for {', '.join(abroad)}: only US listings have share counts here, so "
            "ingest theirs from a file"
        )
    if uncounted:
        notes.append(
            f"no current share count, hence no current market cap, for {', '.join(uncounted)}; "
            "fetch edgar and then yahoo, or ingest market caps"
        )
    return caps, notes


def _benchmark_notes(workspace: Workspace, indices: list[str]) -> list[str]:
    stored = workspace.store.read(MARKET_INDICES).sort_values("position")["ticker"]
    market = workspace.settings.general.market or next(iter(stored), None)
    if market is None or not indices or market in indices:
        return []
    return [
        f"the benchmark is {market}, which this does not extend; set market = '{indices[0]}' in "
        "sysrisk.toml, or give both one name in `inputs.tickers`"
    ]


def _by_ticker(rows: pd.DataFrame, column: str) -> dict[str, pd.Series]:
    return dict(iter(rows.set_index("date").groupby("ticker")[column]))


def _long(series: dict[str, pd.Series], column: str) -> pd.DataFrame:
    return pd.concat(series, names=["ticker", "date"]).reset_index(name=column)
