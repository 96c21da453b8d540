"""Estimators: arrays in, frozen result objects out. No I/O, and no imports from the platform."""
