"""European Climate Assessment & Dataset: blended and non-blended daily series, with their lists."""

import re
from collections.abc import Iterator
from dataclasses import replace

from jlsgev.core.errors import InputError
from jlsgev.records.services.service import Service, called, made_table, numbered_lines
from jlsgev.records.tables.layout import Flag, Layout, Series
from jlsgev.records.tables.rows import Table
from jlsgev.records.tables.text import Lines

_NAME = "ECA&D"
_TENTHS = {"RR": "mm", "TX": "°C", "TN": "°C", "TG": "°C", "FX": "m/s", "FG": "m/s", "PP": "hPa", "SS": "h"}
_UNITS = _TENTHS | {"SD": "cm", "HU": "%", "QQ": "W/m²", "CC": "okta"}
_QUALITY = Flag("Q_{}", {"1": "values that ECA&D marks as suspect", "9": "missing values"})

_DAILY = Layout(
    _NAME,
    ("|".join(f"Q_{name}" for name in _UNITS), "SOUID|STAID", "DATE"),
    {"station": "STAID", "date": "DATE"},
    tuple(
        Series(name, name, units, (_QUALITY,), per_unit=10 if name in _TENTHS else 1)
        for name, units in _UNITS.items()
    ),
    above={"station": r"STAID: *(\d+)"},
)
_STATIONS = Layout(
    _NAME,
    ("HGHT", "STAID", "LAT", "LON"),
    {"station": "STAID", "name": "STANAME|SOUNAME", "lon": "LON", "lat": "LAT", "elevation": "HGHT"},
)
_ANGLE = r" *([-+]?\d+:\d+:\d+)"
_LISTED = re.compile(rf"(\d+),(?: *\d+,)?(.*), *\w\w,{_ANGLE},{_ANGLE}, *(-?\d*)(?:,.*)?")


def _prepare(table: Table) -> Table:
    """A non-blended series that names no station goes by its source."""
    if table.layout and table.place_of(table.layout.roles["station"]) is None:
        return replace(table, layout=replace(table.layout, roles={"station": "SOUID", "date": "DATE"}))
    return table


def _list(source: str, blocks: Iterator[Lines]) -> Iterator[Table]:
    """Names hold commas, without quotes. A station's sources may stand a little apart from it."""
    lines = list(numbered_lines(blocks))
    records = [(number, list(found.groups())) for number, line in lines if (found := _LISTED.fullmatch(line))]
    header = ["station", "name", "lat", "lon", "elevation"]
    of_sources = any("SOUNAME" in line.upper() for _, line in lines)
    for number, line in lines:
        if re.match(r"\d+,", line) and not _LISTED.fullmatch(line):
            raise InputError(f"{source}, line {number}: not a line of ECA&D's list of stations.")
    yield made_table(source, Layout(_NAME, roles=called(*header), fallback=of_sources), header, records)


SERVICE = Service(
    (_DAILY, _STATIONS),
    _prepare,
    {
        r"(?im)^ *(STAID|SOUID),( *SOUID,)? *(STA|SOU)NAME *, *CN,": _list,
        # Its other texts, such as elements.txt
        r"(?s)^EUROPEAN CLIMATE ASSESSMENT(?!.*(?i:\bQ[_ ][A-Z]{2}\b|HGHT))": lambda *_: (),
    },
)
