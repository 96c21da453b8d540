"""What a file reader or a live source hands over for checking and storing."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Reading:
    """Rows from one file or one download. They are stored together or not at all."""

    source: str
    tables: dict[str, pd.DataFrame]
    """Rows by input table name, with the declared columns, in our units; dates are datetime64."""
    notes: list[str] = field(default_factory=list)
    """What was understood: formats, conversions, rows dropped and why."""
    merge: Literal["update", "replace"] = "update"
    """`update` overwrites matching keys; `replace` first drops each series from its new start."""
    digest: str | None = None
    """SHA-256 of the file that the rows came from."""
    correction: bool = False
    """Replace just the values given: rescale no others, even if the file was stored before."""
    confirmed: bool = False
    """The user has agreed to it, even if it turns a bank into an index."""
