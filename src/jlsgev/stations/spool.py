"""Hold any number of observations in little memory, and hand them back a few stations at a time."""

import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from jlsgev.arrays import Ints
from jlsgev.errors import JlsgevError

RECORD = np.dtype([("key", "i8"), ("value", "f8"), ("source", "i4"), ("line", "u4"), ("days", "i2")])
MOST_VARIABLES = 2**12
RECORDS_IN_MEMORY = 2**21
_PARTS = 256

# A key packs these fields, so that sorting by it sorts by each in turn: name -> (lowest bit, bits).
_FIELDS = {"station": (36, 27), "variable": (24, 12), "year": (10, 14), "period": (5, 5), "day": (0, 5)}


def pack(**fields: Ints | int) -> Ints:
    return sum(
        (np.asarray(value, np.int64) << _FIELDS[name][0] for name, value in fields.items()),
        np.zeros((), np.int64),
    )


def unpack(key: Ints, name: str) -> Ints:
    lowest, bits = _FIELDS[name]
    return (key >> lowest) & (2**bits - 1)


class Spool:
    """Records in the order given, moved to a nameless temporary file when there are many."""

    def __init__(self) -> None:
        self._held: list[np.ndarray] = []
        self._count = 0
        self._file: IO[bytes] | None = None
        self._edges: list[Ints] = []  # for each batch written, where each part of it lies in the file

    def add(self, records: np.ndarray) -> None:
        self._held.append(records)
        self._count += len(records)
        if self._count >= RECORDS_IN_MEMORY:
            self._write()

    def _take_held(self) -> np.ndarray:
        # As raw bytes, which numpy copies far faster than fields.
        raw = [records.view(np.uint8) for records in self._held]
        self._held, self._count = [], 0
        return np.concatenate([np.empty(0, np.uint8), *raw]).view(RECORD)

    def _write(self) -> None:
        records = self._take_held()
        part = (unpack(records["key"], "station") % _PARTS).astype(np.uint8)
        ends = np.cumsum(np.bincount(part, minlength=_PARTS)) * RECORD.itemsize
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._edges.append(self._file.tell() + np.r_[0, ends])
            self._file.write(records.take(np.argsort(part, kind="stable")).view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise JlsgevError(
                f"Cannot keep the daily values in {tempfile.gettempdir()} ({error.strerror}). "
                "Set TMPDIR to a folder with more room."
            ) from None

    def parts(self) -> Iterator[np.ndarray]:
        """All records of a station are in one part."""
        if self._file is None:
            yield self._take_held()
            return
        self._write()
        for part in range(_PARTS):
            data = bytearray()
            for edges in self._edges:
                self._file.seek(edges[part])
                data += self._file.read(edges[part + 1] - edges[part])
            yield np.frombuffer(data, RECORD)

    def close(self) -> None:
        if self._file:
            self._file.close()
