"""Errors whose message is meant for the user. The command line prints them without a traceback."""


class SysriskError(Exception):
    """Something failed. The message names the cause and the remedy."""

    exit_status = 1


class InputError(SysriskError):
    """A file, a setting or an argument was refused, and nothing was changed."""

    exit_status = 2
