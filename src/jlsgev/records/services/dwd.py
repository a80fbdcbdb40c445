"""Deutscher Wetterdienst, Climate Data Center: the zips of observations, and the lists of stations."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jlsgev.core.errors import InputError
from jlsgev.records.services.service import Service, called, made_table, numbered_lines
from jlsgev.records.tables.layout import Layout, Series
from jlsgev.records.tables.rows import Table
from jlsgev.records.tables.text import Lines
from jlsgev.records.tables.tidying import data_rows

_NAME = "DWD"
_OTHERS = {"TMK": "°C", "TGK": "°C", "FX": "m/s", "FM": "m/s", "SDK": "h", "NM": "okta", "UPM": "%"}
_OTHERS |= {"VPM": "hPa", "PM": "hPa", "SHK_TAG": "cm", "SH_TAG": "cm", "NSH_TAG": "cm", "WASH_6": "mm"}
_OTHERS |= {"TT_10": "°C", "FX_911": "m/s", "FX_10": "m/s", "F": "m/s"}

# QN says how far the checking has gone, and not that a value failed it.
_OBSERVATIONS = Layout(
    _NAME,
    ("MESS_DATUM", "STATIONS_ID"),
    {"station": "STATIONS_ID", "date": "MESS_DATUM"},
    (
        Series("RSK|NIEDERSCHLAGSHOEHE", "RSK", "mm"),
        Series("RS|RSK", "RS", "mm"),  # the same quantity, at stations that measure nothing else
        *(Series(name, name, "mm") for name in ("R1", "RWS_10", "RS_05")),
        Series("TXK|LUFTTEMPERATUR_MAXIMUM", "TXK", "°C"),
        Series("TNK|LUFTTEMPERATUR_MINIMUM", "TNK", "°C", usual=False),
        Series("TT_TU", "TT_TU", "°C"),
        *(Series(name, name, units, usual=False) for name, units in _OTHERS.items()),
    ),
    decimal="point",
)
_MONTHLY = Layout(
    _NAME,
    ("MX_RS|MX_TX", "MESS_DATUM_BEGINN", "STATIONS_ID"),
    {"station": "STATIONS_ID", "date": "MESS_DATUM_BEGINN"},
    (
        Series("MX_RS|JA_MX_RS", "RSK", "mm", minima=False),
        Series("MX_TX|JA_MX_TX", "TXK", "°C", minima=False),
        Series("MX_TN|JA_MX_TN", "TNK", "°C", usual=False, minima=True),
    ),
    decimal="point",
    whole="month",
)
_ANNUAL = replace(_MONTHLY, signature=("JA_MX_RS|JA_MX_TX", *_MONTHLY.signature[1:]), whole="year")
_GEOGRAPHY = Layout(
    _NAME,
    ("Geogr.Breite", "Geogr.Laenge", "Stations_id"),
    {"station": "Stations_id", "name": "Stationsname", "elevation": "Stationshoehe"}
    | {"lon": "Geogr.Laenge", "lat": "Geogr.Breite"},
)
_LISTED = re.compile(r"0*(\d+) +\d{8} +\d{8} +(-?\d+) +(-?[\d.]+) +(-?[\d.]+) +(.*?)(?:  .*)?")


def _prepare(table: Table) -> Table:
    if table.layout == _GEOGRAPHY:  # a row for each place at which the station has stood
        latest = list(data_rows(table, lambda *_: None))[-1:]
        return replace(table, chunks=(rows.take(np.arange(len(rows)) == len(rows) - 1) for rows in latest))
    if table.layout and table.place_of("RS") is None:  # or RSK would be read under both its names
        series = tuple(series for series in table.layout.series if series.variable != "RS")
        return replace(table, layout=replace(table.layout, series=series))
    return table


def _station_list(source: str, blocks: Iterator[Lines]) -> Iterator[Table]:
    records = []
    for number, line in numbered_lines(blocks):
        if found := _LISTED.fullmatch(line):
            records.append((number, list(found.groups())))
        elif line[0].isdigit():
            raise InputError(f"{source}, line {number}: not a line of DWD's list of stations.")
    header = ["station", "elevation", "lat", "lon", "name"]
    yield made_table(source, Layout(_NAME, roles=called(*header), fallback=True), header, records)


SERVICE = Service(
    (_OBSERVATIONS, _MONTHLY, _ANNUAL, _GEOGRAPHY),
    _prepare,
    {r"(?i)^Stations_id +von_datum +bis_datum +Stationshoehe": _station_list},
    r"(^|[/\\:])(Metadaten_(?!Geographie)|Beschreibung_Stationsmetadaten)[^/\\:]*\.(txt|html)$",
)
