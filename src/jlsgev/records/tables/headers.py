"""Recognise the header row and what each column holds."""

import re
import unicodedata
from collections.abc import Sequence

# Within a role, the earlier name wins when a table has two of them.
_ALIASES = {
    "station": "stationid stationcode stationnumber stationno siteid sitecode siteno gaugeid gageid ghcnid "
    "stnid staid stid station stn site gauge gage id code",
    "name": "name stationname sitename location",
    "state": "state",
    "lon": "lon longitude long lng londd londeg longitudedeg decimallongitude declongva",
    "lat": "lat latitude latdd latdeg latitudedeg decimallatitude declatva",
    "x": "x easting xcoord xcoordinate utmx xkm xm eastingm",
    "y": "y northing ycoord ycoordinate utmy ykm ym northingm",
    "elevation": "elevation elev altitude alt elevationm elevm altitudem altm elevationft elevft altitudeft",
    "date": "date yearmonthday yyyymmdd obsdate datetime timestamp yearmonth datum fecha time",
    "year": "year yr yyyy wateryear jahr annee ano",
    "month": "month mon mo season monat mois mes",
    "day": "day dayofmonth dd tag jour dia",
    "day_of_year": "doy dayofyear yday",
    "variable": "variable element var parameter datatype",
    "value": "value datavalue val",
    "days": "days ndays",
    "units": "units unit",
    "extreme": "extreme",
    "quality": "qflag qualityflag",
    "other": "mflag sflag measurementflag sourceflag obstime timeofobservation index indexlevel0 unnamed0",
}
_ROLES = {alias: (role, rank) for role, names in _ALIASES.items() for rank, alias in enumerate(names.split())}
HEADER_WITHIN = 100  # rows from the top


def plain(name: str) -> str:
    """A name without its bracketed units, case, accents, spaces or punctuation."""
    bare = re.sub(r"(?<=.)[(\[].*", "", unicodedata.normalize("NFKD", name))
    return re.sub(r"[\W_]", "", bare.casefold())


def role_of(name: str) -> str | None:
    return _ROLES.get(plain(name), (None,))[0]


def roles(header: Sequence[str]) -> dict[str, int]:
    """The column that plays each role."""
    ranked = sorted((_ROLES[key], index) for index, key in enumerate(map(plain, header)) if key in _ROLES)
    found: dict[str, int] = {}
    for (role, _), index in ranked:
        found.setdefault(role, index)
    if "station" not in found and "name" in found:
        found["station"] = found["name"]
    if "year" not in found and "date" not in found:  # such a column can only hold whole dates
        for role in ("day", "month"):
            if role in found and "date" not in found:
                found["date"] = found.pop(role)
    return found


def header_score(cells: Sequence[str]) -> tuple[int, int]:
    """Highest for the header, among titles and data; (0, 0) for a row that cannot be one."""
    known = {role_of(cell) for cell in cells} - {None, "other"}
    filled = sum(bool(cell.strip()) for cell in cells)
    return (len(known), filled) if known and filled > 1 else (0, 0)
