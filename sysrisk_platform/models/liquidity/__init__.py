"""How easily a share trades."""

from .measures import amihud, hui_heubel, roll, turnover, variance_ratio
