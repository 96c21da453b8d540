"""Damaged files give rows or a clear error: no traceback, no hang, and no flood of memory."""

import io
import json
import multiprocessing
import random
import resource

import pandas as pd
import psutil

from sysrisk_platform.declarations import InputError
from tests.inputs.files.samples import read, workbook
from tests.inputs.market_data import prices, walk
from tests.inputs.sources.services import company_facts, yahoo_chart, yahoo_history

_SECONDS, _SPARE_BYTES = 240, 4 << 30
_PIECES = [
    *("", " ", "\n", "\r", ",", ";", '"', "\t", "^", "|", "(", "%", "-", ".", "/", "\0", "é", "²"),
    *("1e999", "nan", "-0", "9" * 30, "0000", "date", "Close", "series", "assets 2022", "EUR"),
    *("2023-02-30", "Q5 2020", "31/12/99", "null", "[]", "{}", "Restated\n", "ticker", "GBp"),
]


def _samples():
    rows = prices(AAA=walk(1)[:6].round(2), BBB=walk(2)[:6].round(2))
    stata = io.BytesIO()
    rows.to_stata(stata, write_index=False, time_stamp=pd.Timestamp(2020, 1, 1))
    return {
        "long": rows.assign(volume=100, currency="GBp").to_csv(index=False).encode(),
        "wide": b"Title (EUR m)\n\nDate;A_Close;A_CDS;B_Close;B_CDS\n"
        b"13.03.2023;1,5;80;2,5;90\n14.03.2023;1,6;81;2,4;91\n15.03.2023;1,7;82;2,3;92\n",
        "across": b"In Billions,,\nZ,2021-12-31,2022-12-31\nTotal Assets,51,52\nTotal Equity,5,4\n",
        "years": b"name,Total assets 2022,Equity 2022,Total assets 2021\nA,52,4,51\nB,31,2,n.a.\n",
        "filing": b"RSSD9001^RSSD9999^BHCK2170^BHCK3210\n1^20221231^250^22\n2^20221231^91^7\n",
        "rates": b"Date,USD,JPY,GBP,\n2024-03-05,1.08,163.1,0.85,\n2024-03-04,1.09,N/A,0.86,\n",
        "banks": b"ticker,name,country,currency,calendar\nA,Al,SE,SEK,XSTO\nB,Bi,GB,GBp,XLON\n",
        "edgar": company_facts(1, pd.date_range("2012-03-31", periods=2, freq="QE")),
        "yahoo": yahoo_chart(yahoo_history(walk(1)[:4])).replace(
            b'"meta": {', b'"meta": {"symbol": "A", '
        ),
        "json": json.dumps(json.loads(rows.to_json(orient="records", date_format="iso"))).encode(),
        "stata": stata.getvalue(),
    }


def _damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 3, 10, 60])
        copied = content[(source := rng.randrange(len(content) + 1)) : source + 25]
        content = (
            content[:start] + rng.choice([rng.choice(_PIECES).encode(), copied]) + content[end:]
        )
    return content


def _as_workbook(content, rng):
    rows = [line.replace(";", ",").split(",") for line in content.decode("latin-1").splitlines()]
    cells = [
        [float(c) if c.isascii() and c.isdecimal() else c.lstrip("=") for c in row] for row in rows
    ]
    return workbook({rng.choice(["Sheet1", "Prices", "Assets", "CDS"]): cells})


def fuzz(seed, rounds):
    limit = psutil.Process().memory_info().vms + _SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    rng, faults, accepted = random.Random(seed), [], 0
    for name, sample in [*_samples().items()] * rounds:
        content = _damaged(sample, rng)
        if name in ("long", "wide", "across", "years") and rng.random() < 0.2:
            content = _as_workbook(content, rng)
        try:
            accepted += bool(read(content, rng.choice(["", "", "--name Z", "--as prices"])).tables)
        except InputError:
            pass
        except Exception as error:
            faults.append((repr(error), content))
    return accepted, faults


def test_damaged_files_give_rows_or_a_clear_error():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        accepted, faults = pool.apply_async(fuzz, (0, 100)).get(_SECONDS)
    assert faults == []
    assert accepted > 50
