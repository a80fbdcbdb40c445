"""Times of day as people write them, as minutes after midnight and minutes ahead of UTC."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jlsgev.core.durations import MINUTES_IN_DAY
from jlsgev.records.tables.numbers import is_missing
from jlsgev.records.tables.rows import Column, tidy

NO_TIME, BAD_TIME = -1, -2

_STAMP = re.compile(r"(?<=\d)(?:T|,? +)(?=\d\d?:\d\d)|(?<=^\d{8})[T ]?(?=\d\d(?::?\d\d){0,2}Z?$)")
_SERIAL = re.compile(r"(\d{5})(\.\d+)")  # a spreadsheet's days since 1900
_CLOCK = re.compile(r"(\d\d?)(?:[:H]?(\d\d)(?::?(\d\d)(?:[.,]\d+)?)?|\.0)? ?(?:([AP])\.?M\.?)? ?(.*)")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−])(\d\d?):?(\d\d)?(?:\[.*\])?")
# Only the change of offset matters, so these are the zones that have a summer time.
_ZONES: dict[str, float] = {
    "BST": 1,
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
}
_ZONES |= {"AEST": 10, "AEDT": 11, "ACST": 9.5, "ACDT": 10.5, "NZST": 12, "NZDT": 13}
for _zone, _hours in {"N": -3.5, "A": -4, "E": -5, "C": -6, "M": -7, "P": -8, "AK": -9}.items():
    _ZONES |= {f"{_zone}ST": _hours, f"{_zone}DT": _hours + 1}


def split_stamps(column: Column) -> tuple[Column, Column | None]:
    """The dates of a column, and its times of day if it has any. Both have few distinct texts."""
    raw = column.raw
    if ":" not in (joined := "\n".join(raw)) and not re.search(r"\d{8}[T ]?\d\d|\b\d{5}\.\d", joined[:2000]):
        return column, None
    parts = _split_alike(raw) or tuple(zip(*map(_split, raw), strict=True))
    dates, times = (Column.of(part) for part in parts)
    return Column(dates.codes[column.codes], dates.raw), Column(times.codes[column.codes], times.raw)


def _split_alike(raw: list[str]) -> tuple[pa.Array, pa.Array] | None:
    """The fast way, for stamps that all part at the same place."""
    stamps, first = pa.array(raw, pa.string()), raw[0].strip()
    stamps = pc.ascii_trim_whitespace(stamps)
    if not (found := _STAMP.search(first)) or np.ptp(pc.binary_length(stamps).to_numpy()):
        return None
    date, between, time = (
        pc.utf8_slice_codeunits(stamps, *ends) for ends in ((0, found.start()), found.span(), (found.end(),))
    )
    alike = pc.all(pc.equal(between, found[0])).as_py() and (found[0] or first.isdigit())
    return (date, time) if alike else None


def _split(stamp: str) -> tuple[str, str]:
    stamp = unicodedata.normalize("NFKC", tidy(stamp))
    if serial := _SERIAL.fullmatch(stamp):
        return serial[1], "{}:{:02}".format(*divmod(round(float(serial[2]) * MINUTES_IN_DAY), 60))
    found = _STAMP.search(stamp)
    return (stamp[: found.start()], stamp[found.end() :]) if found else (stamp, "")


def clock(text: str, hhmm: bool = False) -> tuple[int, int]:
    """The minute and the offset. With `hhmm`, 30 is half past midnight."""
    if is_missing(text):
        return NO_TIME, 0
    text = text.upper().replace("1 DAY, 0:", "24:")  # as Excel's 24:00 arrives
    found = _CLOCK.fullmatch(text.zfill(4) if text.isdecimal() and (hhmm or len(text) == 3) else text)
    if not found or not (_OFFSET.fullmatch(found[5]) or re.fullmatch(r"\(?[A-Z]*\)?", found[5])):
        return BAD_TIME, 0
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    hour = hour % 12 + 12 * (found[4] == "P") if found[4] else hour
    if minute > 59 or 60 * hour + minute > MINUTES_IN_DAY:
        return BAD_TIME, 0
    return 60 * hour + minute + (second >= 30), utc_offset(found[5])


def utc_offset(zone: str) -> int:
    if found := _OFFSET.fullmatch(zone.upper()):
        return (60 * int(found[2]) + int(found[3] or 0)) * (1 if found[1] == "+" else -1)
    return round(60 * _ZONES.get(zone.upper().strip("()"), 0))
