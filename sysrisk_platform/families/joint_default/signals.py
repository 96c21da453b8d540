"""Default probabilities from CDS spreads."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import CDS
from sysrisk_platform.models.joint_default import MEAN_LOSS_GIVEN_DEFAULT

# A spread of 380% a year, as is quoted in the days before an auction.
_SUREST = 0.999


def _pods(panel: Panel) -> pd.DataFrame:
    spreads = panel[CDS].where(panel[CDS] > 0) / 1e4
    return (-np.expm1(-spreads / MEAN_LOSS_GIVEN_DEFAULT)).clip(upper=_SUREST)


def _mean_pods(panel: Panel) -> pd.DataFrame:
    return panel[POD].cumsum() / panel[POD].notna().cumsum()


POD = Signal("pod", _pods, True, CDS.inputs)
MEAN_POD = Signal("mean_pod", _mean_pods, True, CDS.inputs)
"""Over all days so far."""
