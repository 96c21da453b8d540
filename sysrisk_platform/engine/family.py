"""What a family declares. Its assets, checks, settings and data dictionary follow from this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from sysrisk_platform.engine.panel import Signal
from sysrisk_platform.settings.section import Section
from sysrisk_platform.store.schema import Macro, Table, View

if TYPE_CHECKING:
    from sysrisk_platform.engine.history import History

Status = Literal["ok", "unconverged", "skipped", "failed"]
State = Mapping[str, np.ndarray]

SYSTEM = "(system)"
"""Stands in the `bank` column of rows about the whole system."""
MARKET_INDEX = "(market)"
"""Stands in the `bank` column of rows about the benchmark index."""


class Skip(Exception):
    """This partition cannot be computed. The message is a reason that a person can act on."""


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
    compute: Callable[["History"], Output]
    """A module-level function. `Skip` and `DataError` skip the partition; other errors fail it."""
    reads: tuple[Signal, ...] = ()
    after: tuple["Stage", ...] = ()
    """Earlier stages of the family, same window. If one was skipped, so is this partition, except
    that a window's stage just gets fewer banks from a bank's stage."""
    takes: tuple[Table, ...] = ()
    """Tables of the `after` stages whose rows this one needs."""
    tables: tuple[Table, ...] = ()
    """What it writes, besides `fits` and `parameters`."""
    settings: tuple[type[Section], ...] = ()
    ignores: tuple[str, ...] = ()
    """Keys of those sections that `compute` never uses, so changing them recomputes nothing."""
    version: int = 1
    """Raise it when the same inputs would give other results."""


@dataclass(frozen=True)
class Headline:
    """The number by which a family ranks banks."""

    name: str
    label: str
    unit: str
    meaning: str
    """One sentence for a reader who does not know the method."""
    sql: str
    """Selects `date`, `bank` and `value`, one row for each."""
    higher_is_riskier: bool = True


@dataclass(frozen=True)
class Family:
    name: str
    description: str
    settings: type[Section]
    stages: tuple[Stage, ...]
    """In an order in which they can run."""
    headlines: tuple[Headline, ...]
    views: tuple[View, ...] = ()
    macros: tuple[Macro, ...] = ()
