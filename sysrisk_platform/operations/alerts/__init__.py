"""Alerts: each event that a rule catches is stored once, and sent until it has arrived."""

from collections.abc import Sequence

import pandas as pd

from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.operations.tables import ALERTS
from sysrisk_platform.settings.operations import AlertSettings
from sysrisk_platform.store.arrow import utc_now
from sysrisk_platform.store.live import shared_connection
from sysrisk_platform.workspace import Workspace

from .delivery import deliver
from .events import DATED_KINDS, Event, events_of, require_known_measures

__all__ = ["deliver", "raise_alerts", "require_known_measures"]


def raise_alerts(workspace: Workspace, failures: Sequence[str] | None = None) -> list[str]:
    """Store the new events and clear those that have passed. Returns the new ones' messages.

    `failures` are why a run has just failed; None, if no run has ended, keeps the earlier ones.
    """
    settings, store = workspace.settings[AlertSettings], workspace.store
    with store.lock:
        rows = store.read(ALERTS).to_dict("records")
        holding: dict[tuple[object, ...], tuple[str, str, Event]] = {}
        if settings.rules:
            with shared_connection(store, CATALOG) as database:
                for name, rule in settings.rules.items():
                    for event in events_of(rule, database, workspace, failures or ()):
                        key = _identity(name, rule.kind, event.subject, event.date)
                        holding[key] = name, rule.kind, event
        now = utc_now().replace(microsecond=0)
        for row in rows:
            key = _identity(row["rule"], row["kind"], row["subject"], row["date"])
            is_open = pd.isna(row["cleared_at"])
            still_holds = (is_open or row["kind"] in DATED_KINDS) and holding.pop(key, None)
            if is_open and not still_holds and (row["kind"] != "run" or failures is not None):
                row["cleared_at"] = now
        new = [
            {
                "id": len(rows) + position,
                "raised_at": now,
                "rule": name,
                "kind": kind,
                **event._asdict(),
                "undelivered": " ".join(settings.send_to) or None,
            }
            for position, (name, kind, event) in enumerate(holding.values(), 1)
        ]
        alerts = pd.DataFrame(rows + new, columns=ALERTS.column_names)
        store.write({ALERTS: alerts.assign(date=pd.to_datetime(alerts["date"]))})
    return [event.message for _, _, event in holding.values()]


def _identity(rule: str, kind: str, subject: str, day: object) -> tuple[object, ...]:
    """A jump happens on a day; the other kinds are states, one event for as long as they last."""
    return rule, kind, subject, pd.Timestamp(day) if kind in DATED_KINDS else None
