"""The most that a file may hold. Each is far above real use, and is checked early."""

from sysrisk_platform.declarations import InputError

MEGABYTE = 2**20
FILE_BYTES = 512 * MEGABYTE
UNPACKED_BYTES = 512 * MEGABYTE
ROWS = 10_000_000
COLUMNS = 10_000
CELLS = 100_000_000
WORKBOOK_CELLS = 30_000_000
SERIES = 10_000
NAME_LENGTH = 200

_REMEDY = "export only the series you need, or split the file"


def require_size(size: int, *, unpacked: bool = False) -> None:
    limit, verb = (UNPACKED_BYTES, "unpacks to") if unpacked else (FILE_BYTES, "is")
    if size > limit:
        raise InputError(f"it {verb} more than the limit of {limit // MEGABYTE} MB; {_REMEDY}")


def require_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {what}, over the limit of {limit:,}; {_REMEDY}")


def require_shape(rows: int, columns: int, *, workbook: bool = False) -> None:
    require_count(rows, ROWS, "rows")
    require_count(columns, COLUMNS, "columns")
    cells = "cells up to its last row and column"
    require_count(rows * columns, WORKBOOK_CELLS if workbook else CELLS, cells)
