"""Sending alerts on. An address may hold a secret, so only its variable's name is ever shown."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
import pandas as pd
import tenacity
from filelock import FileLock

from sysrisk_platform.operations.tables import ALERTS
from sysrisk_platform.settings.operations import AlertSettings
from sysrisk_platform.workspace import Workspace

_SENT = ["id", "raised_at", "rule", "kind", "subject", "date", "value", "message"]


class _Undelivered(Exception):
    pass


class _Misconfigured(Exception):
    pass


def deliver(workspace: Workspace) -> list[str]:
    """Send each address what it lacks, as one message. Returns why that failed; it never raises."""
    settings, store, problems = workspace.settings[AlertSettings], workspace.store, []
    # Its own lock, so that a slow server holds up no other command, and nothing is sent twice.
    with FileLock(workspace.store_folder / ".alerts.lock"):
        for variable in settings.send_to:
            alerts = store.read(ALERTS)
            waiting = alerts[[variable in names for names in _addressees(alerts)]]
            if not len(waiting):
                continue
            try:
                _send_with_retries(os.environ.get(variable, ""), waiting, settings)
            except (_Undelivered, _Misconfigured) as cause:
                problems.append(
                    f"{len(waiting)} alerts did not reach ${variable}: {cause}. The next run "
                    "tries again."
                )
                continue
            with store.lock:
                alerts = store.read(ALERTS)
                sent = alerts["id"].isin(waiting["id"])
                alerts["undelivered"] = [
                    " ".join(n for n in names if not (was_sent and n == variable)) or None
                    for names, was_sent in zip(_addressees(alerts), sent, strict=True)
                ]
                store.write({ALERTS: alerts})
    return problems


def _addressees(alerts: pd.DataFrame) -> list[list[str]]:
    return [names.split() for names in alerts["undelivered"].fillna("")]


def _send_with_retries(address: str, alerts: pd.DataFrame, settings: AlertSettings) -> None:
    if "://" not in address:
        raise _Misconfigured("the variable is not set to an address")
    send = _post if address.startswith(("http://", "https://")) else _notify
    retrying = tenacity.Retrying(
        stop=tenacity.stop_after_attempt(settings.attempts),
        wait=tenacity.wait_exponential(settings.backoff_seconds),
        retry=tenacity.retry_if_exception_type(_Undelivered),
        reraise=True,
    )
    with _nothing_logged():
        retrying(send, address.strip(), alerts, settings.timeout_seconds)


@contextmanager
def _nothing_logged() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)


def _post(address: str, alerts: pd.DataFrame, timeout: float) -> None:
    """`text` is what chat services show."""
    rows = json.loads(alerts[_SENT].to_json(orient="records", date_format="iso", date_unit="s"))
    body = {"text": "\n".join(alerts["message"]), "alerts": rows}
    try:
        reply = httpx.post(address, json=body, timeout=timeout)
    except Exception as error:  # Whatever it is, its text may hold the address.
        raise _Undelivered(type(error).__name__) from None
    if not reply.is_success:
        raise _Undelivered(f"the server answered {reply.status_code}")


def _notify(address: str, alerts: pd.DataFrame, timeout: float) -> None:
    try:
        import apprise
    except ImportError:
        raise _Misconfigured("mail needs Apprise, the `alerts` extra") from None
    title = f"sysrisk: {len(alerts)} alert{'s' * (len(alerts) > 1)}"
    limits = f"{'&' if '?' in address else '?'}cto={timeout:g}&rto={timeout:g}"
    sender = apprise.Apprise()
    try:
        known = sender.add(address + limits)
        sent = known and sender.notify(title=title, body="\n".join(alerts["message"]))
    except Exception as error:  # As above.
        raise _Undelivered(type(error).__name__) from None
    if not known:
        raise _Misconfigured("Apprise does not understand the address")
    if not sent:
        raise _Undelivered("the server refused it, or did not answer")
