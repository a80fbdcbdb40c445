"""Synthetic daily records, and what a plain loop makes of them."""

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, settings

from jlsgev.records.read import read_stations
from jlsgev.records.settings import ReadSettings

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)


def read(folder, files, **options):
    """Read a folder of just these files, or one text as table.csv."""
    folder = folder / str(len(list(folder.iterdir())))
    folder.mkdir()
    for name, content in (files if isinstance(files, dict) else {"table.csv": files}).items():
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_stations(folder, ReadSettings(**options))


def rain(seed=0, start="2004-01-01", end="2004-03-31", step="D"):
    index, rng = pd.date_range(start, end, freq=step), np.random.default_rng(seed)
    return pd.Series((rng.gamma(0.8, 9, len(index)) * (rng.random(len(index)) < 0.5)).round(1), index)


def monthly(values, fewest=25, extreme=max):
    months = {}
    for date, value in values.dropna().items():
        months.setdefault((date.year, date.month), []).append(value)
    return {month: round(extreme(found), 4) for month, found in months.items() if len(found) >= fewest}


def found(data, variable=None, station=None):
    rows = data.blocks[data.blocks["variable"] == (variable or data.variables[0])]
    rows = rows[rows["station"] == (station or data.stations.index[0])]
    return {(row.year, row.month): round(row.value, 4) for row in rows.itertuples()}


def place(data, station=None):
    return data.stations.loc[station or data.stations.index[0], ["lon", "lat", "elevation"]].dropna().tolist()
