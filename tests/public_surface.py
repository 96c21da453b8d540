"""The names that programs may rely on. `python -m tests.public_surface` records additions."""

import inspect

import typer

import sysrisk_platform
from assets.graph import build_assets
from assets.partitions import Grid
from sysrisk_platform.cli import app
from sysrisk_platform.engine.panel import Panel
from sysrisk_platform.families import all_families, family_sections
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.template import sections
from tests.real_data import ROOT

RECORD = ROOT / "tests" / "compatibility" / "public_surface.txt"


def current():
    """Each public thing's members: columns, arguments, flags, keys."""
    assets = build_assets(all_families(), Grid.of(Panel({}, Settings())))
    surface = {"assets": sorted(key.to_user_string() for asset in assets for key in asset.keys)}
    for item in (*CATALOG.tables, *CATALOG.queries):
        surface[f"relation {item.name}"] = [column.name for column in item.columns]
    for name in sysrisk_platform.__all__:
        parameters = inspect.signature(getattr(sysrisk_platform, name)).parameters.values()
        surface[f"function {name}"] = [
            p.name if p.kind is p.KEYWORD_ONLY else f"{position}={p.name}"
            for position, p in enumerate(parameters)
        ]
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        surface[f"command {name}"] = [flag for flag in flags if flag.startswith("--")]
    for name, model in sections(family_sections()):
        surface[f"settings [{name}]"] = list(model.model_fields)
    return surface


def recorded():
    lines = (line.partition(":") for line in RECORD.read_text().splitlines())
    return {thing: members.split() for thing, _, members in lines}


def missing_from(surface, promised):
    return [
        (t, m) for t, members in promised.items() for m in members if m not in surface.get(t, ())
    ]


if __name__ == "__main__":
    surface = current()
    if lost := missing_from(surface, recorded()):
        raise SystemExit(f"these were promised and are gone: {lost}")
    RECORD.write_text("".join(f"{thing}: {' '.join(names)}\n" for thing, names in surface.items()))
