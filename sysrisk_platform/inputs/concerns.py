"""What a user should hear before a reading is stored."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

_BANK_ONLY = {"market_caps": "market caps", "balance_sheets": "balance sheets"}
_MUCH_HISTORY = 20
_TELLING = {"price", "market_cap", "spread_bp", "liabilities"}
# Less is rounding, or a dividend.
_MATERIAL = 0.01


class Concern(NamedTuple):
    message: str
    needs_consent: bool


def concerns(
    stored: Mapping[str, pd.DataFrame], changes: Mapping[str, pd.DataFrame]
) -> Iterator[Concern]:
    """`changes` are the rows of `input_changes` that storing would make, by table."""
    for name in changes["market_indices"]["name"] if "market_indices" in changes else ():
        signs = [what for table, what in _BANK_ONLY.items() if name in {*stored[table]["ticker"]}]
        if signs or name in {*stored["prices"]["ticker"]}:
            has = f", with {' and '.join(signs)}," if signs else ""
            message = f"{name}{has} is stored as a bank. This makes it an index, with no results."
            yield Concern(message, needs_consent=bool(signs))
    for table, rows in changes.items():
        if cases := _rewritten(rows, stored[table]):
            listed = ", ".join(cases[:4]) + (f" and {len(cases) - 4} more" if cases[4:] else "")
            message = f"This rewrites much of the stored {table.replace('_', ' ')}: {listed}."
            yield Concern(message, needs_consent=False)


def _rewritten(changes: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    rows = changes[(changes["change"] == "updated") & changes["field"].isin(_TELLING)]
    if rows.empty:
        return []
    rows = rows[(rows["before"] > 0) & (rows["after"] > 0)].sort_values(["name", "date"])
    ratio = np.log(rows["after"] / rows["before"])
    if (rows["field"] == "price").all():
        ratio = ratio.groupby(rows["name"]).diff()  # A new scale leaves the returns alone.
    counts = (ratio.abs() > _MATERIAL).groupby(rows["name"]).sum()
    totals = stored["ticker"].value_counts().reindex(counts.index)
    much = (counts >= _MUCH_HISTORY) | ((counts > 4) & (2 * counts > totals))
    return [f"{n:,} of {name}'s {totals[name]:,} values" for name, n in counts[much].items()]
