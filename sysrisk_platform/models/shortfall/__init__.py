"""Beta, MES, LRMES and SRISK: in closed form, simulated and as posteriors."""

from .closed_form import SMOOTHING_DAYS, capital_shortfall, forecast, forecast_pair, long_run_mes
from .posterior import DRAWS_A_CHAIN, forecast_draws, sample_srisk
from .simulation import Crisis, simulate_lrmes, simulate_pair
