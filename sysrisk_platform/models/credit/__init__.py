"""Merton's model of default."""

from .equity_volatility import BlendedVariance
from .merton import BARRIER_UNCERTAINTY, LARGEST_RATE, MertonSolution, solve_merton, with_assets
from .merton_inputs import return_index, spline_liabilities
from .merton_stress import stratum_means, stress_merton
