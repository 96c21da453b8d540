"""Systemic-risk measures for banks.

The names in `__all__` are the public Python interface; every other module is private. They load on
first use, so importing the package is instant and never loads Dagster.
"""

from importlib import import_module
from typing import Any

__version__ = "1.1.0"

_BY_TOPIC = {
    "volatility": "fit_garch fit_dcc sample_garch",
    "shortfall": "sample_srisk simulate_lrmes",
    "sampling": "rank_draws",
    "quantiles": "quantile_regression fit_covar",
    "switching_quantiles": "fit_markov_quantile fit_mscovar",
    "regimes": "fit_markov_regression fit_contagion decompose_correlation fit_regime_var "
    "fit_regime_mixture regime_comovement fit_markov_states",
    "extremes": "tail_dependence directional_dependence l11_path fit_hill hill_path",
    "autoregression": "fit_panel_var",
    "bekk": "fit_bekk fit_var_bekk bekk_impulse_responses simulate_bekk_volatility",
    "backtests": "fluctuation_test backtest_var",
    "numerics": "principal_components rolling_eigenvalues",
    "credit": "solve_merton stress_merton spline_liabilities return_index",
    "networks": "spillovers granger_network cross_quantilogram",
    "stress": "absorption_ratio",
    "joint_default": "fit_cimdo distress_insurance_premium",
    "caviar": "fit_caviar fit_var_for_var",
    "explosive": "bubble_test",
}
_HOMES = {name: topic for topic, names in _BY_TOPIC.items() for name in names.split()}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .models.guards import DOORS, guarded

    estimator = getattr(import_module(f"{__name__}.models.{_HOMES[name]}"), name)
    function = globals()[name] = guarded(estimator, DOORS[name])
    # So that pickle finds the guarded function, not the one inside it.
    function.__module__ = __name__
    return function


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
