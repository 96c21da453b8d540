"""Tests of forecasts against what followed."""

from .fluctuation import fluctuation_test
from .forecasts import MIN_RANKED, backtest_var, clustered_mean, coverage, rank_correlation
