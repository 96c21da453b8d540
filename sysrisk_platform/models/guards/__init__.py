"""The guard at the door of every public function. The pipeline's own calls do not pass it."""

from .door import guarded
from .table import DOORS
