"""What each public function takes."""

from .door import Door
from .meaning import (
    decimals,
    filled_tail,
    loss_convention,
    percent,
    returns,
    returns_or_levels,
    same_unit,
)

_RETURNS = Door("returns", (returns("returns"),))
_WITH_MARKET = Door("bank market", (returns("bank", "market"), same_unit("bank", "market")))
_WITH_SYSTEM = Door(
    "bank system predictors",
    (returns("bank", "system"), same_unit("bank", "system"), filled_tail("bank")),
)
_ON_A_SOURCE = Door("y", (returns("y"),), gaps=True)
_LOSSES = Door("losses", (returns_or_levels("losses"),))
_PANEL_OF_LOSSES = Door("losses", (returns_or_levels("losses"),), gaps=True)
# No bank's volatility stays at 1,000% a year.
_VOLATILITY = decimals("equity_vol", 10)

DOORS = {
    "fit_garch": _RETURNS,
    "fit_dcc": Door("bank market", (returns("bank", "market"),)),
    "sample_garch": _RETURNS,
    "sample_srisk": _WITH_MARKET,
    "simulate_lrmes": _WITH_MARKET,
    "rank_draws": Door("draws", ordered=False),
    "quantile_regression": Door("y X", (filled_tail("y"),), ordered=False),
    "fit_covar": _WITH_SYSTEM,
    "fit_markov_quantile": Door("y exog", (returns_or_levels("y"), filled_tail("y"))),
    "fit_mscovar": _WITH_SYSTEM,
    "fit_markov_regression": Door("y exog transition_exog", (returns("y"),)),
    "fit_contagion": _ON_A_SOURCE,
    "decompose_correlation": _ON_A_SOURCE,
    "fit_regime_var": Door("y", (returns("y"), filled_tail("y")), gaps=True),
    "fit_regime_mixture": Door("y X p_turmoil exog", (returns_or_levels("y"),), ordered=False),
    "regime_comovement": Door("p_turmoil", gaps=True),
    "tail_dependence": _PANEL_OF_LOSSES,
    "directional_dependence": Door(
        "earlier, later", (returns_or_levels("earlier", "later"),), gaps=True
    ),
    "l11_path": _PANEL_OF_LOSSES,
    "fit_hill": _LOSSES,
    "hill_path": _LOSSES,
    "fit_panel_var": Door(panel="panel"),
    "fit_bekk": Door("residuals", (returns("residuals"),)),
    "fit_var_bekk": _RETURNS,
    "bekk_impulse_responses": Door(),
    "simulate_bekk_volatility": Door(),
    "fluctuation_test": Door("first second"),
    "backtest_var": Door(
        "losses value_at_risk",
        (returns("losses"), loss_convention, same_unit("losses", "value_at_risk")),
    ),
    "principal_components": Door("changes", (returns("changes"),)),
    "rolling_eigenvalues": Door("changes", (returns("changes"),), gaps=True),
    "solve_merton": Door(
        "equity equity_vol liabilities rate", (_VOLATILITY,), gaps=True, ordered=False
    ),
    "stress_merton": Door("equity_vol", (_VOLATILITY,), gaps=True, ordered=False),
    "spline_liabilities": Door("report_dates liabilities", ordered=False),
    "return_index": Door("prices dividend_yield", (percent("dividend_yield", 0.2),)),
    "fit_markov_states": Door("y", (returns("y"),)),
    "spillovers": Door("data", (returns_or_levels("data"),)),
    "granger_network": _RETURNS,
    "cross_quantilogram": Door("source target control", (returns("source", "target"),)),
    "absorption_ratio": _RETURNS,
    "fit_cimdo": Door("pods correlation prior_pods", gaps=True, ordered=False),
    "distress_insurance_premium": Door("pods correlation liabilities", gaps=True, ordered=False),
    "fit_caviar": _RETURNS,
    "fit_var_for_var": _WITH_MARKET,
    "bubble_test": Door("levels"),
}
