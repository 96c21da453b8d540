"""Garbage collection in the processes that are ours: commands and their workers."""

import atexit
import gc


def collect_less_often() -> None:
    """Imports and compilation make millions of lasting objects; scanning them took a fifth of a
    short command's time."""
    gc.set_threshold(50_000, 20, 100)
    atexit.register(gc.freeze)
