"""Formats that name their own columns: Parquet and JSON."""

import ast
import json
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import InputError

from . import limits
from .sheets import Cells, Sheet


def read_parquet(content: bytes) -> Sheet:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(content))
    facts = file.metadata
    limits.require_shape(facts.num_rows, facts.num_columns)
    unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    limits.require_size(unpacked, unpacked=True)
    return arrow_sheet(file.read(use_threads=False))


def arrow_sheet(table: pa.Table) -> Sheet:
    headers = [_levels(name) for name in table.column_names]
    depth = max(map(len, headers), default=1)
    return Sheet(
        [
            Cells.joined([Cells.of_values([""] * (depth - len(header)) + header), _cells(column)])
            for header, column in zip(headers, table.columns, strict=True)
            if not pa.types.is_nested(column.type)
        ]
    )


def _levels(name: str) -> list[str]:
    """pandas writes a two-level column name as the text of a tuple, and its index under its own."""
    if name.startswith("__index_level_"):
        return [""]
    try:
        return [str(level) for level in ast.literal_eval(name)] if name[:2] == "('" else [name]
    except (ValueError, SyntaxError):
        return [name]


def _cells(column: pa.ChunkedArray) -> Cells:
    values = column.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    kind = values.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        numbers = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return Cells(pa.repeat("", len(values)), numbers)
    if pa.types.is_timestamp(kind):
        stamps = values.dictionary_encode()
        spelt = Cells.of_values(stamps.dictionary.to_pylist()).text
        return Cells(pc.take(spelt, stamps.indices).fill_null(""))
    return Cells.of_text(values.cast(pa.string()))


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error}); download it again") from None


def json_sheets(document: Any) -> list[Sheet]:
    if isinstance(document, dict) and "chart" in document:
        return _yahoo_charts(document["chart"])
    lists = document.values() if isinstance(document, dict) else [document]
    tables = [
        rows
        for rows in lists
        if isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)
    ]
    if len(tables) != 1:
        raise InputError(
            "this JSON is not a Yahoo chart, EDGAR company facts or one list of records; "
            "export the table as CSV"
        )
    names = dict.fromkeys(name for row in tables[0] for name in row)
    limits.require_shape(len(tables[0]), len(names))
    return [Sheet.of_columns([name, *(row.get(name) for row in tables[0])] for name in names)]


def _yahoo_charts(chart: Any) -> list[Sheet]:
    try:
        if chart.get("error"):
            raise InputError(f"it holds Yahoo's error in place of data: {chart['error']}")
        return [_yahoo_chart(result) for result in chart["result"]]
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, OverflowError) as error:
        raise InputError(
            f"this Yahoo chart is empty or incomplete ({error!r}); download it again"
        ) from None


def _yahoo_chart(result: dict[str, Any]) -> Sheet:
    meta, quotes = result["meta"], result["indicators"]
    zone: tzinfo
    try:
        zone = ZoneInfo(meta["exchangeTimezoneName"])
    except (KeyError, ZoneInfoNotFoundError):
        zone = timezone(timedelta(seconds=meta["gmtoffset"]))
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    days = [(epoch + timedelta(seconds=s)).astimezone(zone).date() for s in result["timestamp"]]
    columns = {"date": days, "symbol": [meta["symbol"]] * len(days)}
    columns["close"] = quotes["quote"][0]["close"]
    if volumes := quotes["quote"][0].get("volume"):
        columns["volume"] = volumes
    if currency := meta.get("currency"):
        columns["currency"] = [currency] * len(days)
    if "adjclose" in quotes:
        columns["adjclose"] = quotes["adjclose"][0]["adjclose"]
    if any(len(values) != len(days) for values in columns.values()):
        raise ValueError("its lists differ in length")

    session = meta.get("currentTradingPeriod", {}).get("regular", {})
    trading = session.get("start", 0) <= meta.get("regularMarketTime", -1) < session.get("end", 0)
    unfinished = [trading and stamp >= session["start"] for stamp in result["timestamp"]]
    return Sheet.of_columns(
        [name, *(v for v, skip in zip(values, unfinished, strict=True) if not skip)]
        for name, values in columns.items()
    )
