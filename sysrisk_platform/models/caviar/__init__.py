"""Quantiles that follow their own past: CAViaR for one series, and VAR for VaR for two."""

from .pair import VarForVarFit, fit_var_for_var, var_for_var_path
from .single import CaviarFit, caviar_path, fit_caviar
