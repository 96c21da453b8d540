"""Why a bank's figures are what they are, in a few plain lines."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import Headline, InputError, suggestion
from sysrisk_platform.engine.family import Family
from sysrisk_platform.evidence.headlines import all_headlines
from sysrisk_platform.report.formats import format_and_unit, money_unit, spelled
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import Workspace

from .catalog import CATALOG

_STANDING = """
    CREATE TABLE standing AS WITH recent AS (
        SELECT *, rank() OVER (PARTITION BY measure, date ORDER BY riskiness DESC) AS rank,
            count(*) OVER (PARTITION BY measure, date) AS n_banks
        FROM headlines WHERE date <= $day AND date > $day::DATE - 100
    )
    SELECT *, lag(date) OVER own AS previous_date, lag(value) OVER own AS previous
    FROM recent WHERE bank = $bank WINDOW own AS (PARTITION BY measure ORDER BY date)
    QUALIFY date = max(date) OVER (PARTITION BY measure)"""
_INPUTS = """
    WITH used AS (
        (SELECT 'prices' AS table_name, 'price' AS field, date, price AS value, currency,
            'Price' AS label FROM prices WHERE ticker = $bank AND date <= $day
            ORDER BY date DESC LIMIT 1)
        UNION ALL (SELECT 'market_caps', 'market_cap', date, market_cap, currency,
            'Market cap, in millions,' FROM market_caps WHERE ticker = $bank AND date <= $day
            ORDER BY date DESC LIMIT 1)
        UNION ALL (SELECT 'balance_sheets', 'liabilities', period_end, liabilities, currency,
            'Liabilities, in millions and known since ' || available_on || ','
            FROM balance_sheets WHERE ticker = $bank AND available_on <= $day
            ORDER BY period_end DESC LIMIT 1)
        UNION ALL (SELECT 'cds_spreads', 'spread_bp', date, spread_bp, NULL,
            'CDS spread, in basis points,' FROM cds_spreads WHERE ticker = $bank AND date <= $day
            ORDER BY date DESC LIMIT 1)
    )
    SELECT label, date, value, currency, max(id) AS id, arg_max(source, id) AS source
    FROM used LEFT JOIN (
        FROM input_changes JOIN ingests ON id = ingest_id WHERE name = $bank AND NOT undone
    ) USING (table_name, field, date) GROUP BY ALL ORDER BY label DESC"""
_FITS = """
    SELECT model, status, reason, n_obs, window_start FROM fits
    WHERE family = $family AND bank = $bank AND window_start <= $day
    QUALIFY window_start = max(window_start) OVER () ORDER BY model"""
_STALE = """
    SELECT reason FROM stale_partitions WHERE family = $family AND bank IN ($bank, '(system)')
    AND $day BETWEEN window_start AND window_end LIMIT 1"""
_SAID = """
    SELECT published_at, value FROM published_headlines
    WHERE (date, bank, measure) = ($day, $bank, $measure) AND value IS NOT NULL ORDER BY 1"""
# Entries since a time that touched this bank or an index, in rows that were known by the day.
_REVISIONS = """
    SELECT DISTINCT id, source, undone FROM ingests JOIN input_changes ON id = ingest_id
    WHERE coalesce(undone_at, ingested_at) >= date_trunc('second', $since::TIMESTAMP)
    AND NOT (undone AND ingested_at > $since) AND coalesce(date <= $day, true)
    AND (change <> 'added' OR undone OR ingested_at > $since)
    AND (name = $bank OR name NOT IN (SELECT ticker FROM banks)) ORDER BY id"""


class _Explanation:
    def __init__(self, database: DuckDBPyConnection, bank: str, day: date, currency: str) -> None:
        self._database, self._bank = database, bank
        database.execute(_STANDING, {"bank": bank, "day": day})
        self._figures = {row["measure"]: row for row in self._rows("FROM standing", day)}
        sizes = self._rows("SELECT median(liabilities) AS size FROM balance_sheets", day)
        self._money = money_unit(sizes[0]["size"], currency)

    def _rows(self, sql: str, day: date, **more: Any) -> list[dict[str, Any]]:
        given = {"bank": self._bank, "day": day, **more}
        used = {name: value for name, value in given.items() if f"${name}" in sql}
        return self._database.sql(sql, params=used or None).to_arrow_table().to_pylist()

    def _spelled(self, headline: Headline, value: float) -> str:
        return spelled(value, format_and_unit(headline.unit)[0], self._money)

    def _standing(self, headline: Headline) -> str:
        row = self._figures[headline.name]
        doubts = [row["mark"], not row["converged"] and "its fit did not converge"]
        return (
            f"{headline.label} {self._spelled(headline, row['value'])} on {row['date']}, rank "
            f"{row['rank']} of {row['n_banks']}" + "".join(f"; {d}" for d in doubts if d)
        )

    def lines(self) -> Iterator[str]:
        known = [(f, h) for f, h in all_headlines() if h.name in self._figures and not h.failure]
        family, lead = (
            known[0]
            if known
            else next(entry for entry in all_headlines() if entry[1].name in self._figures)
        )
        day = self._figures[lead.name]["date"]
        yield f"{self._bank}: {self._standing(lead)}. {lead.meaning}"
        for row in self._rows(_STALE, day, family=family.name):
            yield f"Stale: {row['reason']}; `sysrisk run` recomputes it."
        yield "Inputs"
        for row in self._rows(_INPUTS, day):
            amount = f"{row['value']:,.10g} {row['currency'] or ''}".strip()
            origin = f"; entry {row['id']}, {row['source']}" if row["id"] else ""
            yield f"  {row['label']} of {row['date']}: {amount}{origin}"
        fits = self._rows(_FITS, day, family=family.name)
        yield from ["Fit"] * bool(fits)
        for fit in fits:
            size = f" on {fit['n_obs']:,} observations" if fit["n_obs"] else ""
            reason = f" ({fit['reason']})" if fit["reason"] else ""
            yield f"  {fit['model']}{size} before {fit['window_start']}: {fit['status']}{reason}"
        yield "Change"
        yield from (f"  {line}" for line in self._change(family, lead, fits))
        yield f"  {self._revision(lead)}"
        yield from ["Other measures"] * (len(known) > 1)
        yield from (f"  {self._standing(headline)}" for _, headline in known[1:])

    def _change(self, family: Family, lead: Headline, fits: list[dict[str, Any]]) -> Iterator[str]:
        row = self._figures[lead.name]
        if row["previous"] is None:
            yield "It has no figure in the 100 days before."
            return
        change = self._signed(lead, row["value"] - row["previous"])
        before = self._spelled(lead, row["previous"])
        parts = self._rows(lead.parts, row["date"]) if lead.parts else []
        split = ", ".join(f"{k} {self._signed(lead, v)}" for p in parts for k, v in p.items())
        yield f"{change} from {before} on {row['previous_date']}{': ' * bool(split)}{split}."
        if fits and fits[0]["window_start"] > row["previous_date"]:
            yield f"The {family.name} models were refitted in between, which is part of the change."
        elif fits:
            yield "Both figures rest on the same fit."

    def _signed(self, headline: Headline, value: float) -> str:
        return ("-" if value < 0 else "+") + self._spelled(headline, abs(value))

    def _revision(self, lead: Headline) -> str:
        row = self._figures[lead.name]
        said = self._rows(_SAID, row["date"], measure=lead.name)
        if not said:
            return "It has not been published yet."
        first, when = said[0], f"{said[0]['published_at']:%Y-%m-%d %H:%M} UTC"
        if first["value"] == row["value"]:
            return f"It stands as first published, at {when}."
        causes = [
            f"{'undoing ' * entry['undone']}entry {entry['id']} ({entry['source']})"
            for entry in self._rows(_REVISIONS, row["date"], since=first["published_at"])
        ]
        cause = ", ".join(causes[-5:]) or "a change of settings, model or other banks' data"
        was = self._spelled(lead, first["value"])
        return f"It was first published as {was}, at {when}, and revised after {cause}."


def explain(workspace: Workspace, bank: str, day: date | None = None) -> list[str]:
    with connect_to_store(workspace.store, CATALOG) as database:
        last_days = dict(
            database.execute(
                "SELECT bank, max(date) FILTER (date <= ?) FROM headlines GROUP BY bank",
                [day or date.max],
            ).fetchall()
        )
        if not last_days:
            raise InputError("there are no results yet; `sysrisk run` computes them")
        if bank not in last_days:
            raise InputError(f"no results for '{bank}'; {suggestion(bank, sorted(last_days))}")
        if last_days[bank] is None:
            raise InputError(f"{bank} has no results on or before {day}")
        currency = workspace.settings.general.currency
        return list(_Explanation(database, bank, last_days[bank], currency).lines())
