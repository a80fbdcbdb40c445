"""Read text of any encoding and line ending as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from jlsgev.core.errors import InputError
from jlsgev.records.tables.sources import Source

LONGEST_LINE = 2**20  # bytes; NOAA's longest lines have a few thousand
BLOCK_BYTES = 2**22

_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Lines:
    first: int  # the number of the first line, from 1
    data: bytes  # every line ends in \n

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n")))


def read_lines(source: Source, encoding: str | None, note: Callable[[str], None]) -> Iterator[Lines]:
    first, rest = 1, b""
    for piece, following in pairwise(chain(_pieces(source), [None])):
        data, last = rest + (piece or b""), following is None
        held = b"\r" if data.endswith(b"\r") and not last else b""  # it may be half of \r\n
        if b"\r" in data:
            data = data.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_lengths(data, first, source.name)
        if last and data and not data.endswith(b"\n"):
            data += b"\n"
        end = len(data) if last else _last_record_end(data)
        data, rest = data[:end], data[end:] + held
        if data:
            lines = Lines(first, _as_utf8(data, first, source.name, encoding, note))
            yield lines
            first += lines.count


def _pieces(source: Source) -> Iterator[bytes]:
    """The content, with UTF-16 and UTF-32 recoded so that a line ends at the byte \\n."""
    start = source.stream.read(BLOCK_BYTES)
    pieces = chain([start], iter(lambda: source.stream.read(BLOCK_BYTES), b""))
    wide = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if re.match(rb"([^\0]\0){4}", start):
        wide = wide or "utf-16-le"
    elif re.match(rb"(\0[^\0]){4}", start):
        wide = wide or "utf-16-be"
    if not wide:
        if re.search(rb"[\x01-\x08]", start[:2048]):
            raise InputError(
                f"{source.name}: unknown form. It is not text, Excel, Parquet, NetCDF or an archive."
            )
        yield from pieces
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(pieces, wide))
    except UnicodeError:
        raise InputError(f"{source.name}: the {wide.upper()} text is truncated or damaged.") from None


def _check_lengths(data: bytes, first: int, name: str) -> None:
    start = 0
    while len(data) - start > LONGEST_LINE:
        end = data.rfind(b"\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            line = first + data.count(b"\n", 0, start)
            raise InputError(f"{name}, line {line}: longer than the limit of {LONGEST_LINE:,} bytes a line.")
        start = end + 1


def _last_record_end(data: bytes) -> int:
    """The end of the last line that is not inside quotes, or of the very last if a quote is stray."""
    end = last = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(20):
        if quotes % 2 == 0:
            return end
        previous = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', previous, end), previous
    return last


def _as_utf8(data: bytes, first: int, name: str, encoding: str | None, note: Callable[[str], None]) -> bytes:
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # joined files have marks in the middle too
        try:
            data.decode()
        except UnicodeDecodeError:
            data = _from_code_page(data, first, name, encoding).encode()
            if not encoding:
                note(f"{name} is not UTF-8 and was read as Windows-1252; --encoding names another code page.")
    return data.replace(b"\x1a", b"")  # DOS's end-of-file mark


def _from_code_page(data: bytes, first: int, name: str, encoding: str | None) -> str:
    if not encoding:
        return "\n".join(map(_western, data.split(b"\n")))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = first + data.count(b"\n", 0, error.start)
        raise InputError(f"{name}, line {line}: the text is not {encoding} (config: encoding).") from None


def _western(line: bytes) -> str:
    """UTF-8 where it is valid, as files that were edited on two systems mix it with Windows-1252."""
    text = line.decode(errors="surrogateescape")
    # Western languages have an accent here and there; other scripts give runs of high bytes.
    if _STRAY_BYTE.search(text) and re.search(rb"[\x80-\xff]{4}", line):
        return line.decode("ascii", errors="replace")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def legible(text: str) -> str:
    """Refuse letters of an unknown code page, which would make different ids or variables look alike."""
    if "\ufffd" in text:
        raise ValueError(
            "the text is neither UTF-8 nor Windows-1252. Save it as UTF-8, or name its code page with "
            "--encoding (config: encoding), such as cp1251."
        )
    return text
