"""The registry of measure families. Each is a module here, with a `FAMILY`, loaded on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sysrisk_platform.engine.family import Family

FAMILY_NAMES = ("srisk", "srisk_bayes", "covar", "mscovar", "regimes", "tail", "default")


def load_family(name: str) -> "Family":
    return import_module(f"{__name__}.{name}").FAMILY


def all_families() -> list["Family"]:
    return [load_family(name) for name in FAMILY_NAMES]
