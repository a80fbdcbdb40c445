"""A run of table rows. Each column keeps its distinct texts once, so each is parsed once."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from jlsgev.core.arrays import Bools, Ints
from jlsgev.core.errors import InputError


def tidy(text: str) -> str:
    """Without padding, invisible characters, or differences in how accents and spaces are stored."""
    if text.isascii() and text.isprintable():
        return text.strip()
    visible = re.sub("\x1b\\[[0-9;]*m|[\0\u200b\u200e\u200f\ufeff]", "", text)
    return re.sub(r"\s", " ", unicodedata.normalize("NFC", visible)).strip()


@dataclass(frozen=True)
class Column:
    codes: Ints  # for each row, an index into `raw`
    raw: list[str]

    @classmethod
    def of(cls, cells: pa.Array | Sequence[str]) -> "Column":
        array = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())
        encoded = array.dictionary_encode()
        return cls(encoded.indices.to_numpy(), encoded.dictionary.to_pylist())

    def used(self) -> list[int]:
        return np.flatnonzero(np.bincount(self.codes)).tolist()

    def texts(self) -> list[str]:
        """The distinct texts of the rows."""
        return [tidy(self.raw[code]) for code in self.used()]


@dataclass(frozen=True)
class Rows:
    source: str
    lines: Ints
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, keep: Bools) -> "Rows":
        if keep.all():
            return self
        columns = [replace(column, codes=column.codes[keep]) for column in self.columns]
        return Rows(self.source, self.lines[keep], columns)

    def cells(self, row: int | np.integer) -> list[str]:
        return [tidy(column.raw[column.codes[row]]) for column in self.columns]

    def place(self, row: int | np.integer) -> str:
        return f"{self.source}, line {self.lines[row]}"

    def refuse(self, bad: Bools, problem: str) -> None:
        """Stop at the first of the rows marked `bad`, if there is one."""
        if bad.any():
            raise InputError(f"{self.place(np.argmax(bad))}: {problem}")

    def parse(self, index: int, parser: Callable[[str], Any], dtype: Any) -> np.ndarray:
        """Apply `parser` to a column. Its ValueError becomes a message with the file and line."""
        column = self.columns[index]
        parsed = np.zeros(len(column.raw), dtype)
        for code in column.used():
            try:
                parsed[code] = parser(tidy(column.raw[code]))
            except InputError:
                raise
            except ValueError as error:
                self.refuse(column.codes == code, str(error))
        return parsed[column.codes]


@dataclass(frozen=True)
class Table:
    source: str
    header_line: int
    header: list[str]
    chunks: Iterator[Rows]
    delimiter: str | None = None  # None for Excel and Parquet
    decimal_marks: dict[int, set[str]] = field(default_factory=dict)  # seen so far, by column

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.header_line}: {problem}")


def shown(text: str) -> str:
    """A cell, quoted and short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
