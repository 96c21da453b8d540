"""Telling a file's format from its content, whatever its name says."""

import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZipFile

from sysrisk_platform.declarations import InputError

from . import limits
from .decoding import decode
from .delimited import read_delimited
from .job import Job, listed
from .sheets import Sheet
from .statistical import read_statistical
from .structured import json_sheets, parse_json, read_parquet
from .workbooks import read_workbook

_ZIP, _GZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_QUOTED_LINE = re.compile(r'"(?=.*[,;])(?:[^"]|"")*+"')
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


def open_content(content: bytes, job: Job) -> list[Sheet] | dict[str, Any]:
    """The file's sheets, or its EDGAR company facts, which are no table."""
    limits.require_size(len(content))
    with _damage("archive"):
        content = _unpacked(content)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        with _damage("workbook"):
            return read_workbook(content, _archive(content), job)
    if content.startswith(_PARQUET):
        with _damage("Parquet file"):
            return [read_parquet(content)]

    with _damage("Stata or SAS file"):
        if sheet := read_statistical(content):
            return [sheet]

    text = decode(content, job)
    start = text[:2000].lstrip()
    if not re.search(r"\S", text):
        raise InputError("it is empty")
    if re.match(r"<(!doctype|html|head|body|table|\?xml|meta|div|!--)", start, re.IGNORECASE):
        raise InputError(
            "it is a web page or XML, not a table. Download it again as CSV or, if a spreadsheet "
            "program opens it, save it from there as xlsx"
        )
    if re.match(r"\{|\[\s*[{\[\]]", start):
        document = parse_json(text)
        is_facts = isinstance(document, dict) and "facts" in document
        with _damage("JSON"):
            return document if is_facts else json_sheets(document)
    return [read_delimited(_unquoted_lines(text), job)]


def _unquoted_lines(text: str) -> str:
    """A spreadsheet that expects another separator saves each whole line as one quoted cell."""
    first = text[:100_000].splitlines()[:3]
    if len(first) > 1 and all(_QUOTED_LINE.fullmatch(line) for line in first):
        lines = text.splitlines()
        if all(_QUOTED_LINE.fullmatch(line) for line in lines if line):
            return "\n".join(line[1:-1].replace('""', '"') for line in lines)
    return text


def _archive(content: bytes) -> ZipFile | None:
    if not content.startswith(_ZIP):
        return None
    archive = ZipFile(io.BytesIO(content))
    limits.require_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
    return archive


def _unpacked(content: bytes) -> bytes:
    """The file inside a gzip or zip archive, as WRDS delivers them."""
    if content.startswith(_GZIP):
        with gzip.open(io.BytesIO(content)) as packed:
            limits.require_size(packed.seek(limits.UNPACKED_BYTES + 1), unpacked=True)
        return gzip.decompress(content)
    archive = _archive(content)
    if archive is None or _WORKBOOK_PARTS & set(archive.namelist()):
        return content
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if len(names) != 1:
        raise InputError(f"it is an archive of {listed(names)}; unpack it and ingest those")
    with archive.open(names[0]) as member:
        return member.read(limits.UNPACKED_BYTES)


@contextmanager
def _damage(what: str) -> Iterator[None]:
    """The libraries raise all manner of errors on a damaged file, Rust's panics among them."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"this {what} cannot be opened ({error}). It is damaged, cut short or protected by a "
            "password; save or download it again"
        ) from None
