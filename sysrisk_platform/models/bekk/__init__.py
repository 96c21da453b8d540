"""The VAR-BEKK covariance model."""

from .fit import BekkFit, BekkParams, correlation_of, fit_bekk, fit_var_bekk, volatility_of
from .forecast import Filtered, bekk_impulse_responses, filter_bekk
from .simulation import path_volatilities, simulate_bekk_volatility
