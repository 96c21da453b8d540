"""Markov-switching regression, and contagion between regimes."""

from .comovement import regime_comovement
from .contagion import fit_contagion
from .lead import lead_test
from .markov import MarkovFit, fit_markov_regression
from .markov_filter import MarkovModel
from .markov_search import whitening
from .mixture import fit_regime_mixture
from .regression import coefficient_names, decompose_correlation
from .states import fit_markov_states
from .value_at_risk import fit_regime_var, values_at_risk
