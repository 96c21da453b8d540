"""Rows about pairs of banks, and about pairs of groups."""

from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.models.numerics import Floats

from ..pairs import kept_pairs


def _memberships(panel: Panel) -> pd.DataFrame:
    rows = panel.tables["bank_groups"]
    rows = rows[rows["bank"].isin(panel.banks)].sort_values("bank")
    columns = pd.MultiIndex.from_frame(rows[["bank", "group_name"]])
    return pd.DataFrame(1.0, index=panel.weeks, columns=columns)


MEMBERSHIPS = Signal("group_memberships", _memberships, False, ("bank_groups",))
"""A column of ones for each (bank, group), which puts the groups in a stage's fingerprint."""


def pair_rows(history: History, banks: pd.Index, column: str, values: Floats) -> dict[str, Any]:
    """From a matrix of bank x source, in which NaN is no row."""
    kept = kept_pairs(history, np.abs(values))
    bank, source = np.nonzero(kept)
    return {
        "bank": pd.Categorical.from_codes(bank, banks),
        "source": pd.Categorical.from_codes(source, banks),
        column: values[kept],
    }


def group_rows(banks: pd.Index, groups: dict[str, str], **matrices: Floats) -> dict[str, Any]:
    """Each matrix's mean over the pairs of each two groups. Banks in no group take no part."""
    codes, names = pd.factorize(pd.Series([groups.get(bank) for bank in banks]), sort=True)
    members = (codes[:, None] == np.arange(len(names))).astype(float)
    different = 1 - np.eye(len(banks))
    counts = members.T @ different @ members
    group, source = where = np.nonzero(counts)
    return {
        "group_name": names[group],
        "source_group": names[source],
        "n_pairs": counts[where].astype(int),
        **{
            name: np.minimum((members.T @ (matrix * different) @ members)[where] / counts[where], 1)
            for name, matrix in matrices.items()
        },
    }
