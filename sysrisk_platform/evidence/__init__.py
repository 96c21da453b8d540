"""Tests of every declared forecast and ranking against what followed."""
