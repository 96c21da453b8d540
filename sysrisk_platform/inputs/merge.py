"""Bringing a reading into the store: merged with what is there, checked, and committed whole."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from sysrisk_platform.inputs.quality import (
    Finding,
    check_across,
    check_input,
    conformed,
    failed_errors,
)
from sysrisk_platform.inputs.quality.tables import INPUT_CHECKS, INPUT_REFUSALS
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.sources.tables import SOURCE_TABLES
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.inputs.vintages import rescaling
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.store.schema import Table, integer
from sysrisk_platform.workspace import Workspace

_TABLES = {**INPUT_TABLES, **{table.name: table for table in SOURCE_TABLES}}
_QUOTES = ["price", "bid", "ask"]

_LAGS = Table(
    "_reporting_lags",
    "Every reporting lag that has stood in for a filing date. It is not published.",
    ("days",),
    (integer("days", "The lag."),),
)


@dataclass(frozen=True)
class Change:
    """What a reading did to one table, in rows. `unchanged` counts the reading's own rows only."""

    added: int
    updated: int
    removed: int
    unchanged: int
    total: int


@dataclass(frozen=True)
class Stored:
    """The outcome of a reading. With a `refusal`, no data was changed."""

    source: str
    refusal: str | None
    findings: list[Finding]
    changes: dict[str, Change] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """The reading's own, for callers that never see the reading."""
    new_warnings: list[str] = field(default_factory=list)
    """The failed warnings with their tables, less those that the stored data already had."""


def store_readings(workspace: Workspace, readings: Iterable[Reading]) -> Iterator[Stored]:
    """Store each by itself, but together those whose scales only fit each other."""
    mismatched = []
    for reading in readings:
        stored = store_reading(workspace, reading)
        if any(finding.check == "scales" for finding in failed_errors(stored.findings)):
            mismatched.append((reading, stored))
        else:
            yield stored
    if len(mismatched) > 1:
        parts = [reading for reading, _ in mismatched]
        if not (stored := _store(workspace, _joined(parts), [p.source for p in parts])).refusal:
            yield stored
            return
    yield from (stored for _, stored in mismatched)


def store_reading(workspace: Workspace, reading: Reading) -> Stored:
    """Store all of the reading's tables, or none."""
    stored = _store(workspace, reading, [reading.source])
    if stored.refusal:
        record_refusal(workspace, reading.source, stored.refusal)
    return stored


def _store(workspace: Workspace, reading: Reading, sources: list[str]) -> Stored:
    settings, store = workspace.settings, workspace.store
    # Errors are sought in the reading alone, so that a fault stored earlier blocks nothing.
    findings = [
        finding
        for name, rows in reading.tables.items()
        for finding in check_input(_TABLES[name], rows, settings, only="error")
    ]
    if failed_errors(findings):
        return _refused(reading, findings)
    incoming = {name: conformed(_TABLES[name], rows) for name, rows in reading.tables.items()}

    with store.lock:
        stored = store.read_all(_TABLES.values())
        lag = settings[InputSettings].reporting_lag_days
        lags = sorted({lag, *store.read(_LAGS)["days"]})
        merged = dict(stored)
        remarks: list[Finding] = []
        for name, new in incoming.items():
            table, old = _TABLES[name], stored[name]
            if name == "market_indices":
                new = _in_order_of_arrival(old, new)
            elif reading.merge == "replace":
                old = old[~old[table.key[-1]].isin(new[table.key[-1]].unique())]
            elif name == "prices":
                old, remarks = _rescaled(old, new)
                new = _with_stored_quotes(old, new)
            elif name == "balance_sheets":
                new = _with_stored_details(old, new, lag, lags)
            rows = pd.concat([old, new], ignore_index=True)
            merged[name] = rows.drop_duplicates(list(table.key), keep="last")
            findings += check_input(table, merged[name], settings, only="warning")

        sized = [incoming[name] for name in ("market_caps", "balance_sheets") if name in incoming]
        if incoming.keys() - {"macro", "crises", "market_indices"}:
            findings += check_across(merged, {t for rows in sized for t in rows["ticker"].unique()})
        if failed_errors(findings):
            return _refused(reading, findings)

        refusals, earlier = store.read(INPUT_REFUSALS), stored_findings(workspace)
        store.write(
            {
                **{_TABLES[name]: merged[name] for name in incoming},
                **({_LAGS: pd.DataFrame({"days": lags})} if "balance_sheets" in incoming else {}),
                INPUT_CHECKS: _latest([*earlier, *findings]),
                INPUT_REFUSALS: refusals[~refusals["source"].isin(sources)],
            }
        )
    changes = {n: _change(_TABLES[n], stored[n], incoming[n], merged[n]) for n in incoming}
    findings = remarks + _relevant(findings, incoming)
    warnings = [f"{f.table}: {f.message}" for f in findings if not f.passed and f not in earlier]
    return Stored(reading.source, None, findings, changes, reading.notes, warnings)


def record_refusal(workspace: Workspace, source: str, reason: str) -> None:
    """Note a refused file or download for `sysrisk status`, until that source is accepted."""
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    with workspace.store.lock:
        rows = workspace.store.read(INPUT_REFUSALS).set_index("source")
        rows.loc[source] = {"refused_at": now, "reason": reason}
        workspace.store.write({INPUT_REFUSALS: rows.reset_index()})


def stored_findings(workspace: Workspace) -> list[Finding]:
    """The latest outcome of every check on the stored inputs."""
    return [Finding(*row) for row in workspace.store.read(INPUT_CHECKS).itertuples(index=False)]


def _joined(readings: Sequence[Reading]) -> Reading:
    tables = {
        name: pd.concat(parts).drop_duplicates(list(table.key), keep="last")
        for name, table in _TABLES.items()
        if (parts := [conformed(table, r.tables[name]) for r in readings if name in r.tables])
    }
    return Reading(", ".join(reading.source for reading in readings), tables)


def _refused(reading: Reading, findings: list[Finding]) -> Stored:
    causes = (f"\n  {f.table}: {f.message}" for f in failed_errors(findings))
    reason = f"{reading.source} was refused, and nothing was stored:{''.join(causes)}"
    return Stored(reading.source, reason, findings)


def _relevant(findings: list[Finding], incoming: Mapping[str, pd.DataFrame]) -> list[Finding]:
    """Leave out what the comparisons say of tables that the reading has no bearing on."""
    tables = {*incoming, *(["balance_sheets"] if "market_caps" in incoming else [])}
    return [finding for finding in findings if finding.table in tables]


def _latest(findings: list[Finding]) -> pd.DataFrame:
    rows = pd.DataFrame([astuple(f) for f in findings], columns=INPUT_CHECKS.column_names)
    return rows.drop_duplicates(list(INPUT_CHECKS.key), keep="last")


def _in_order_of_arrival(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    later = new[~new["ticker"].isin(old["ticker"])].sort_values("position", kind="stable")
    return later.assign(position=max(old["position"], default=0) + 1 + np.arange(len(later)))


def _rescaled(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The stored prices on the new ones' scale, and a remark if any that stay were rescaled."""
    factors, cases = np.ones(len(old)), []
    prices, rows_of = old.set_index("date")["price"], old.groupby("ticker").indices
    for ticker, rows in new.groupby("ticker"):
        if ticker in rows_of:
            fresh = rows.set_index("date")["price"].sort_index()
            factor = rescaling(prices.iloc[rows_of[ticker]], fresh)
            factors[rows_of[ticker]] = factor
            staying = factor[(factor != 1) & ~factor.index.isin(fresh.index)]
            if len(staying):
                cases.append(f"{ticker} by {staying.iloc[0]:.6g} on {len(staying):,} days")
    old = old.assign(**{column: old[column] * factors for column in _QUOTES})
    if not cases:
        return old, []
    listed = "; ".join([*cases[:4], *([f"and {len(cases) - 4} more"] if cases[4:] else [])])
    message = (
        "The new prices are on another scale, as after a split or a dividend. Stored prices that "
        f"they do not cover were multiplied to match, so their returns stay as they were: {listed}."
    )
    return old, [Finding("prices", "vintage", "warning", False, message)]


def _with_stored_quotes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    was = new[["date", "ticker"]].merge(old, how="left")
    fits = np.isclose(new["price"], was["price"], rtol=1e-3, atol=0)
    fits |= new["price"].between(was["bid"], was["ask"])
    kept = fits & new["bid"].isna() & new["ask"].isna()
    return new.assign(bid=new["bid"].mask(kept, was["bid"]), ask=new["ask"].mask(kept, was["ask"]))


def _with_stored_details(
    old: pd.DataFrame, new: pd.DataFrame, lag: int, lags: list[int]
) -> pd.DataFrame:
    """Keep a known filing date, and the other amounts of the same report, that `new` lacks."""
    was = new[["period_end", "ticker"]].merge(old, how="left")
    assumed = (new["available_on"] - new["period_end"]).dt.days == lag
    known = was["available_on"].notna()
    known &= ~(was["available_on"] - was["period_end"]).dt.days.isin(lags)
    # A period first seen beside a later one is a comparative; its own filing came earlier.
    latest_first = new.sort_values("period_end", ascending=False).groupby("ticker")
    next_filed = latest_first["available_on"].transform(lambda days: days.cummin().shift())
    comparative = new["available_on"] >= next_filed.reindex(new.index)
    keeps_date = (assumed & known) | (comparative & (was["available_on"] < new["available_on"]))
    same = np.isclose(new["liabilities"], was["liabilities"], rtol=0.01, atol=0)
    return new.assign(
        available_on=new["available_on"].mask(keeps_date, was["available_on"]),
        **{
            column: new[column].fillna(was[column].where(same))
            for column in ("assets", "book_equity", "separate_accounts")
        },
    )


def _change(table: Table, old: pd.DataFrame, new: pd.DataFrame, merged: pd.DataFrame) -> Change:
    key = list(table.key)
    both = merged.merge(old, on=key, suffixes=("", " before"))
    same = np.ones(len(both), bool)
    for column in set(table.column_names) - set(key):
        now, before = both[column], both[f"{column} before"]
        same &= ((now == before) | (now.isna() & before.isna())).to_numpy()
    return Change(
        added=len(merged) - len(both),
        updated=int((~same).sum()),
        removed=len(old) - len(both),
        unchanged=len(both.loc[same, key].merge(new[key])),
        total=len(merged),
    )
