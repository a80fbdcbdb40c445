"""Dates as people write them, as (year, period, day)."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from jlsgev.core.arrays import Ints
from jlsgev.records.tables.numbers import is_missing, is_number, number, whole_number
from jlsgev.records.tables.rows import Rows, shown

# A period is the whole year, a month from 1 to 12, or a season. The day is 0 for the period as a whole.
WHOLE_YEAR = 0
FIRST_SEASON = 13
SEASON_NAMES = ("DJF", "MAM", "JJA", "SON")
MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = re.compile(r"(?<=\d)(T|,? +)\d{1,2}:\d\d.*$")
_YEAR_LAST = re.compile(r"(\d\d?) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
When = tuple[int, int, int]


def days_in_month(year: Ints, month: Ints) -> Ints:
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])[month] + (leap & (month == 2))


def named_period(text: str) -> int | None:
    """The period called Jan, Sept., January or DJF."""
    word = text.lower().rstrip(".")
    if word.upper() in SEASON_NAMES:
        return FIRST_SEASON + SEASON_NAMES.index(word.upper())
    return next((i for i, name in enumerate(MONTH_NAMES, 1) if len(word) > 2 and name.startswith(word)), None)


def _period(text: str) -> int:
    if is_missing(text) or text.lower() in ("annual", "year"):
        return WHOLE_YEAR
    return named_period(text) or whole_number(text, "month, or one of DJF, MAM, JJA and SON", 1, 12)


def _full_year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    now = datetime.date.today().year
    return now - (now - int(digits)) % 100 if len(digits) == 2 else int(digits)


def _without_time(text: str) -> str:
    return _TIME_OF_DAY.sub("", unicodedata.normalize("NFKC", text))


@lru_cache(maxsize=2**17)
def _date(text: str, day_first: bool | None) -> When:
    if not text:
        raise ValueError("the date is missing.")
    try:
        year, month, day = _fields(_without_time(text), day_first)
        datetime.date(year, 1 if month is None else month, 1 if day is None else day)
    except ValueError:
        order = {True: " with the day first", False: " with the month first", None: ""}[day_first]
        raise ValueError(f"{shown(text)} is not a date{order}. The surest form is 2001-12-31.") from None
    return year, month or WHOLE_YEAR, day or 0


def _fields(text: str, day_first: bool | None) -> tuple[int, int | None, int | None]:
    if "-" not in text and is_number(text) and (as_number := number(text, lambda _: ".")) >= 1e7:
        text = f"{as_number:.10g}"  # 20011231 that a spreadsheet has formatted as a number
    if found := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d)?)?|(\d{4})[-/. ](\d\d?)(?:[-/. ](\d\d?))?", text):
        year, month, day, *_ = [*(int(part) for part in found.groups() if part), None, None]
        return year or 0, month, day
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        return (_full_year(found[4]), second, first) if day_first else (_full_year(found[4]), first, second)
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return int(found[2]), int(found[1]), None
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        date = _SPREADSHEET_EPOCH + datetime.timedelta(int(float(text)))
        return date.year, date.month, date.day
    [month] = [period for word in re.findall("[A-Za-z]+", text) if (period := named_period(word))]
    digits = re.findall(r"\d+", text)
    if len(digits) == 1 and len(digits[0]) == 4:
        return int(digits[0]), month, None
    day_digits, year_digits = digits[::-1] if digits and len(digits[0]) == 4 else digits
    return _full_year(year_digits), month, int(day_digits)


class Calendar:
    """Reads the times of one table. Its first rows settle how dates are written."""

    def __init__(self, roles: dict[str, int], day_first: bool | None, note: Callable[[str], None]) -> None:
        self._roles, self._day_first, self._note = roles, day_first, note
        self._whole: str | None = None  # what one date stands for

    def read(self, rows: Rows) -> tuple[Ints, Ints, Ints]:
        if "date" in self._roles and not {"year", "month", "day"} <= self._roles.keys():
            return self._from_dates(rows, self._roles["date"])
        year = self._whole_numbers(rows, "year", 0, 9999)
        period = day = np.zeros(len(rows), int)
        if "day_of_year" in self._roles and not {"month", "day"} <= self._roles.keys():
            start = (year - 1970).astype("datetime64[Y]")
            date = start + (self._whole_numbers(rows, "day_of_year", 1, 366) - 1).astype("timedelta64[D]")
            rows.refuse(date.astype(start.dtype) != start, "that year has no day 366.")
            month = date.astype("datetime64[M]")
            return year, month.astype(int) % 12 + 1, (date - month).astype(int) + 1
        if "month" in self._roles:
            period = rows.parse(self._roles["month"], _period, int)
            rows.refuse((period == WHOLE_YEAR) & period.any(), "the month is missing.")
        if "day" in self._roles:
            rows.refuse((period == WHOLE_YEAR) | (period >= FIRST_SEASON), "a day needs its month.")
            day = self._whole_numbers(rows, "day", 1, 31)
        return year, period, day

    def _whole_numbers(self, rows: Rows, role: str, least: int, most: int) -> Ints:
        what = role.replace("_", " ")
        return rows.parse(self._roles[role], lambda text: whole_number(text, what, least, most), int)

    def _from_dates(self, rows: Rows, index: int) -> tuple[Ints, Ints, Ints]:
        if self._whole is None:
            self._settle_order(rows, index)
        year, period, day = rows.parse(index, self._date, (int, 3)).T
        if self._whole is None:
            # Spreadsheets and pandas write a month as its first day.
            firsts = (day == 1).all() and len(rows.columns[index].used()) > 2
            self._whole = "day" if not firsts else "year" if (period == 1).all() else "month"
            if firsts:
                self._note(
                    f"{rows.source}: each date is the first of a {self._whole}, and stands for it all."
                )
        if self._whole == "day":
            rows.refuse((day == 0) & day.any(), "the date has no day, unlike the others.")
            return year, period, day
        rows.refuse((day != 1) | ((period != 1) & (self._whole == "year")), "a date unlike those above it.")
        return year, period * (self._whole == "month"), day * 0

    def _date(self, text: str) -> When:
        if self._day_first is None and not text[:4].isdigit() and _YEAR_LAST.fullmatch(_without_time(text)):
            raise ValueError(
                f"{shown(text)} is ambiguous: is the day or the month first? Say which with --day-first "
                "or --month-first (config: day_first), or write dates as 2001-12-31."
            )
        return _date(text, self._day_first)

    def _settle_order(self, rows: Rows, index: int) -> None:
        texts = [_without_time(text) for text in rows.columns[index].texts() if not text[:4].isdigit()]
        if any(re.search(r"[-/. ]\d\d$", text) for text in texts):
            self._note(f"{rows.source}: two-digit years were read as within the last hundred years.")
        found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
        if self._day_first is None and found:
            day_first, month_first = (sum(int(match[i]) > 12 for match in found) for i in (1, 3))
            if day_first or month_first:
                self._day_first = day_first >= month_first  # a date that disagrees is then refused
            elif all(match[2] == "." for match in found):
                self._day_first = True
