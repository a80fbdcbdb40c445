"""Write plain CSV, for jobs that would otherwise import pandas only for that."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from jlsgev.core.files import atomic


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]], path: Path) -> None:
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else f"{value:.8g}"
    return value
