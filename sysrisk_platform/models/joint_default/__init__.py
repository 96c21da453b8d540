"""How likely several banks are to fail together, and what it would cost."""

from .cimdo import MOST_BANKS, Cimdo, fit_cimdo
from .claims import contingent_liabilities, fit_extreme_value, joint_tail
from .insurance import MEAN_LOSS_GIVEN_DEFAULT, Premium, distress_insurance_premium
