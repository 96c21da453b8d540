"""Stand-ins for the live services: a server on loopback, their replies, and yfinance."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd

NEW_YORK = "America/New_York"


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    silent_for: float = 0


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        name = query.get("id") or query.get("series_id") or unquote(url.path).rpartition("/")[2]
        request = SimpleNamespace(name=name, path=url.path, query=query, headers=self.headers)
        self.server.requests.append(request)
        reply = self.server.replies.get(name, Reply(status=404))
        if isinstance(reply, list):
            reply = reply.pop(0) if reply[1:] else reply[0]
        reply = Reply(reply) if isinstance(reply, bytes) else reply
        if reply.silent_for:
            self.server.closing.wait(reply.silent_for)
            return
        self.send_response(reply.status)
        for header, value in {"Content-Length": len(reply.body), **reply.headers}.items():
            self.send_header(header, str(value))
        self.end_headers()
        self.wfile.write(reply.body)

    do_CONNECT = do_POST = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """`replies` go by series code or last part of the path; of a list, the last one repeats."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.replies, server.requests, server.closing = {}, [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


def fred_csv(code, values, missing="", heading="observation_date"):
    lines = values.rename(code).to_csv(index_label=heading, na_rep=missing, lineterminator="\n")
    return lines.encode()


def fred_json(values, **changed):
    rows = [{"date": str(d.date()), "value": str(v).replace("nan", ".")} for d, v in values.items()]
    return json.dumps({"count": len(rows), "observations": rows, **changed}).encode()


def company_facts(cik, ends, liabilities=500_000, equity=50_000, shares=1_000, stated=True):
    """Amounts in millions. Each period is filed after 35 days, and restated in the next filing."""

    def reports(millions, counted_after=0, copies=((35, 1), (126, 1.001))):
        return [
            {
                "end": str((end + pd.Timedelta(days=counted_after)).date()),
                "val": round(amount * 1e6 * restated),
                "filed": str((end + pd.Timedelta(days=lag)).date()),
            }
            for lag, restated in copies[::-1]
            for end, amount in zip(ends, np.broadcast_to(millions, len(ends)), strict=True)
        ]

    amounts = {"Assets": liabilities + equity, "StockholdersEquity": equity}
    amounts |= {"Liabilities": liabilities} if stated else {}
    facts = {"us-gaap": {name: {"units": {"USD": reports(v)}} for name, v in amounts.items()}}
    if shares is not None:
        counts = {"units": {"shares": reports(shares, 30, [(35, 1)])}}
        facts["dei"] = {"EntityCommonStockSharesOutstanding": counts}
    return json.dumps({"cik": cik, "facts": facts}).encode()


def yahoo_history(traded, dividends=None, splits=None):
    """Traded closes as Yahoo restates them, in single precision. Dividends are yields."""
    splits = pd.Series(splits, dtype=float).reindex(traded.index, fill_value=1.0)
    paid = 1 - pd.Series(dividends, dtype=float).reindex(traded.index, fill_value=0.0)
    close = traded / splits[::-1].cumprod().shift(fill_value=1.0)
    adjusted = close * paid[::-1].cumprod().shift(fill_value=1.0)
    rows = pd.DataFrame({"Close": close, "Adj Close": adjusted}).astype("float32").astype(float)
    rows = rows.assign(
        **{"Volume": (1e6 * traded / close).round(), "Stock Splits": splits.where(splits != 1, 0.0)}
    )
    return rows.tz_localize(NEW_YORK).rename_axis("Date")


def yahoo_chart(history):
    """The same, as Yahoo's server sends it to yfinance."""
    times = (history.index + pd.Timedelta(hours=9.5)).as_unit("s").asi8.tolist()
    session = {"timezone": "EST", "gmtoffset": -18000, "start": times[-1], "end": times[-1] + 23400}
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": NEW_YORK,
        "validRanges": ["1d"],
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session),
    }
    quote = dict.fromkeys(("open", "high", "low", "close"), history["Close"].tolist())
    splits = {
        time: {"date": time, "numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
        for time, ratio in zip(times, history["Stock Splits"], strict=True)
        if ratio
    }
    result = {
        "meta": meta,
        "timestamp": times,
        "events": {"splits": splits} if splits else {},
        "indicators": {
            "quote": [{**quote, "volume": history["Volume"].tolist()}],
            "adjclose": [{"adjclose": history["Adj Close"].tolist()}],
        },
    }
    return json.dumps({"chart": {"result": [result], "error": None}}).encode()


class FakeYfinance:
    """`replies` holds frames or errors by symbol; of a list, the last one repeats."""

    class exceptions:
        class YFRateLimitError(Exception): ...

        class YFTickerMissingError(Exception): ...

    def __init__(self):
        self.replies, self.facts = {}, {"currency": "USD"}
        self.config = SimpleNamespace(debug=SimpleNamespace(hide_exceptions=True))

    def Ticker(self, symbol, session=None):
        def history(start, auto_adjust, actions, timeout):
            reply = self.replies.get(symbol, self.exceptions.YFTickerMissingError("no timezone"))
            if isinstance(reply, list):
                reply = reply.pop(0) if reply[1:] else reply[0]
            if isinstance(reply, Exception):
                raise reply
            return reply[start:] if len(reply) else reply

        return SimpleNamespace(history=history, get_history_metadata=lambda: self.facts)
