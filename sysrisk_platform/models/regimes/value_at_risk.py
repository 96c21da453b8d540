"""Value at risk given a source's return, with and without knowing the source's regime."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats
from sysrisk_platform.models.quantiles import QuantileFit, quantile_regression

from .markov import MarkovFit
from .markov_filter import linear
from .regression import FEWEST_PER_REGIME, Flags, Pair, regime_design


@dataclass(frozen=True, eq=False)
class RegimeVar:
    """VaR is positive for a loss. The arrays cover the observations at which y has a value."""

    conditional: QuantileFit = field(repr=False)
    """Coefficients: the calm and turmoil intercepts, the calm and turmoil betas, the controls."""
    unconditional: QuantileFit = field(repr=False)
    """Coefficients: the intercept, beta, the controls."""
    in_turmoil: Flags
    conditional_var: Floats
    unconditional_var: Floats

    @property
    def gap(self) -> Floats:
        """The loss that the unconditional VaR misses."""
        return self.conditional_var - self.unconditional_var


def values_at_risk(
    conditional: Floats, unconditional: Floats, x: Floats, exog: Floats, turmoil: Flags
) -> tuple[Floats, Floats]:
    """The conditional and the unconditional VaR from the two sets of coefficients."""
    return (
        -linear(0.0, regime_design(x, exog, turmoil), conditional),
        -linear(unconditional[0], np.column_stack([x, exog]), unconditional[1:]),
    )


def fit_regime_var(
    y: ArrayLike, source: MarkovFit, tau: float = 0.05, *, min_per_regime: int = FEWEST_PER_REGIME
) -> RegimeVar:
    """Quantile regressions of `y` on the source's returns and controls, by regime and pooled.

    `y` covers the dates of the source's fit, with NaN where it has no value.
    """
    pair = Pair.of(y, source)
    _, turmoil = pair.classify(0.5, min_per_regime)
    by_regime = quantile_regression(pair.y, regime_design(pair.x, pair.exog, turmoil), tau)
    if by_regime.dropped[:4].any():
        raise DataError("the source's returns are constant within a regime")
    design = np.column_stack([np.ones(len(pair.x)), pair.x, pair.exog])
    pooled = quantile_regression(pair.y, design, tau)
    paths = values_at_risk(by_regime.coef, pooled.coef, pair.x, pair.exog, turmoil)
    return RegimeVar(by_regime, pooled, turmoil, *paths)
