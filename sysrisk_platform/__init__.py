"""Systemic-risk measures for banks.

The names in `__all__` are the public Python interface; every other module is private. They load on
first use, so importing the package is instant and never loads Dagster.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_HOMES = {
    "fit_garch": "models.garch",
    "fit_dcc": "models.dcc",
    "sample_garch": "models.garch_posterior",
    "sample_srisk": "models.srisk_posterior",
    "simulate_lrmes": "models.lrmes_simulation",
    "rank_draws": "models.ranking",
    "quantile_regression": "models.quantile",
    "fit_covar": "models.covar",
    "fit_markov_quantile": "models.msqar",
    "fit_mscovar": "models.mscovar",
    "fit_markov_regression": "models.markov",
    "fit_contagion": "models.regime_contagion",
    "decompose_correlation": "models.regime_regression",
    "fit_regime_var": "models.regime_var",
    "fit_regime_mixture": "models.regime_mixture",
    "regime_comovement": "models.regime_comovement",
    "tail_dependence": "models.tail_dependence",
    "directional_dependence": "models.tail_dependence",
    "l11_path": "models.tail_dependence",
    "fit_hill": "models.hill",
    "hill_path": "models.hill",
    "fit_panel_var": "models.panel_var",
    "fit_bekk": "models.bekk",
    "fit_var_bekk": "models.bekk",
    "bekk_impulse_responses": "models.bekk_forecast",
    "simulate_bekk_volatility": "models.bekk_simulation",
    "fluctuation_test": "models.fluctuation",
    "principal_components": "models.components",
    "rolling_eigenvalues": "models.components",
    "solve_merton": "models.merton",
    "stress_merton": "models.merton_stress",
    "spline_liabilities": "models.merton_inputs",
    "return_index": "models.merton_inputs",
    "backtest_var": "models.backtest",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
