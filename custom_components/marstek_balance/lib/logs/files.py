"""A file's rows of text, whatever its packing, encoding and separator."""

import codecs
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
import csv
from datetime import date, datetime, time, timedelta
from functools import partial
import gzip
import io
from itertools import chain, islice
from pathlib import Path
import re
from typing import IO, cast
import warnings
from zipfile import BadZipFile, ZipFile
import zlib

from charset_normalizer import from_bytes
import openpyxl

from .errors import LogError
from .progress import Progress

_MB = 1_000_000
MOST_MB, MOST_SHEET_MB, MOST_LINE, MOST_COLUMNS = 2000, 500, 100_000, 2000
# Real logs unpack to under 50 times their size.
MOST_RATIO, _ANY_RATIO_UNDER_MB = 200, 20

_SAMPLE_BYTES, _SAMPLE_LINES = 1 << 16, 300
_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A comma comes late, since it may be the decimal mark.
_SEPARATORS = "\t;|, "
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zlib.error, BadZipFile, csv.Error, UnicodeError)

type Rows = Iterator[list[str]]


@contextmanager
def opened(path: Path, progress: Progress) -> Iterator[Rows | IO[str]]:
    """Give a table's rows, or the text of a JSON file."""
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            if (size := path.stat().st_size) > MOST_MB * _MB:
                raise LogError("too_large", limit=MOST_MB)
            if not raw.seekable():
                raise LogError("unreadable", cause="pipe")
            magic = raw.peek(4)[:4]
            if magic == _OLD_EXCEL:
                raise LogError("old_excel")
            if magic == _ZIP:
                yield stack.enter_context(_sheet(raw, size))
                return
            file: IO[bytes] = raw
            if magic.startswith(_GZIP):
                file = cast(IO[bytes], stack.enter_context(gzip.open(raw)))
                _check_unpacked(iter(partial(file.read, _MB), b""), size)
            text = stack.enter_context(_decoded(file))
            stack.enter_context(progress.stage(size, raw.tell))
            yield _content(text)
    except _DAMAGE as err:
        cause = getattr(err, "strerror", None) or err
        raise LogError("unreadable", cause=cause) from err


def _most_unpacked(size: int, most_mb: int) -> int:
    return min(max(MOST_RATIO * size, _ANY_RATIO_UNDER_MB * _MB), most_mb * _MB)


def _check_unpacked(pieces: Iterable[bytes], size: int) -> None:
    """Unpack once without reading, since a gzip file may lie about its size."""
    left = most = _most_unpacked(size, MOST_MB)
    for piece in pieces:
        if (left := left - len(piece)) < 0:
            raise LogError("unpacks_too_large", limit=most // _MB)


def _decoded(file: IO[bytes]) -> IO[str]:
    file.seek(0)
    encoding = _encoding(file.read(_SAMPLE_BYTES))
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors="replace")


def _content(text: IO[str]) -> Rows | IO[str]:
    start = text.read(_SAMPLE_BYTES).lstrip()
    text.seek(0)
    if not start:
        raise LogError("empty")
    if start.startswith("{"):
        return text
    lines = _lines(text)
    sample = list(islice(lines, _SAMPLE_LINES))
    if told := _EXCEL_SEPARATOR.fullmatch(sample[0]):
        del sample[0]
    separator = told[1] if told else _separator(sample)
    return csv.reader(chain(sample, lines), delimiter=separator, skipinitialspace=True)


def _encoding(sample: bytes) -> str:
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    try:
        # The sample may end inside a character.
        text = codecs.getincrementaldecoder("utf-8")().decode(sample)
        # A power cut leaves a run of zeros in a log. UTF-16 has one in each digit.
        if 20 * len(re.findall("\0+", text)) < len(text.replace("\0", "")):
            return "utf-8"
    except UnicodeDecodeError:
        pass
    # Among digits, the one degree sign of a header would fit any code page.
    usual = ["cp1252", "utf_16_le", "utf_16_be"]
    if found := from_bytes(sample[: len(sample) & ~1], cp_isolation=usual, threshold=1):
        best = found.best()
        if best and "\0" not in str(best):
            return best.encoding
    raise LogError("not_text")


def _lines(text: IO[str]) -> Iterator[str]:
    for line in iter(partial(text.readline, MOST_LINE + 1), ""):
        if len(line) > MOST_LINE:
            raise LogError("line_too_long", limit=MOST_LINE)
        yield line


def _separator(lines: list[str]) -> str:
    """Return the first that splits most lines alike. `csv.Sniffer` fails on a title."""
    lines = [line for line in lines if line.strip()]
    shares = {}
    for separator in _SEPARATORS:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        widths = Counter(min(len(row), 3) for row in rows)
        shares[separator] = (widths[3] + widths[2] / 2) / len(lines) if lines else 0
    return next((each for each in shares if shares[each] >= 0.5), ",")


@contextmanager
def _sheet(file: IO[bytes], size: int) -> Iterator[Rows]:
    """Give the rows of a workbook's largest sheet."""
    most = _most_unpacked(size, MOST_SHEET_MB)
    # The archive's reader stops at the size that a member declares.
    if sum(each.file_size for each in ZipFile(file).infolist()) > most:
        raise LogError("unpacks_too_large", limit=most // _MB)
    with warnings.catch_warnings(action="ignore"):
        yield _sheet_rows(file)


def _sheet_rows(file: IO[bytes]) -> Rows:
    try:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = max(book.worksheets, key=lambda each: each.max_row or 0)
        # Some programs declare a sheet smaller than it is, and others a million rows.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            yield list(map(_text, row))
    except Exception as err:
        # openpyxl passes on whatever its parsers raise.
        raise LogError("not_a_workbook") from err


def _text(value: object) -> str:
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
