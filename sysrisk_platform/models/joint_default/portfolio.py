"""The checks that the models of joint default make of their arguments."""

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats, as_finite, as_vector


def as_probabilities(values: ArrayLike, name: str, count: int | None = None) -> Floats:
    chances = as_vector(values, name)
    if not ((chances > 0) & (chances < 1)).all():
        raise DataError(f"{name} must be decimals between 0 and 1, such as 0.02 for 2%")
    if count is not None and len(chances) != count:
        raise DataError(f"{name} has {len(chances)} values for {count} banks")
    return chances


def correlation_root(correlation: ArrayLike, count: int) -> Floats:
    """Cholesky's lower triangle. One number stands for every pair."""
    matrix = as_finite(correlation, "correlation")
    if not matrix.ndim:
        matrix = np.where(np.eye(count), 1, matrix)
    if matrix.shape != (count, count):
        raise DataError(f"correlation has shape {matrix.shape}, but there are {count} banks")
    if np.abs(matrix.diagonal() - 1).max() > 1e-6 or np.abs(matrix - matrix.T).max() > 1e-6:
        raise DataError("correlation must be symmetric with ones on its diagonal, not a covariance")
    try:
        return np.asarray(np.linalg.cholesky(matrix), float)
    except np.linalg.LinAlgError:
        raise DataError(
            "correlation is not positive definite; drop a bank that repeats another, or shrink it"
        ) from None
