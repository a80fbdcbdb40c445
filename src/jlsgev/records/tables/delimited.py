"""Split text into rows and cells, whatever its delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from jlsgev.core.errors import InputError
from jlsgev.records.tables.headers import HEADER_WITHIN, Score, header_score
from jlsgev.records.tables.numbers import is_number
from jlsgev.records.tables.rows import Column, Rows, Table, tidy
from jlsgev.records.tables.text import Lines


def find_table(
    source: str, start: Lines, rest: Iterator[Lines], score_of: Score = header_score
) -> Table | None:
    """The table below the likeliest header, or None if no row looks like one."""
    top = _top(start)
    best, found = (0, 0), None
    for delimiter in ",;\t| ":
        if delimiter == " ":  # any sentence splits at spaces, so they are the last resort
            if found:
                break
            best = (2, 0)
        elif not any(delimiter in line for line in top):
            continue
        reader = csv.reader(top, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if (score := score_of(cells)) > best:
                    best, found = score, (delimiter, reader.line_num, cells)
        except csv.Error:
            continue
    if not found:
        return None
    delimiter, count, cells = found
    return _table_below(
        source, start, rest, delimiter, count, without_empty_end([tidy(cell) for cell in cells])
    )


def guess_table(source: str, start: Lines, rest: Iterator[Lines]) -> Table | None:
    """For rows of numbers whose header has no known name, or is lacking; its names are then empty."""
    top = _top(start)

    def split(delimiter: str) -> list[list[str]]:
        try:
            return [
                next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), [])
                for line in top
            ]
        except csv.Error:
            return []

    def count(cells: list[str]) -> int:
        numbers = (is_number(cell) or re.fullmatch(r"\d[-\d/.:T ]{7,}", cell) for cell in map(tidy, cells))
        return sum(map(bool, numbers)) * (len(cells) > 1 and not cells[0].startswith("#"))

    delimiter = max(";\t|, ", key=lambda delimiter: sum(map(count, split(delimiter)[-10:])))
    rows = split(delimiter)
    counts = [count(cells) for cells in rows]
    if not any(counts):
        return None
    width = Counter(len(cells) for cells, found in zip(rows, counts, strict=True) if found).most_common(1)[0][
        0
    ]
    first = next(i for i, cells in enumerate(rows) if counts[i] and len(cells) == width)
    named = first > 0 and len(rows[first - 1]) == width and not top[first - 1].startswith("#")
    header = [tidy(cell) for cell in rows[first - 1]] if named else [""] * width
    return _table_below(source, start, rest, delimiter, first, header)


def _top(start: Lines) -> list[str]:
    return [line.decode() for line in islice(io.BytesIO(start.data), HEADER_WITHIN)]


def _table_below(
    source: str, start: Lines, rest: Iterator[Lines], delimiter: str, count: int, header: list[str]
) -> Table:
    """The table whose rows follow the first `count` lines."""
    top = _top(start)
    if _has_row_names(top[count:], delimiter, len(header)):
        header = ["", *header]
    below = Lines(start.first + count, start.data[len("".join(top[:count]).encode()) :])
    chunks = split_rows(source, chain([below], rest), delimiter, len(header))
    return Table(source, max(1, below.first - 1), header, chunks, delimiter, above="".join(top[:count]))


def _has_row_names(lines: list[str], delimiter: str, width: int) -> bool:
    """R's write.table numbers the rows, and gives that column no heading."""
    if not lines or not re.match(r'"\d' if delimiter == "," else r'"?\d', lines[0]):
        return False
    try:
        rows = [
            cells
            for cells in csv.reader(
                (line.strip(" \n") for line in lines), delimiter=delimiter, skipinitialspace=True
            )
            if any(cells)
        ]
    except csv.Error:
        return False
    names = {cells[0] for cells in rows if len(cells) == width + 1 and cells[0].isdecimal()}
    return len(names) == len(rows) and any(cells[-1].strip() for cells in rows)


def without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)]


def split_rows(source: str, blocks: Iterable[Lines], delimiter: str, width: int) -> Iterator[Rows]:
    for block in blocks:
        if block.data.strip():
            yield _regular(source, block, delimiter, width) or _irregular(source, block, delimiter, width)


def _regular(source: str, block: Lines, delimiter: str, width: int) -> Rows | None:
    """The fast way, for blocks with one full row on every line."""
    if delimiter == " " or f'{delimiter} "'.encode() in block.data:
        return None
    if block.data.count(b'"', block.data.rfind(b"\n", 0, -1) + 1) % 2:  # Arrow lets a last quote stay open
        return None
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block.data) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != block.count:
        return None
    columns = [Column.of(column.combine_chunks()) for column in table.columns]
    return Rows(source, block.first + np.arange(len(table)), columns)


def _irregular(source: str, block: Lines, delimiter: str, width: int) -> Rows:
    # With a last line of our own, a quote that is never closed shows by swallowing it.
    text = io.StringIO(block.data.decode() + "\x1a\n")
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    records: list[tuple[int, list[str]]] = []
    line = block.first
    try:
        for cells in reader:
            records.append((line, cells))
            line = block.first + reader.line_num
    except csv.Error:
        records.append((line, []))
    line, last = records.pop()
    if last != ["\x1a"]:
        raise InputError(f"{source}, line {line}: a quote is never closed, or a cell is far too long.")
    for line, cells in records:
        filled = len(without_empty_end(cells))
        if (
            filled
            and len(cells) < width
            and not (cells[0].startswith("#") or (filled == 1 and is_remark(cells[0])))
        ):
            raise InputError(
                f"{source}, line {line}: {len(cells)} cells where {width} are expected. "
                "Is the file truncated?"
            )
    return gather(source, records, width)


def is_remark(text: str) -> bool:
    """Whether a row's only cell is a comment or a footnote, and not the stump of a row."""
    return bool(re.match(r"#|```|\D.*[ :]", text))


def gather(source: str, records: list[tuple[int, list[str]]], width: int) -> Rows:
    """Rows from numbered lists of cells; short ones are filled with empty cells."""
    for line, cells in records:
        if len(cells) > width and any(map(str.strip, cells[width:])) and not cells[0].startswith("#"):
            raise InputError(
                f"{source}, line {line}: {len(without_empty_end(cells))} cells where {width} are expected. "
                "A cell that holds the delimiter, such as a decimal comma, needs quotes."
            )
    columns = [
        Column.of([cells[index] if index < len(cells) else "" for _, cells in records])
        for index in range(width)
    ]
    return Rows(source, np.array([line for line, _ in records], dtype=int), columns)
