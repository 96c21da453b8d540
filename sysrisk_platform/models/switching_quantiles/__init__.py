"""Two-regime quantile regression, and the CoVaR built on it."""

from .filtering import filter_regimes, predict_regime
from .fit import MarkovQuantileFit, fit_markov_quantile
from .mscovar import Posterior, fit_mscovar, forecast_mscovar, sample_regressions
