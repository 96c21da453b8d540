"""Tests for explosive prices."""

from .bubbles import BubbleTest, bubble_test
from .monitoring import Flags, flag_explosive, gaussian_critical_values
