"""Errors whose message is meant for the user. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class SysriskError(Exception):
    """Something failed. The message names the cause and the remedy."""

    exit_status = 1


class InputError(SysriskError):
    """A file, a setting or an argument was refused, and nothing was changed."""

    exit_status = 2


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest known one, or all of them."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return "choose from " + ", ".join(by_lower_case.values())
