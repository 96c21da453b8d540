"""A bank's figures from the default family."""

FIGURES = ()
