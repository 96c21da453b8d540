"""Returns net of the cost of selling."""

import pandas as pd

from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import RELATIVE_SPREAD, RETURNS

_QUOTE_LIFE_IN_DAYS = 5


def _net_returns(panel: Panel) -> pd.DataFrame:
    return panel[RETURNS] - panel[RELATIVE_SPREAD].ffill(limit=_QUOTE_LIFE_IN_DAYS) / 2


NET_RETURNS = Signal("returns_net_of_spread", _net_returns, True, ("returns", "prices"))
"""Log returns less half the relative bid-ask spread; missing where there is no recent quote."""
