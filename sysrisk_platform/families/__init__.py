"""The registry of measure families. Each is a module here, with a `FAMILY`, loaded on first use."""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sysrisk_platform.engine.family import Family
    from sysrisk_platform.settings import FamilySections

FAMILY_NAMES = (
    "srisk",
    "srisk_bayes",
    "covar",
    "mscovar",
    "regimes",
    "tail",
    "default",
    "connectedness",
    "indices",
    "joint_default",
    "cross_section",
    "liquidity",
    "bubbles",
)


def load_family(name: str) -> "Family":
    return import_module(f"{__name__}.{name}").FAMILY


def all_families() -> list["Family"]:
    return [load_family(name) for name in FAMILY_NAMES]


def family_sections() -> "FamilySections":
    return {name: partial(lambda name: load_family(name).settings, name) for name in FAMILY_NAMES}
