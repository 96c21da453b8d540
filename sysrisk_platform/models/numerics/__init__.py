"""Validation, compiler settings and arithmetic that the estimators share."""

from .arrays import DataError, Floats, as_finite, as_matrix, as_returns, as_vector, require_aligned
from .arrays import as_series, mean_ranks, require_count, require_counts, require_probabilities
from .compiler import kernel, vector_kernel
from .components import principal_components, rolling_eigenvalues
from .correlation import usable_correlation
from .gaps import as_floats_with_gaps
from .inner_loops import decay, dot
from .lanes import WIDTH, Singles, binary_exponent, if_greater, lane_array, load, repeat
from .lanes import power_of_two, significand, square_root, store
from .newton import Optimum, Region, maximize, sandwich_errors
from .normal import normal_cdf, normal_quantile
