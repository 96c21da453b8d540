"""Money: market caps and balance sheets, in millions."""

from functools import partial, reduce

import numpy as np
import pandas as pd

from sysrisk_platform.countries import MINOR_UNITS, listing_of, major
from sysrisk_platform.declarations import InputError

from .currencies import size_of
from .prices import closes
from .series import Series, as_written
from .tracks import Track
from .units import IN_MILLIONS, shifted

CAP_FIELDS = ("market_cap", "period_cap", "value")
SHEET_FIELDS = ("assets", "liabilities", "book_equity", "all_equity", "separate_accounts")

# No firm has this many millions of dollars.
_MOST_MILLIONS = 5e7
_LARGEST_SIZE = 1e4
_SURELY_SINGLE_SHARES = 1e8
_UNITS = "--unit units, thousands, millions or billions"
_NEAR = pd.Timedelta(days=4)


def in_millions(setting: str, track: Track) -> np.ndarray:
    job = track.source.job
    stated = track.unit(IN_MILLIONS)
    unit = stated or getattr(job.inputs, setting)
    job.note("money read as", unit if stated else f"{unit} (the setting inputs.{setting})")
    values = shifted(as_written(track), IN_MILLIONS[unit])
    if not job.options.unit and (values > _MOST_MILLIONS).any():
        largest, own = int(np.nanargmax(values)), track.currencies
        code = own[largest] if isinstance(own, np.ndarray) else own
        likely = code or _listing_currency(track.name) or job.settings.general.currency
        if values[largest] > _MOST_MILLIONS * (size_of(likely) or _LARGEST_SIZE):
            raise InputError(
                f"{track.values[largest]:,.0f} ({track.where(largest)}) is too large to be in "
                f"{unit} of {major(likely)}. Give the scale with {_UNITS}"
                + ("" if stated else f", or set inputs.{setting} in sysrisk.toml")
                + ("" if code else "; give another currency with --currency")
            )
    return values


def _listing_currency(ticker: str) -> str | None:
    listing = listing_of(ticker)
    return listing.currency if listing else None


def times_price(series: Series, million_shares: pd.Series, close: pd.Series) -> pd.Series:
    """Millions of money. A price may be in pence, but no other amount is."""
    values = (close * million_shares).dropna()
    stated = series.currencies(values.index, minor=True)
    if stated is None and (stated := _listing_currency(series.name)) in MINOR_UNITS:
        series.job.note(f"prices taken to be in {stated}, from the ticker", series.name)
    if isinstance(stated, np.ndarray):
        return values / np.where(np.isin(stated, list(MINOR_UNITS)), 100, 1)
    return values / 100 if stated in MINOR_UNITS else values


def _million_shares(track: Track) -> np.ndarray:
    values, unit = as_written(track), track.unit(IN_MILLIONS)
    if unit is None and (track.source.numbers.values >= _SURELY_SINGLE_SHARES).any():
        unit = "units"
    if unit is None:
        raise InputError(f"nothing says what '{track.label}' counts shares in; pass {_UNITS}")
    track.source.job.note("market caps are price times shares, counted in", unit)
    return shifted(values, IN_MILLIONS[unit])


def cap_rows(series: Series) -> pd.DataFrame | None:
    convert = partial(in_millions, "market_cap_unit")
    caps = series.first("market_cap", convert=convert)
    if caps is None and series.holding("shares") and (close := closes(series)) is not None:
        shares = series.first("shares", convert=_million_shares)
        caps = None if shares is None else times_price(series, shares, close)
    elif caps is None:
        caps = series.first("period_cap", "value", convert=convert)
    if caps is None:
        return None
    if caps.name == "period_cap":
        series.job.note("these caps change only with each report; SRISK needs daily ones")
    series.count_gaps(caps)
    return pd.DataFrame({"market_cap": series.positive(caps, "market cap")})


def balance_sheet_rows(series: Series) -> pd.DataFrame | None:
    job, convert = series.job, partial(in_millions, "balance_sheet_unit")
    items = {
        field: reduce(pd.Series.combine_first, found)
        for field in SHEET_FIELDS
        if (found := list(series.each([field], convert)))
    }
    if not items:
        return None
    rows = pd.concat(items, axis=1, sort=True).reindex(columns=SHEET_FIELDS)
    rows["book_equity"] = rows["book_equity"].fillna(rows["all_equity"])
    derived = rows["assets"] - rows.pop("all_equity").fillna(rows["book_equity"])
    stated = rows["liabilities"].fillna(0) != 0
    if (derived.notna() & ~stated).any():
        job.note("liabilities are assets less equity")
    # Zero assets are an exit, whatever the equity column still holds.
    derived = derived.mask(rows["assets"] == 0, 0)
    rows["liabilities"] = rows["liabilities"].where(stated | derived.isna(), derived)
    known = rows["liabilities"].dropna()
    job.drop(
        "with neither liabilities nor both assets and equity", series.name, len(rows) - len(known)
    )
    if (derived[~stated] < 0).any():
        raise InputError(
            f"{series.name}'s equity is above its assets on {(derived < 0).idxmax():%Y-%m-%d}; "
            "check that both are totals, in one scale"
        )
    rows = rows.loc[series.positive(known, "total of liabilities").index]
    rows["assets"] = rows["assets"].where(rows["assets"] != 0)
    rows["available_on"] = _filing_dates(series).reindex(rows.index)
    if (currencies := series.currencies(rows.index)) is not None:
        rows["currency"] = currencies
    if len(rows) > 3 and rows.index.diff().median() < pd.Timedelta(days=25):
        rows = _reports(series, rows)

    ends = rows.index.to_series()
    if len(rows) > 1 and rows.index.is_quarter_start.all():
        job.note("periods are dated by a quarter's first day, so the lag counts from its last")
        ends += pd.offsets.QuarterEnd()
    if rows["available_on"].isna().any():
        lag = job.inputs.reporting_lag_days
        job.note(f"with no filing date, a balance sheet counts from {lag} days after its period")
        rows["available_on"] = rows["available_on"].fillna(ends + pd.Timedelta(days=lag))
    return rows


def _filing_dates(series: Series) -> pd.Series:
    """The latest for each period, so that no amount counts before it was filed."""
    parts = [
        pd.Series(track.source.filed[track.positions], track.days.astype("datetime64[us]"))
        for track in series.read
        if track.source.filed is not None
    ]
    if not parts:
        return pd.Series(index=pd.DatetimeIndex([]), dtype="datetime64[us]")
    return pd.concat(parts).astype("datetime64[us]").groupby(level=0).max()


def _reports(series: Series, days: pd.DataFrame) -> pd.DataFrame:
    """One row for each report, from a terminal's download that repeats it on every day.

    Bloomberg shows a report from its period's last working day, weeks before it was published.
    """
    amounts = days[["assets", "liabilities", "book_equity"]].fillna(0)
    rows = days[amounts.ne(amounts.shift()).any(axis=1)].copy()
    if 2 * len(rows) > len(days):
        raise InputError(
            f"{series.name}'s balance sheet changes from day to day, as interpolated figures do; "
            "they would leak the next report. Supply one row for each report"
        )
    seen = rows.index
    month_end = seen + pd.offsets.MonthEnd(0)
    at_end = month_end - seen < _NEAR
    at_end[0] &= month_end[0].is_quarter_end
    ends = month_end.where(at_end, seen - pd.offsets.QuarterEnd())
    lagged = ends + pd.Timedelta(days=series.job.inputs.reporting_lag_days)
    rows["available_on"] = rows["available_on"].fillna(
        pd.Series(seen, seen).where((seen > lagged) & (seen > seen[0]))
    )
    series.job.drop("that repeat the last report", series.name, len(days) - len(rows))
    series.job.note("balance sheets repeated daily are dated by the period in which they changed")
    # Of two in one period the later is a revision, unless the first is where the file starts.
    rows = rows.set_axis(ends)
    rows = rows.iloc[1:] if len(rows) > 1 and ends[0] == ends[1] else rows
    return rows[~rows.index.duplicated()]
