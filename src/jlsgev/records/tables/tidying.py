"""Leave out the rows of a table that are not data."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from jlsgev.core.arrays import Bools
from jlsgev.records.tables.delimited import is_remark
from jlsgev.records.tables.headers import role_of
from jlsgev.records.tables.numbers import is_number
from jlsgev.records.tables.rows import Column, Rows, Table, tidy

_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def data_rows(table: Table, drop: Callable[[str, int], None]) -> Iterator[Rows]:
    """The chunks without empty rows, remarks, totals, a row of units or repeats of the header."""
    at_top, width = True, len(table.header) - table.constants
    for rows in table.chunks:
        filled = np.zeros(len(rows), int)
        for column in rows.columns[:width]:
            filled += np.fromiter(map(bool, map(str.strip, column.raw)), bool)[column.codes]
        keep = filled > 0
        drop("empty rows", int(np.sum(~keep)))
        suspect = (filled == 1) | _suspect_starts(rows.columns[0], table.header[0])
        top = int(np.argmax(keep)) if at_top and keep.any() else None
        if top is not None:
            suspect[top], at_top = True, False
        for row in np.flatnonzero(suspect & keep):
            if reason := _not_data(rows.cells(row)[:width], table.header[:width], row == top):
                drop(reason, 1)
                keep[row] = False
        if keep.any():
            yield rows.take(keep)


def _suspect_starts(column: Column, name: str) -> Bools:
    """Which rows start like a header, a remark or a total."""
    if (
        not name[:1].isdigit() and min(column.raw, default="") >= "0" and max(column.raw) < ":"
    ):  # all in digits
        return np.zeros(len(column.codes), bool)
    suspect = [
        ((text := tidy(raw)) == name or text.startswith("#") or bool(_TOTAL.fullmatch(text)))
        for raw in column.raw
    ]
    return np.array(suspect, bool)[column.codes]


def _not_data(cells: list[str], header: list[str], at_top: bool) -> str | None:
    filled = [cell for cell in cells if cell]
    if cells == header:
        return "repeats of the header"
    if not filled:
        return "empty rows"
    if (len(filled) == 1 and is_remark(filled[0])) or (cells[0].startswith("#") and not cells[-1]):
        return "rows of remarks"
    if _TOTAL.fullmatch(cells[0]) and (len(filled) < len(cells) or role_of(header[0]) in ("date", "year")):
        return "rows of totals"
    if at_top and not any(is_number(cell) or re.search(r"\d{4}", cell) for cell in filled):
        return "rows of units below the header"
    return None
