"""How far the regimes of several series coincide."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import DataError, Floats


@dataclass(frozen=True, eq=False)
class Comovement:
    """Matrices over the series; NaN for a pair with no date in common."""

    comovement: Floats
    """1 less twice the mean probability of being in different regimes."""
    turmoil_comovement: Floats
    """Twice the mean probability of both being in turmoil, less 1."""
    n_obs: NDArray[np.int64]


def regime_comovement(p_turmoil: ArrayLike) -> Comovement:
    """Co-movement of each pair of columns, over the rows where neither is NaN.

    Regimes are taken as independent given the probabilities. Both diagonals are 1 by convention.
    """
    try:
        probabilities = np.asarray(p_turmoil, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"p_turmoil must be numeric: {error}") from None
    if probabilities.ndim != 2:
        raise DataError(f"p_turmoil needs a column per series, but has shape {probabilities.shape}")
    if (probabilities < 0).any() or (probabilities > 1).any():
        raise DataError("p_turmoil must lie between 0 and 1")
    known = (~np.isnan(probabilities)).astype(float)
    turmoil = np.nan_to_num(probabilities)
    # 1 - 2(p(1 - q) + (1 - p)q) is (2p - 1)(2q - 1).
    leaning = 2 * turmoil - known
    counts = known.T @ known
    shared = np.where(counts > 0, counts, np.nan)
    overall, joint = leaning.T @ leaning / shared, 2 * turmoil.T @ turmoil / shared - 1
    for matrix in (overall, joint):
        np.fill_diagonal(matrix, 1.0)
    return Comovement(overall.clip(-1, 1), joint.clip(-1, 1), counts.astype(np.int64))
