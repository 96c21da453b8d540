"""The files of statistical programs: Stata's and SAS's are read, and the others are named."""

import io
import re
import warnings
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

from sysrisk_platform.declarations import InputError

from . import limits
from .sheets import Sheet
from .structured import arrow_sheet

_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")
_SAS = b"\0" * 12 + b"\xc2\xea\x81\x60"
_SAS_TRANSPORT = b"HEADER RECORD*******LIBRARY HEADER RECORD"
_UNREAD = {
    (b"X\n\0\0", b"RDX2", b"RDX3"): "an R data file; export it as CSV, as `write.csv` does",
    (b"MATLAB ",): "a MATLAB file; export it as CSV, as `writetable` does",
    (b"$FL2", b"$FL3"): "an SPSS file; export it as CSV",
    (b"%PDF",): "a PDF; download the table as CSV or xlsx",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "a Python pickle; export it as CSV or Parquet",
    (b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): "packed in another way than zip or gzip; unpack "
    "it, or if it is an R data file, export it as CSV",
}
_ROWS_AT_ONCE = 100_000


def read_statistical(content: bytes) -> Sheet | None:
    """None if the content is of no such program."""
    for starts, what in _UNREAD.items():
        if content.startswith(starts):
            raise InputError(f"it is {what}")
    stream = io.BytesIO(content)
    with warnings.catch_warnings(action="ignore"):
        if _STATA.match(content):
            return _sheet(pd.read_stata(stream, chunksize=_ROWS_AT_ONCE))
        if content.startswith((_SAS, _SAS_TRANSPORT)):
            kind = "sas7bdat" if content.startswith(_SAS) else "xport"
            encoding = "infer" if kind == "sas7bdat" else "latin-1"
            return _sheet(
                pd.read_sas(stream, format=kind, encoding=encoding, chunksize=_ROWS_AT_ONCE)
            )
    return None


def _sheet(chunks: Iterable[pd.DataFrame]) -> Sheet:
    parts, rows = [], 0
    for chunk in chunks:
        limits.require_shape(rows := rows + len(chunk), chunk.shape[1])
        parts.append(chunk)
    if not rows:
        raise InputError("it has no rows of data")
    frame = pd.concat(parts, ignore_index=True)
    # Through text, so that a single-precision 20.4 does not become 20.399999619.
    single, labelled = (frame.select_dtypes(kind).columns for kind in ("float32", "category"))
    frame[single] = frame[single].astype("str").astype(float)
    frame[labelled] = frame[labelled].astype("str")
    return arrow_sheet(pa.Table.from_pandas(frame, preserve_index=False))
