"""Requests that are paced, timed out and retried."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Self, TypeVar

import httpx
import tenacity

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings.sources import SourceSettings

_T = TypeVar("_T")

_LARGEST_REPLY = 200 * 2**20
_TIMEOUTS_PER_REPLY = 10
_WORTH_RETRYING = (408, 425, 429)
_SILENCE = "no answer within"
_NO_SUCH_SERIES = (400, 404, 410)


@dataclass(frozen=True)
class Download(Reading):
    missing: list[str] = field(default_factory=list)
    """Why each of the series that the source lacks is not among the rows."""


class MissingError(SysriskError):
    """The source works, but lacks one series."""


class PassingError(Exception):
    """A failure that the next try may not meet. With a `remedy`, it concerns one series only."""

    def __init__(self, cause: str, retry_after: float = 0, remedy: str = "") -> None:
        super().__init__(cause)
        self.retry_after, self.remedy = retry_after, remedy


def fetch_each(names: Iterable[str], fetch: Callable[[str], _T]) -> tuple[dict[str, _T], list[str]]:
    """What the source has, and why not the rest: a delisted bank must not hold up the others.

    Any other failure ends the fetch, or a throttled server would leave half the banks a day behind.
    """
    found, missing = {}, []
    for name in names:
        try:
            found[name] = fetch(name)
        except MissingError as error:
            missing.append(str(error))
    if not found:
        rest = f" The other {len(missing) - 1} failed too." if missing[1:] else ""
        raise SysriskError(missing[0] + rest)
    return found, missing


def with_retries(work: Callable[[], _T], what: str, settings: SourceSettings) -> _T:
    """Repeat work that raises PassingError, waiting ever longer, and as long as a server asks."""
    backoff = tenacity.wait_exponential(settings.backoff_seconds, settings.max_wait_seconds)

    def wait(state: tenacity.RetryCallState) -> float:
        error = state.outcome and state.outcome.exception()
        asked = error.retry_after if isinstance(error, PassingError) else 0
        if asked > settings.max_wait_seconds:
            raise SysriskError(
                f"{what}: {error}, and it asks for a pause of {asked:,.0f} s. Stored data is "
                "unchanged; fetch again after that, or raise `sources.max_wait_seconds`."
            ) from None
        return max(asked, backoff(state))

    retrying = tenacity.Retrying(
        sleep=time.sleep,
        stop=tenacity.stop_after_attempt(settings.attempts),
        wait=wait,
        retry=tenacity.retry_if_exception_type(PassingError),
        reraise=True,
    )
    try:
        return retrying(work)
    except PassingError as error:
        tries = "once" if settings.attempts == 1 else f"{settings.attempts} times"
        if error.remedy:
            raise MissingError(f"{what}: {error} (tried {tries}). {error.remedy}") from None
        raise SysriskError(
            f"{what}: {error} (tried {tries}). Stored data is unchanged; fetch again later."
        ) from None


class Downloader:
    """One source's requests, at least `pause` seconds apart. `secret` shows in no log or error."""

    def __init__(
        self, settings: SourceSettings, pause: float = 0, contact: str = "", secret: str = ""
    ) -> None:
        self._settings, self._pause, self._secret = settings, pause, secret
        self._next_request = 0.0
        try:
            self._client = httpx.Client(
                timeout=settings.timeout_seconds,
                headers={"User-Agent": contact or "sysrisk-platform"},
                follow_redirects=True,
                event_hooks={"request": [self._wait_for_turn]},
            )
        except (ImportError, ValueError, OSError) as error:
            raise SysriskError(f"check the proxy and certificate variables: {error}") from None

    def __enter__(self) -> Self:
        logging.getLogger("httpx").addFilter(self._is_safe_to_log)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("httpx").removeFilter(self._is_safe_to_log)
        self._client.close()

    def get(
        self,
        what: str,
        url: str,
        parse: Callable[[bytes], _T],
        *,
        query: Mapping[str, str] | None = None,
        remedy: str,
        if_silent: str = "",
    ) -> _T:
        """`parse` raises PassingError at a broken body.

        `remedy` is for a lasting refusal, and `if_silent` for a server that never answers.
        """

        def attempt() -> _T:
            status, headers, body = self._request(url, query)
            answer = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
            if status in _WORTH_RETRYING or status >= 500:
                raise PassingError(answer, _seconds(headers.get("Retry-After", "")))
            if status != httpx.codes.OK:
                refusal = MissingError if status in _NO_SUCH_SERIES else SysriskError
                raise refusal(f"{what}: {answer}. {remedy}")
            start = body[:200].removeprefix(b"\xef\xbb\xbf").lstrip()
            if not start:
                raise PassingError("the reply is empty")
            if start.startswith(b"<"):
                raise PassingError("the reply is a web page, not data")
            return parse(body)

        try:
            return with_retries(attempt, what, self._settings)
        except SysriskError as error:
            kind, message = type(error), str(error)
            message += f" {if_silent}" if if_silent and _SILENCE in message else ""
        # Raised out here, so that it carries no earlier error with the full address in it.
        raise kind(message.replace(self._secret, "***") if self._secret else message)

    def _request(
        self, url: str, query: Mapping[str, str] | None
    ) -> tuple[int, httpx.Headers, bytes]:
        deadline = time.monotonic() + self._pause
        deadline += _TIMEOUTS_PER_REPLY * self._settings.timeout_seconds
        body = bytearray()
        try:
            with self._client.stream("GET", url, params=query) as reply:
                for chunk in reply.iter_bytes() if reply.is_success else ():
                    body += chunk
                    if len(body) > _LARGEST_REPLY:
                        raise SysriskError(f"{url} sends over {_LARGEST_REPLY >> 20} MB; check it")
                    if time.monotonic() > deadline:
                        raise PassingError("the reply is too slow")
                return reply.status_code, reply.headers, bytes(body)
        except httpx.TimeoutException:
            raise PassingError(f"{_SILENCE} {self._settings.timeout_seconds:g} s") from None
        except httpx.ConnectError as error:
            raise PassingError(f"cannot connect to {httpx.URL(url).host}: {error}") from None
        except httpx.RequestError as error:
            raise PassingError(f"the reply broke off: {error}") from None
        except httpx.InvalidURL as error:
            raise SysriskError(f"{url} is no valid address: {error}") from None

    def _wait_for_turn(self, _: httpx.Request) -> None:
        if (early := self._next_request - time.monotonic()) > 0:
            time.sleep(early)
        self._next_request = time.monotonic() + self._pause

    def _is_safe_to_log(self, record: logging.LogRecord) -> bool:
        return not self._secret or self._secret not in record.getMessage()


def json_object(body: bytes, required: str) -> dict[str, Any]:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        raise PassingError("the reply is not complete JSON") from None
    if not isinstance(document, dict) or required not in document:
        raise PassingError(f"the reply holds no {required}")
    return document


def _seconds(retry_after: str) -> float:
    """The header holds seconds or a date; anything else asks for no pause."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        until = parsedate_to_datetime(retry_after)
    except ValueError:
        return 0
    return (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
