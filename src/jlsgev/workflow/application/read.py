"""Read the station records once for all cases."""

from pathlib import Path

from jlsgev.core.files import atomic
from jlsgev.records.data import save_stations
from jlsgev.records.read import read_stations
from jlsgev.records.settings import ReadSettings
from jlsgev.records.write import write_table


def read_records(
    records: list[Path], read: ReadSettings, stations: Path, maxima: Path, summary: Path
) -> None:
    data = read_stations(records, read)
    save_stations(data, stations)
    write_table(data, maxima, read.covariates)
    with atomic(summary) as scratch:
        scratch.write_text("\n".join(data.describe()) + "\n", encoding="utf-8")
