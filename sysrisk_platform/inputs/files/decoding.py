"""Bytes to text."""

import codecs
import re

from sysrisk_platform.declarations import InputError

from .job import Job
from .vocabulary import DATES, FIELD_SPELLINGS, FIELDS, NAMES, key

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "cp950")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_SAMPLE_BYTES = 200_000
_WESTERN_SIGNS = "€£¥°§©®\u00a0\u2013\u2014\u2018\u2019\u201c\u201d"
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"


def decode(content: bytes, job: Job) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or job.options.encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"it is not {encoding} text ({error}); save it again as UTF-8, or name its "
                "encoding with --encoding"
            ) from None
        text, encoding = _legacy(content, job)
    if re.search(r"[\x01-\x08\x0e-\x19]", text[:4096]):
        raise InputError("it is not text, a workbook or Parquet; export it as CSV, xlsx or Parquet")
    job.note("encoding", (encoding or "utf-8").removesuffix("-sig"))
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes) > 0:
            return encoding
    return None


def _legacy(content: bytes, job: Job) -> tuple[str, str]:
    sample = content[:_SAMPLE_BYTES].decode(errors="surrogateescape")
    accented = len(re.findall(r"[\xc0-\xff]", sample))
    if accented > len(_STRAY_BYTE.findall(sample)):
        text = content.decode(errors="surrogateescape")
        mended = _STRAY_BYTE.sub(
            lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
        )
        return mended, "utf-8 with some bytes of cp1252"
    page = _code_page(content, job)
    return content.decode(page, errors="replace"), page


def _code_page(content: bytes, job: Job) -> str:
    """A few names are too little for statistics, so known headers and western spelling go first."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 200) if first else 0
    cells = re.split(rb'[,;\t"\r\n]', content[start : start + _SAMPLE_BYTES])
    cells = [cell for cell in dict.fromkeys(cells) if not cell.isascii()]
    readings = {page: [c.decode(page, errors="replace") for c in cells] for page in _CODE_PAGES}

    def known_headers(page: str) -> int:
        keys = [key(cell) for cell in readings[page] if sum(map(str.isalpha, cell)) > 1]
        exact = sum(cell.strip().lower() in FIELD_SPELLINGS for cell in readings[page])
        return exact + sum(k in DATES or k in FIELDS or k in NAMES for k in keys if len(k) > 1)

    best = max(_CODE_PAGES, key=known_headers)
    if known_headers(best) > known_headers("cp1252"):
        return best
    if all(map(_is_western, readings["cp1252"])):
        return "cp1252"

    from charset_normalizer import from_bytes

    guess = from_bytes(b" ".join(cells), cp_isolation=list(_CODE_PAGES)).best()
    page = guess.encoding if guess else "cp1252"
    if guess is None or guess.coherence < 0.5:
        job.doubtful_encoding = page
    return page


def _is_western(cell: str) -> bool:
    letters = re.sub(f"[{_WESTERN_SIGNS}]", "", cell).lower()
    runs = re.findall(r"[^\x00-\x7f]+", letters)
    return all(len(run) <= 2 and set(run) <= set(_WESTERN_LETTERS) for run in runs)
