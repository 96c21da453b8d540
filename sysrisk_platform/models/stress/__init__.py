"""Indices of stress in a whole system."""

from .absorption import Absorption, absorption_ratio, shuffled_absorption
from .catfin import catfin_legs
from .ciss import WARM_UP, Ciss, composite_stress, ranks_so_far
from .turbulence import Turbulence, turbulence
