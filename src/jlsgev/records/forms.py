"""Tell by its content which form a file has."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Literal

from jlsgev.core.errors import InputError
from jlsgev.records.catalogue import INVENTORY_LINE, STATION_LINE
from jlsgev.records.tables.binary import excel_tables, parquet_table
from jlsgev.records.tables.delimited import find_table, split_rows
from jlsgev.records.tables.rows import Table, shown
from jlsgev.records.tables.sources import Source, sources
from jlsgev.records.tables.text import Lines, read_lines

_ARCHIVE_HEADER = ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]
_ARCHIVE_ROW = re.compile(
    rb'"?[\w-]{11}"?([,;\t]) *(?:"\d[^"\n]{4,24}"|\d(?:(?!\1).){4,24})\1 *"?[A-Z][A-Z0-9*]{3}"?\1'
)
_DLY_LINE = re.compile(rb"[\w-]{11}\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{4}\d")


@dataclass(frozen=True)
class FixedWidth:
    source: str
    form: Literal["dly", "station list", "inventory"]
    blocks: Iterator[Lines]


def contents(path: Path, encoding: str | None, note: Callable[[str], None]) -> Iterator[Table | FixedWidth]:
    """What is at or under `path`. Each must be read before the next is asked for."""
    found = False
    for source in sources(path, note):
        if source.kind == "excel":
            parts: Iterator[Table | FixedWidth] = excel_tables(source, note)
        else:
            parts = iter(
                [parquet_table(source) if source.kind == "parquet" else _text(source, encoding, note)]
            )
        for part in parts:
            found = True
            yield part
    if not found:
        raise InputError(f"{path}: holds no station data in any known form.")


def _text(source: Source, encoding: str | None, note: Callable[[str], None]) -> Table | FixedWidth:
    blocks = read_lines(source, encoding, note)
    start = next((block for block in blocks if not block.data.isspace()), None)
    if start is None:
        raise InputError(f"{source.name}: the file is empty.")
    top = start.data[:65536].lstrip().split(b"\n", 20)[:20]
    first = top[0].decode(errors="replace").replace("\xa0", " ")
    if any(map(_DLY_LINE.match, top)):
        return FixedWidth(source.name, "dly", chain([start], blocks))
    if INVENTORY_LINE.match(first):
        return FixedWidth(source.name, "inventory", chain([start], blocks))
    if STATION_LINE.match(first):
        return FixedWidth(source.name, "station list", chain([start], blocks))
    if re.match(r"<(!doctype|html|\?xml)", first, re.IGNORECASE):
        raise InputError(f"{source.name}, line 1: unknown form. This is a web page, not station data.")
    # A header in circulation lacks its line end, so the first row follows on the same line.
    if joined := re.match(rb"ID,[^\n]*OBS.TIME(?=\w{11},)", start.data):
        return _headless(source.name, Lines(start.first, start.data[joined.end() :]), blocks)
    if _ARCHIVE_ROW.match(top[0]):
        return _headless(source.name, start, blocks)
    if table := find_table(source.name, start, blocks):
        return table
    if any(map(_ARCHIVE_ROW.match, top)):
        return _headless(source.name, start, blocks)
    raise InputError(
        f"{source.name}, line {start.first}: unknown form, starting {shown(first)}. Expected one of NOAA's "
        "GHCN-Daily forms, or a table whose header has columns such as station, date or year, and value."
    )


def _headless(source: str, start: Lines, rest: Iterator[Lines]) -> Table:
    """NOAA's long CSV, below whatever title someone has put above it."""
    row = _ARCHIVE_ROW.search(start.data)
    if not row:
        raise InputError(f"{source}, line {start.first}: not a row of NOAA's long CSV.")
    # A spoilt first row must not pass for a title, so any line with a number among several cells is data.
    first_row = re.search(rb'(?m)^.*,[ "]*-?\d+"?,'.replace(b",", row[1]), start.data[: row.start()])
    begin = first_row.start() if first_row else start.data.rfind(b"\n", 0, row.start()) + 1
    block = Lines(start.first + start.data.count(b"\n", 0, begin), start.data[begin:])
    header = _ARCHIVE_HEADER[: start.data[row.end() : start.data.index(b"\n", row.end())].count(row[1]) + 4]
    delimiter = row[1].decode()
    chunks = split_rows(source, chain([block], rest), delimiter, len(header))
    return Table(source, block.first, header, chunks, delimiter)
