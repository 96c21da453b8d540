"""Quantile regression and CoVaR."""

from .calibrated import Shocks, fit_shocks
from .covar import MODELS, Periods, Regression, checked_periods, consecutive_regressions, fit_covar
from .covar import CovarForecast, fit_regressions, forecast_covar, regressions
from .moving import DAYS_A_WEEK, moving_correlation, moving_volatility, unchanged_share
from .regression import QuantileFit, independent_columns, quantile_regression
