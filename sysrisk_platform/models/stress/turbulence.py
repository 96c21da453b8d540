"""How unusual one day's returns are.

From Kritzman and Li, "Skulls, financial turbulence, and risk management", and Kinlaw and
Turkington, "Correlation surprise".
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from sysrisk_platform.models.numerics import Floats, usable_correlation


@dataclass(frozen=True)
class Turbulence:
    value: float
    """The squared Mahalanobis distance, over the number of series."""
    magnitude: float
    """The same if the series were uncorrelated."""
    shrinkage: float

    @property
    def correlation_surprise(self) -> float:
        return self.value / self.magnitude if self.magnitude else np.nan


def turbulence(past: Floats, today: Floats) -> Turbulence:
    """Today's returns against the means and covariances of the rows before it."""
    scores = (today - past.mean(axis=0)) / past.std(axis=0, ddof=1)
    correlation, shrinkage = usable_correlation(past)
    distance = scores @ solve(correlation, scores, assume_a="pos", check_finite=False)
    return Turbulence(float(distance / len(scores)), float(np.mean(scores**2)), shrinkage)
