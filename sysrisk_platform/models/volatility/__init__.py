"""GTARCH volatility and dynamic correlation, by likelihood and as posteriors."""

from .dcc import CorrelationFit, fit_correlation, fit_dcc
from .dcc_pair import Filtered, Margin, Pair
from .dcc_posterior import CorrelationPosterior, matching_draws, sample_correlation
from .garch import GarchFit, fit_garch, fit_standardized
from .garch_model import TRADING_DAYS_A_YEAR, VARIANTS, Standardized, percent_factor, persistence
from .garch_model import standardize, variant_named
from .garch_posterior import GarchPosterior, best_by_mbic, sample_garch, sample_standardized
from .spans import NO_LAG, Lag, Positions, Spans, fit_lag
