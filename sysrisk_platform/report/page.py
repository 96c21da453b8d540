"""The report: one HTML file with its data, styles and scripts inside."""

import base64
import gzip
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date as Date
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from statistics import median
from typing import Any

import jinja2
from pydantic_core import from_json, to_json

from sysrisk_platform import __version__
from sysrisk_platform.declarations import Catalog, Section
from sysrisk_platform.families import all_families
from sysrisk_platform.settings.core import ComputeSettings
from sysrisk_platform.store.files import write_atomically
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace

from . import bank_view, evidence_view, health_view
from .encoding import evaluate
from .formats import money_unit
from .notices import notices
from .overview import overview_data
from .snapshot import Snapshot, take_snapshot
from .standing import family_standings
from .stress import system_stress
from .watch import watch_list

_STATIC = files(__package__) / "static"
_SCRIPTS = (
    "common",
    "table",
    "charts",
    "drawings",
    "cards",
    "ranking",
    "brief",
    "overview",
    "bank",
)
_QUERIES_AT_ONCE = 3
_VIEWS = ("overview", "bank", "system", "evidence", "health")


def write_report(
    workspace: Workspace,
    catalog: Catalog,
    path: Path,
    date: Date | None = None,
    published_at: datetime | None = None,
    *,
    stored_evidence: bool = False,
) -> None:
    """Write the page as it stands now, as it would have stood on `date`, or as it was published.

    With `stored_evidence`, the caller knows that the stored backtests are of these results.
    """
    page = _render(report_data(workspace, catalog, date, published_at, stored_evidence))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page.encode())


def report_data(
    workspace: Workspace,
    catalog: Catalog,
    date: Date | None = None,
    published_at: datetime | None = None,
    stored_evidence: bool = False,
) -> dict[str, Any]:
    """Everything that the page shows."""
    settings = workspace.settings
    with take_snapshot(workspace, catalog, date, published_at, stored_evidence) as snapshot:
        families = family_standings(snapshot, settings[ComputeSettings].families)
        card = snapshot.rows("FROM report_card")
        failing = {row["measure"]: row["reason"] for row in card if row["verdict"] == "fails"}
        overview = overview_data(snapshot, failing)
        sizes = [bank["liabilities"] for bank in overview["banks"] if bank["liabilities"]]
        money = money_unit(median(sizes or [0]), settings.general.currency)
        return {
            "day": snapshot.day,
            "past": bool(date or published_at),
            "since": snapshot.since,
            "since_publication": snapshot.since_publication,
            "synthetic": workspace.synthetic,
            "money": money,
            "week_step": snapshot.week_step,
            "families": families,
            "notices": [n._asdict() for n in notices(snapshot, families, overview["ranking"])],
            "freshness": [] if published_at else snapshot.rows(health_view.INPUTS),
            "crises": _crises(snapshot),
            "card": card,
            "stress": system_stress(snapshot, failing),
            "watch": watch_list(snapshot, overview, money),
            **overview,
            "views": _views(snapshot),
        }


def _sections(snapshot: Snapshot) -> Iterator[tuple[str | None, Section]]:
    """Each with its family. Those of one view and title are shown as one."""
    declared = [
        (f.name, s) for f in all_families() if not snapshot.published_at for s in f.sections
    ]
    yield None, bank_view.CONSENSUS
    yield from (entry for entry in declared if not entry[1].title)
    for family in all_families():
        histories = tuple(map(bank_view.history_of, family.headlines))
        yield family.name, Section("bank", "Each measure's history", histories)
    if not snapshot.published_at:
        yield from ((None, section) for section in evidence_view.SECTIONS)
        yield from (entry for entry in declared if entry[1].title)
        health = health_view.sections(past=snapshot.requested is not None)
        yield from ((None, section) for section in (bank_view.FITS, *health))


def _views(snapshot: Snapshot) -> dict[str, list[dict[str, Any]]]:
    views: dict[str, dict[str, list]] = {view: defaultdict(list) for view in _VIEWS}

    def figures_of(entry: tuple[str | None, Section]) -> list[dict[str, Any]]:
        with snapshot.database.cursor() as cursor:
            own = replace(snapshot, database=cursor)
            return [evaluate(figure, entry[0], own) for figure in entry[1].figures]

    # Most of these queries are too small to keep two cores busy.
    sections = list(_sections(snapshot))
    with ThreadPoolExecutor(_QUERIES_AT_ONCE) as pool:
        for (_, section), figures in zip(sections, pool.map(figures_of, sections), strict=True):
            views[section.view][section.title] += figures
    return {
        view: [{"title": title, "figures": figures} for title, figures in sections.items()]
        for view, sections in views.items()
    }


def _crises(snapshot: Snapshot) -> list[dict[str, Any]]:
    day = f"DATE '{snapshot.day or Date.min}'"
    return snapshot.rows(
        f'SELECT name, start_date AS start, least(end_date, {day}) AS "end" FROM crises '
        f"WHERE start_date <= {day} ORDER BY start_date, name"
    )


def _packed(data: Any) -> str:
    text = to_json(data, fallback=str)
    if b"NaN" in text or b"Infinity" in text:
        from_json(text, allow_inf_nan=False)  # Raises, unless those letters are part of a name.
    # In base64, no name can close the script element that holds it.
    return base64.b64encode(gzip.compress(text, 4, mtime=0)).decode()


def _render(data: dict[str, Any]) -> str:
    # A view is unpacked when it is first shown, so the first screen waits for no other.
    parts = {"report": {**data, "views": {}}, **data["views"]}
    packages = [
        family.add_on.package for family in all_families() if family.add_on and data["data"]
    ]
    add_ons = [(files(package) / "overview.js").read_text("utf-8") for package in packages]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(_read("page.html")).render(
        data,
        packed={name: _packed(part) for name, part in parts.items()},
        version=__version__,
        synthetic_notice=SYNTHETIC_NOTICE,
        style=_read("page.css"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
        script="\n".join([*(_read(f"{name}.js") for name in _SCRIPTS), *add_ons, _read("app.js")]),
    )


def _read(name: str) -> str:
    return (_STATIC / name).read_text("utf-8")
