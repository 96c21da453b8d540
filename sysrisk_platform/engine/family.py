"""What a family declares. Its assets, checks, settings and data dictionary follow from this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sysrisk_platform import declarations
from sysrisk_platform.declarations import (
    AddOn,
    Band,
    ExpectedLoss,
    Forecast,
    Gauge,
    Headline,
    Macro,
    Table,
    View,
)
from sysrisk_platform.settings.section import Section

from .history import History
from .panel import Signal

Status = Literal["ok", "unconverged", "skipped", "failed"]

SYSTEM = "(system)"
"""Stands in the `bank` column of rows about the whole system."""
MARKET_INDEX = "(market)"
"""Stands in the `bank` column of rows about the benchmark index."""


@dataclass(frozen=True)
class Fit:
    """One row of `fits`, and its rows of `parameters`."""

    model: str
    """Unique for a bank and window across the family's stages."""
    status: Status = "ok"
    reason: str | None = None
    """Required unless `ok`; on an `ok` fit it says how the model was reduced."""
    n_obs: int | None = None
    loglik: float | None = None
    r_hat: float | None = None
    ess: float | None = None
    estimates: Mapping[str, float] = field(default_factory=dict)
    std_errors: Mapping[str, float] = field(default_factory=dict)
    """By parameter name; one that is absent or not finite is stored as NULL."""
    bank: str | None = None
    """By default the partition's bank, or SYSTEM for a window's."""


@dataclass
class Output:
    """What one partition computed. It is stored whole or not at all."""

    fits: list[Fit] = field(default_factory=list)
    rows: dict[Table, Any] = field(default_factory=dict)
    """A DataFrame, a dict of arrays and scalars, or a list of either, for each table.

    `bank` and `window_start` are filled in when absent. NaN is NULL in a nullable column; anywhere
    else it fails the partition, as does a value out of range or a date outside the window.
    """
    state: dict[str, Any] = field(default_factory=dict)
    """Arrays, numbers and strings for later stages, which get them as arrays. Not published."""


@dataclass(frozen=True, eq=False)
class Stage:
    """One asset: a function from a partition's history to its rows.

    `compute` sees only what is declared here, and the fingerprint covers exactly that.
    """

    name: str
    """The asset key, such as `srisk_fit`."""
    description: str
    per: Literal["bank", "window"]
    """Partitioned by bank x window, or by window alone."""
    sees: Literal["past", "window"]
    """A fit's history ends the day before the window; a measure's runs through the window."""
    compute: Callable[[History], Output]
    """A module-level function. `Skip` and `DataError` skip the partition; other errors fail it."""
    reads: tuple[Signal, ...] = ()
    after: tuple["Stage", ...] = ()
    """Stages of this family or one that it `needs`, same window. If one was skipped, so is this
    partition, except that a window's stage just gets fewer banks from a bank's stage."""
    takes: tuple[Table, ...] = ()
    """Tables of the `after` stages whose rows this one needs."""
    tables: tuple[Table, ...] = ()
    """What it writes, besides `fits` and `parameters`."""
    settings: tuple[type[Section], ...] = ()
    ignores: tuple[str, ...] = ()
    """Keys of those sections that `compute` never uses, so changing them recomputes nothing."""
    version: int = 1
    """Raise it when the same inputs and settings would give other results."""


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    description: str
    settings: type[Section]
    stages: tuple[Stage, ...]
    """In an order in which they can run."""
    headlines: tuple[Headline, ...] = ()
    """The soundest first."""
    gauges: tuple[Gauge, ...] = ()
    views: tuple[View, ...] = ()
    macros: tuple[Macro, ...] = ()
    needs: tuple["Family", ...] = ()
    """The families, earlier in the registry, whose stages its own come `after`."""
    forecasts: tuple[Forecast, ...] = ()
    bands: tuple[Band, ...] = ()
    expected_losses: tuple[ExpectedLoss, ...] = ()
    yardsticks: tuple[Headline, ...] = ()
    """Plain figures that a measure should beat in the crisis test to be worth its trouble."""
    sections: tuple[declarations.Section, ...] = ()
    """Its figures in the report. Each headline's history is drawn without being declared."""
    add_on: AddOn | None = None
    warnings: tuple[str, ...] = ()
    """Queries that select sentences for the top of the report."""
    days_behind: int = 10
    """How far its latest result may lag the data without being late; this suits a weekly one."""

    @property
    def tables(self) -> tuple[Table, ...]:
        return tuple(dict.fromkeys(table for stage in self.stages for table in stage.tables))

    @property
    def measures(self) -> tuple[Headline | Gauge, ...]:
        return (*self.headlines, *self.gauges)

    @property
    def lineage(self) -> list["Family"]:
        """Every family that it rests on, and last itself."""
        return list(dict.fromkeys([*(f for needed in self.needs for f in needed.lineage), self]))

    def owner_of(self, stage: Stage) -> "Family":
        return next((family for family in self.lineage if stage in family.stages), self)


def stages_for(families: Iterable[Family]) -> list[tuple[Family, Stage]]:
    """Their stages and those of other families that they need, in an order that can run."""
    ordered: dict[Stage, Family] = {}

    def visit(family: Family, stage: Stage) -> None:
        for parent in stage.after:
            visit(family, parent)
        ordered.setdefault(stage, family.owner_of(stage))

    for family in families:
        for stage in family.stages:
            visit(family, stage)
    return [(family, stage) for stage, family in ordered.items()]


def by_level(stages: Iterable[tuple[Family, Stage]]) -> list[list[tuple[Family, Stage]]]:
    """Groups of stages, each of which needs only those of earlier groups."""
    levels: dict[Stage, int] = {}
    groups: dict[int, list[tuple[Family, Stage]]] = {}
    for family, stage in stages:
        levels[stage] = max((levels[parent] + 1 for parent in stage.after), default=0)
        groups.setdefault(levels[stage], []).append((family, stage))
    return [groups[level] for level in sorted(groups)]
