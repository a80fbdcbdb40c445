"""Read the station records once for all cases."""

from pathlib import Path

from jlsgev.files import atomic
from jlsgev.stations.data import save_stations
from jlsgev.stations.read import read_stations
from jlsgev.stations.settings import ReadSettings
from jlsgev.stations.write import write_table


def read_records(
    records: list[Path], read: ReadSettings, stations: Path, maxima: Path, summary: Path
) -> None:
    data = read_stations(records, read)
    save_stations(data, stations)
    write_table(data, maxima, read.covariates)
    with atomic(summary) as scratch:
        scratch.write_text("\n".join(data.describe()) + "\n", encoding="utf-8")
