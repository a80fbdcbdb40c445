"""Write block maxima as a table that reads back to the same data."""

import gzip
import io
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from jlsgev.core.errors import InputError
from jlsgev.core.files import atomic
from jlsgev.records.data import StationData

_ROWS_AT_ONCE = 200_000


def print_csv(
    data: StationData, stream: IO[bytes] | io.BufferedIOBase, covariates: tuple[str, ...] = ()
) -> None:
    """UTF-8 with \\n, whatever the locale."""
    for start in range(0, len(data.blocks), _ROWS_AT_ONCE):
        rows = data.rows(slice(start, start + _ROWS_AT_ONCE), covariates)
        lines = [",".join(map(_quoted, rows.columns))] if start == 0 else []
        lines += map(",".join, zip(*(_cells(rows[name]) for name in rows), strict=True))
        stream.write(("\n".join(lines) + "\n").encode())
    stream.flush()


def _cells(column: pd.Series) -> list[str]:
    """Few values are distinct, and formatting each only once is several times faster than `to_csv`."""
    codes, distinct = pd.factorize(column)
    return np.array([*(_quoted(str(value)) for value in distinct.tolist()), ""], object)[codes].tolist()


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def write_table(data: StationData, path: Path, covariates: tuple[str, ...] = ()) -> None:
    """Parquet or gzipped CSV if the name says so, and otherwise CSV."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".zip"):
        raise InputError(f"Cannot write {path}: choose .csv, .csv.gz or .parquet.")
    try:
        with atomic(path) as scratch, scratch.open("wb") as file:
            if suffix == ".parquet":
                data.rows(slice(None), covariates).to_parquet(file, index=False)
            elif suffix == ".gz":
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    print_csv(data, packed, covariates)
            else:
                print_csv(data, file, covariates)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}).") from None
