"""The report: one HTML file with its data, styles and scripts inside."""

import base64
import gzip
import json
from datetime import date as Date
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from sysrisk_platform import __version__
from sysrisk_platform.report import bank_view, evidence_view, health_view, overview, system_view
from sysrisk_platform.report.figure import Section, evaluate
from sysrisk_platform.report.snapshot import Snapshot, take_snapshot
from sysrisk_platform.report.standing import family_standings, warnings
from sysrisk_platform.store.files import write_atomically
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace

_STATIC = files(__package__) / "static"
_SCRIPTS = ("common", "table", "charts", "cards", "srisk", "ranking", "overview", "app")
_BILLIONS_FROM = 10_000


def write_report(workspace: Workspace, path: Path, date: Date | None = None) -> None:
    """Write the page as it stands now, or as it would have stood at the close of `date`."""
    page = _render(report_data(workspace, date))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page.encode())


def report_data(workspace: Workspace, date: Date | None = None) -> dict[str, Any]:
    """Everything that the page shows."""
    with take_snapshot(workspace, date) as snapshot:
        families = family_standings(snapshot)
        views = {
            "overview": (Section("", overview.TILES), Section("", overview.HISTORIES)),
            "bank": bank_view.sections(),
            "system": system_view.SECTIONS,
            "evidence": evidence_view.sections(),
            "health": health_view.sections(past=date is not None),
        }
        return {
            "day": snapshot.day,
            "past": date is not None,
            "synthetic": workspace.synthetic,
            "money": _money(snapshot, workspace.settings.general.currency),
            "week_step": snapshot.week_step,
            "families": families,
            "warnings": list(warnings(snapshot, families)),
            "freshness": snapshot.rows(health_view.INPUTS),
            "crises": _crises(snapshot),
            **overview.overview_data(snapshot),
            "views": {
                view: [
                    {
                        "title": s.title,
                        "figures": [evaluate(f, snapshot) for f in s.figures],
                    }
                    for s in sections
                ]
                for view, sections in views.items()
            },
        }


def _money(snapshot: Snapshot, currency: str) -> dict[str, Any]:
    typical = snapshot.value("SELECT median(liabilities) FROM balance_sheets") or 0
    if typical >= _BILLIONS_FROM:
        return {"unit": f"{currency} bn", "millions": 1000}
    return {"unit": f"{currency} m", "millions": 1}


def _crises(snapshot: Snapshot) -> list[dict[str, Any]]:
    day = f"DATE '{snapshot.day or Date.min}'"
    return snapshot.rows(
        f'SELECT name, start_date AS start, least(end_date, {day}) AS "end" FROM crises '
        f"WHERE start_date <= {day} ORDER BY start_date, name"
    )


def _render(data: dict[str, Any]) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=str)
    # In base64, no name can close the script element that holds it.
    packed = base64.b64encode(gzip.compress(text.encode(), 2, mtime=0)).decode()
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(_read("page.html")).render(
        data,
        packed=packed,
        version=__version__,
        synthetic_notice=SYNTHETIC_NOTICE,
        style=_read("page.css"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
        script="\n".join(_read(f"{name}.js") for name in _SCRIPTS),
    )


def _read(name: str) -> str:
    return (_STATIC / name).read_text("utf-8")
