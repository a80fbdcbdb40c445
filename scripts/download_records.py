from pathlib import Path

from jlsgev.stations.noaa import download
from jlsgev.stations.settings import NoaaSettings
from jlsgev.workflow.entry import run


def download_records(noaa: NoaaSettings, records: Path) -> None:
    download(noaa, records)


run(download_records)
