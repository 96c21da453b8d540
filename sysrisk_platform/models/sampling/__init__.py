"""Metropolis sampling, and summaries of posterior draws."""

from .metropolis import CHAINS, Sample, Target, sample, spread_evenly
from .ranking import rank_draws, rank_rows
from .summaries import MAX_R_HAT, hpd_interval, hpd_of_sorted, worst_diagnostics
