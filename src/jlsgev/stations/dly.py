"""NOAA's `.dly` form: a line for each station, month and element, with 31 cells of a value and flags."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from jlsgev.arrays import Ints
from jlsgev.errors import InputError
from jlsgev.stations.collector import Collector
from jlsgev.stations.elements import quantity
from jlsgev.stations.forms import FixedWidth
from jlsgev.stations.tables.dates import days_in_month
from jlsgev.stations.tables.rows import shown
from jlsgev.stations.tables.text import Lines

_WIDTH = 269
_MISSING = -9999


def read_dly(content: FixedWidth, collector: Collector) -> None:
    for block in content.blocks:
        grid, lines = _grid(content.source, block)
        codes, elements = pd.factorize(grid[:, 17:21].copy().view("<u4").ravel())
        for code, element in enumerate(elements.view("S4")):
            chosen = codes == code
            if name := collector.wanted(element.decode(errors="replace"), ghcn=True):
                _read_element(content.source, grid[chosen], lines[chosen], name, collector)
            else:
                collector.summary.drop("rows of other variables", np.count_nonzero(chosen))


def _grid(source: str, block: Lines) -> tuple[np.ndarray, Ints]:
    """The characters as (line, column), and the line numbers."""
    characters = np.frombuffer(block.data, np.uint8)
    count = block.data.count(b"\n")
    if len(characters) == count * (_WIDTH + 1) and (characters[_WIDTH :: _WIDTH + 1] == ord("\n")).all():
        return characters.reshape(count, -1), block.first + np.arange(count)
    padded, numbers = [], []
    for number, line in enumerate(map(bytes.rstrip, block.data.split(b"\n")), block.first):
        if not line:
            continue
        if not _WIDTH - 3 <= len(line) <= _WIDTH:  # editors strip the last day's blank flags
            raise InputError(
                f"{source}, line {number}: {len(line)} characters, where a .dly line has {_WIDTH}. "
                "Is the file truncated?"
            )
        padded.append(line.ljust(_WIDTH))
        numbers.append(number)
    return np.frombuffer(b"".join(padded), np.uint8).reshape(-1, _WIDTH), np.array(numbers, int)


def _read_element(source: str, grid: np.ndarray, lines: Ints, name: str, collector: Collector) -> None:
    def whole_numbers(cells: np.ndarray, what: str, valid: Callable[[int], bool]) -> Ints:
        """Parse (line, cell, character), each distinct cell once."""
        words = np.zeros((*cells.shape[:2], 8), np.uint8)
        words[..., : cells.shape[2]] = cells
        codes, distinct = pd.factorize(words.view("<u8").ravel())
        texts = [word.decode(errors="replace") for word in distinct.view("S8")]
        for code, text in enumerate(texts):
            if not (text.lstrip().removeprefix("-").isdecimal() and valid(int(text))):
                line = lines[np.argmax(codes == code) // cells.shape[1]]
                raise InputError(f"{source}, line {line}: {shown(text)} is not {what}.")
        return np.array([int(text) for text in texts])[codes].reshape(cells.shape[:2])

    stamp = whole_numbers(grid[:, None, 11:17], "a year and month", lambda n: n > 0 and 1 <= n % 100 <= 12)
    year, month = np.divmod(stamp[:, 0], 100)
    cells = grid[:, 21:_WIDTH].reshape(-1, 31, 8)
    stored = whole_numbers(cells[..., :5], "a whole number", lambda _: True)
    ids, firsts, index = np.unique(grid[:, :11].copy().view("S11"), return_index=True, return_inverse=True)
    station = np.array(
        [
            collector.observed.code(id_.decode(errors="replace"), source, lines[first])
            for id_, first in zip(ids, firsts, strict=True)
        ]
    )[index.ravel()]

    length = days_in_month(year, month)
    real = np.arange(31) < length[:, None]
    collector.summary.drop("values on days that do not exist", np.count_nonzero(~real & (stored != _MISSING)))
    values = np.where(stored == _MISSING, np.nan, stored)[real]
    flagged = (cells[..., 6] != ord(" "))[real]
    if kind := quantity(name):
        values = kind.to_metric(values, "tenths")
        flagged |= kind.impossible(values)
    variable = collector.variable(name, kind.units if kind else "", f"{source}, line {lines[0]}")
    when = (year.repeat(length), month.repeat(length), np.nonzero(real)[1] + 1)
    collector.add(source, lines.repeat(length), station.repeat(length), variable, when, values, flagged)
