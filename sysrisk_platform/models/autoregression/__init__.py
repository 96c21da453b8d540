"""Vector autoregressions."""

from .panel import PanelVarFit, fit_panel_var
