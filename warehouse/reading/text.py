"""From the bytes of a text file, compressed or not and in any encoding, to UTF-8."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from keelmark._advice import to_set
from warehouse.reading.place import Place
from warehouse.reading.problems import MAX_LINE_BYTES, Unreadable, require_sane_size

CHUNK = MAX_LINE_BYTES
USUAL_CODE_PAGE = "cp1252"
DOS_END_MARK = "\x1a"
MARKS = (  # UTF-32's mark begins with UTF-16's
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Text:
    path: Path  # UTF-8, perhaps with a mark
    encoding: str  # of the original
    line_feeds: int
    has_quotes: bool
    guessed_at_row: int | None = None  # the first row that was not UTF-8, where a code page was assumed


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes prove."""
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    zeros_first = start[0:512:2].count(0)
    zeros_second = start[1:512:2].count(0)
    if max(zeros_first, zeros_second) > len(start[:512]) / 4 > min(zeros_first, zeros_second) * 4:
        return "utf-16-be" if zeros_first > zeros_second else "utf-16-le"
    return None


def decode_small(content: bytes) -> str:
    """A settings file as Notepad may save it, and with the no-break spaces of a web page, as plain text."""
    try:
        text = content.decode(marked_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(USUAL_CODE_PAGE)
    return re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def unzipped(path: Path, file: str, target: Path) -> Path:
    packed = path.stat().st_size
    try:
        with gzip.open(path) as source, target.open("wb") as sink:
            while chunk := source.read(CHUNK):
                sink.write(chunk)
                require_sane_size(file, packed=packed, unpacked=sink.tell())
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise Unreadable(file, "the gzip file is damaged or cut short. Have it delivered again.") from None
    return target


def as_utf8(path: Path, file: str, target: Path, declared: str | None) -> Text:
    with path.open("rb") as source:
        encoding = marked_encoding(source.read(512))
    # A code page never yields valid multi-byte UTF-8 by chance, so UTF-8 is tried even against the setting.
    if encoding in (None, "utf-8-sig") and (declared is None or not declared.startswith(("utf-16", "utf-32"))):
        try:
            return Text(path, "utf-8", *_scan(path, file))
        except _Undecodable as problem:
            if encoding or (not declared and _is_mostly_utf8(path)):
                raise
            guessed_at_row = None if declared else problem.finding.row_number
    else:
        guessed_at_row = None
    encoding = encoding or declared or USUAL_CODE_PAGE
    with target.open("w", encoding="utf-8", newline="") as sink:
        sink.writelines(_decoded(path, file, encoding))
    return Text(target, encoding, *_scan(target, file), guessed_at_row)


def _is_mostly_utf8(path: Path) -> bool:
    """With a stray byte, that is. Reading it in a code page would garble every other accent."""
    with path.open("rb") as source:
        start = source.read(CHUNK).decode(errors="replace")
    damaged = start.count("\N{REPLACEMENT CHARACTER}")
    return len(start) - len(start.encode("ascii", "ignore")) - damaged > damaged


class _Undecodable(Unreadable):
    pass


def _decoded(path: Path, file: str, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as source:
        try:
            while chunk := source.read(CHUNK):
                yield decoder.decode(chunk)
            yield decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            offset = source.tell() - len(error.object) + error.start
            source.seek(0)
            before = (source.read(min(CHUNK, offset - at)) for at in range(0, offset, CHUNK))
            row = 1 + sum(chunk.count(b"\n") for chunk in before)
            advice = to_set("encoding")
            problem = f"it is not {encoding} text. Save it as UTF-8, or {advice} to name its code page."
            raise _Undecodable(Place(file, row=row), problem, advice=advice) from None


def _scan(path: Path, file: str) -> tuple[int, bool]:
    """How many line feeds a UTF-8 file has, and whether it has a quotation mark."""
    line_feeds = 0
    has_quotes = False
    for chunk in _decoded(path, file, "utf-8"):
        if "\x00" in chunk:
            row = line_feeds + chunk.count("\n", 0, chunk.index("\x00")) + 1
            problem = "it holds binary data. Deliver CSV, an Excel workbook or Parquet."
            raise Unreadable(Place(file, row=row), problem)
        found = chunk.count("\n")
        if not found and len(chunk) > CHUNK // 2 and "\r" not in chunk:
            problem = "a row is longer than the limit of 1 MB. Check that the file is a table."
            raise Unreadable(Place(file, row=line_feeds + 1), problem, check="too_large")
        line_feeds += found
        has_quotes = has_quotes or '"' in chunk
    return line_feeds, has_quotes
