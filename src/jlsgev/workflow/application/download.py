"""Fetch NOAA's records."""

from pathlib import Path

from jlsgev.records.noaa import download
from jlsgev.records.settings import NoaaSettings


def download_records(noaa: NoaaSettings, records: Path) -> None:
    download(noaa, records)
