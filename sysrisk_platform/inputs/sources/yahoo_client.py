"""One symbol's finished trading days, through yfinance."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import pandas as pd

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.settings.sources import SourceSettings

from .download import PassingError, with_retries

_COLUMNS = {"Close", "Adj Close", "Volume", "Stock Splits"}
# The closing auction, and quotes that Yahoo delays.
_SETTLING = pd.Timedelta(hours=1)
_DELISTED = (
    "If it is delisted or renamed, change `sources.yahoo`; its stored history stays either way."
)


class Quotes(NamedTuple):
    close: pd.Series
    """Adjusted for splits, but not for dividends."""
    adjusted: pd.Series
    splits: pd.Series
    """New shares for each old one, by the first day on the new basis."""
    currency: str | None
    shares_traded: pd.Series
    """On the basis of `close`."""


@contextmanager
def yahoo_client(sources: SourceSettings) -> Iterator[Callable[[str], Quotes]]:
    try:
        import yfinance
    except ImportError:
        raise SysriskError(
            "yfinance, the `yahoo` extra, is not installed; run `pip install yfinance`. Yahoo's "
            "data is for personal use only."
        ) from None
    assert sources.yahoo
    watched = _Watched(sources.yahoo.url)
    # One moment for all symbols, so that all of them end on the same day.
    once = partial(_quotes, yfinance, watched, sources, current_time())

    # Otherwise yfinance answers most failures with an empty frame.
    debug = yfinance.config.debug
    hidden, debug.hide_exceptions = debug.hide_exceptions, False
    try:
        yield lambda symbol: with_retries(partial(once, symbol), symbol, sources)
    finally:
        debug.hide_exceptions = hidden


def current_time() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def _quotes(
    yfinance: ModuleType,
    watched: "_Watched",
    sources: SourceSettings,
    now: pd.Timestamp,
    symbol: str,
) -> Quotes:
    assert sources.yahoo
    watched.statuses.clear()
    try:
        ticker = yfinance.Ticker(symbol, session=watched.session)
        rows = ticker.history(
            start=sources.yahoo.start.isoformat(),
            auto_adjust=False,
            actions=True,
            timeout=sources.timeout_seconds,
        )
        if not len(rows):
            raise PassingError("the reply is empty, as it is when Yahoo limits requests")
        facts = ticker.get_history_metadata()
    except PassingError:
        raise
    except yfinance.exceptions.YFRateLimitError:
        raise PassingError("Yahoo is limiting requests") from None
    except yfinance.exceptions.YFTickerMissingError as error:
        raise watched.missing(f"Yahoo has no prices: {error}") from None
    except Exception as error:  # yfinance passes on whatever its HTTP library or parsers raise.
        if getattr(getattr(error, "response", None), "status_code", None) == 404:
            raise watched.missing("Yahoo does not know this symbol") from None
        raise PassingError(f"yfinance failed with {type(error).__name__}: {error}") from None
    if absent := _COLUMNS - set(rows.columns):
        raise PassingError(f"the reply lacks {', '.join(sorted(absent))}")

    last_finished = _last_finished_day(now.tz_convert(rows.index.tz or "UTC"), facts)
    days = rows.index.tz_localize(None).normalize().as_unit("us").rename("date")
    rows = rows.set_axis(days)[~days.duplicated()].sort_index()
    # A split counts even on an unfinished day: the closes before it are already divided by it.
    splits = rows.loc[rows["Stock Splits"] > 0, "Stock Splits"]
    rows = rows[(rows.index <= last_finished) & (rows["Close"] > 0) & (rows["Adj Close"] > 0)]
    # Yahoo repeats the last close while trading is halted.
    rows = rows[(rows["Volume"] > 0) | (rows["Close"] != rows["Close"].shift())]
    if rows.empty:
        raise PassingError("the reply holds no finished trading day")
    close, adjusted = rows["Close"].astype(float), rows["Adj Close"].astype(float)
    return Quotes(close, adjusted, splits, facts.get("currency"), rows["Volume"].astype(float))


def _last_finished_day(local_time: pd.Timestamp, facts: Mapping[str, Any]) -> pd.Timestamp:
    today = local_time.tz_localize(None).normalize()
    closes = facts.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    closed = isinstance(closes, pd.Timestamp) and closes + _SETTLING <= local_time
    if closed and closes.date() == today.date():
        return today
    return today - pd.Timedelta(days=1)


class _Watched:
    """A session for yfinance that notes each answer's status, and can send requests to a mirror.

    yfinance has no setting for its addresses, and reports an outage as it does a delisting.
    """

    def __init__(self, mirror: str | None) -> None:
        self.statuses: list[int] = []
        if mirror:
            import requests

            self.session: Any = requests.Session()
        else:
            from curl_cffi import requests as browser

            self.session = browser.Session(impersonate="chrome")
        send = self.session.request

        def request(method: Any, url: Any, *arguments: Any, **options: Any) -> Any:
            if mirror:
                url = mirror.rstrip("/") + urlsplit(url)._replace(scheme="", netloc="").geturl()
            reply = send(method, url, *arguments, **options)
            if "/chart/" in url:
                self.statuses.append(reply.status_code)
            return reply

        self.session.request = request

    def missing(self, cause: str) -> PassingError:
        """That the symbol is unknown, unless the server's answers show an outage."""
        if failures := [s for s in self.statuses if s in (401, 403) or s >= 500]:
            return PassingError(f"the server answered {failures[-1]}, so Yahoo has an outage")
        return PassingError(cause, remedy=_DELISTED)
