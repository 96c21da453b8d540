"""Tail indices and joint tails."""

from .counts import TailRule, Verdict, count_pairs
from .dependence import TailDependence, directional_dependence, l11_path, mean_over_others
from .dependence import rolling_dependence, tail_dependence, verdicts
from .hill import fit_hill, hill_path
