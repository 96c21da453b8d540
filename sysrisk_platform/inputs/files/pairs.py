"""Long tables of exchange rates, whose currency columns together name each series."""

from dataclasses import replace

import pyarrow as pa

from .job import Job
from .sheets import Cells, Sheet
from .vocabulary import key, words

_BASE = words("base, base currency, from currency")
_QUOTE = words("quote, quote currency, to currency, target, target currency, currency, ccy")
_RATE = words("rate, exchange rate, fx rate, fx")


def with_named_pairs(sheet: Sheet, job: Job) -> Sheet:
    """`base` and `quote`, or `currency` alone, become one column of tickers."""
    if job.options.kind not in (None, "fx"):
        return sheet
    for number, row in enumerate(sheet.top[:20]):
        keys = list(map(key, row))
        base, quote, rate = (
            next((column for column, word in enumerate(keys) if word in spellings), None)
            for spellings in (_BASE, _QUOTE, _RATE)
        )
        # The ECB's long files have a column of currencies too, but also a key that says more.
        if quote is None or "key" in keys:
            continue
        if job.options.kind is None and (base is None or rate is None):
            continue
        names = sheet.columns[quote].strings()
        if base is not None:
            bases = sheet.columns[base].strings()
            names = [own and f"{own} per {other}" for own, other in zip(names, bases, strict=True)]
        columns = list(sheet.columns)
        names[: number + 1] = [*[""] * number, "ticker"]
        columns[quote] = Cells(pa.array(names, pa.string()))
        if base is not None:
            columns[base] = Cells(pa.repeat("", sheet.height))
        return replace(sheet, columns=columns)
    return sheet
