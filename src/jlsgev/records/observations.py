"""Read a table of observations, long or wide, NOAA's or anyone's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from jlsgev.core.arrays import Bools, Ints
from jlsgev.records.collector import Collector, variable_key
from jlsgev.records.dialect import SUMMARY_COLUMNS, flags, in_metric, recognise
from jlsgev.records.elements import UNKNOWN_UNITS, implied_units, quantity
from jlsgev.records.places import has_coordinates, holds_numbers
from jlsgev.records.tables.dates import FIRST_SEASON, WHOLE_YEAR, Calendar, days_in_month, named_period
from jlsgev.records.tables.headers import plain, role_of, roles
from jlsgev.records.tables.numbers import MISSING_NUMBERS, is_missing, numbers, whole_number
from jlsgev.records.tables.rows import Rows, Table, shown
from jlsgev.records.tables.text import legible
from jlsgev.records.tables.tidying import data_rows


@dataclass(frozen=True)
class _Series:
    """A column of values, with whatever its header says of them."""

    index: int
    variable: str | None = None  # None if a column names the variable of each row
    station: str | None = None
    year: int | None = None
    period: int | None = None
    minima: bool | None = None


def _header_year(name: str) -> int | None:
    found = re.fullmatch(r"[XY]?((1[6-9]|2[0-4])\d\d)", name)  # R puts an X before a number
    return int(found[1]) if found else None


def read_table(table: Table, collector: Collector) -> None:
    """Take in the observations of a table, or its stations if it has no times."""
    asked = collector.settings.variables  # a variable may be called like a role, as y is
    found = roles(["" if name in asked and role_of(name) != "value" else name for name in table.header])
    if not (found.keys() & {"date", "year"} or any(map(_header_year, table.header))):
        if has_coordinates(found) and not found.keys() & {"variable", "value"}:
            return collector.listed.add(table)
        raise table.error(f"unknown form: no column is a date or a year. {_columns(table)}")
    chunks = data_rows(table, collector.summary.drop)
    first = next(chunks, None)
    if first is None:
        return collector.summary.note(f"{table.source} has a header and no rows.")
    reader = _Reader(table, found, first, collector)
    for rows in chain([first], chunks):
        reader.read(rows)


def _columns(table: Table) -> str:
    return f"The columns are {', '.join(map(shown, table.header[:12]))}{', ...' * (len(table.header) > 12)}."


class _Reader:
    def __init__(self, table: Table, found: dict[str, int], first: Rows, collector: Collector) -> None:
        self.table, self.found, self.collector, self.settings = table, found, collector, collector.settings
        self.dialect = recognise(table, found, first, self.settings)
        self.calendar = Calendar(found, self.settings.day_first, collector.summary.note)
        self.names_stations = "station" in found or has_coordinates(found)
        self.series = self._layout(first)
        if not self.series and not self.dialect.noaa:
            raise table.error(f"no column holds values. {_columns(table)}")

    def _layout(self, first: Rows) -> list[_Series]:
        table, found = self.table, self.found
        try:
            keys = [variable_key(legible(name)) for name in table.header]
        except ValueError as error:
            raise table.error(str(error)) from None
        for name, key in zip(table.header, keys, strict=True):
            if key and keys.count(key) > 1 and role_of(name) not in ("other", "quality"):
                raise table.error(f"two columns are called {shown(name)}.")
        covariates = {plain(name) for name in self.settings.covariates}
        free = {
            index: name
            for index, name in enumerate(table.header)
            if name in self.settings.variables
            or (name and role_of(name) in (None, "value") and plain(name) not in covariates)
        }
        # Where the header holds times or stations, the table has one variable unless a column names them.
        only = None if "variable" in found else next(iter(self.settings.variables), "value")
        if not self.names_stations:
            if not any(self.collector.listed.find(name) for name in free.values()):
                raise table.error(
                    "unknown form: no column holds the station or its coordinates. If each column is a "
                    f"station, list them with --stations (config: station_table). {_columns(table)}"
                )
            return [_Series(i, only, station=name) for i, name in free.items() if holds_numbers(first, i)]
        if not found.keys() & {"date", "year"}:
            return [_Series(i, only, year=year) for i, name in free.items() if (year := _header_year(name))]
        periods = [_Series(i, only, period=p) for i, name in free.items() if (p := named_period(name))]
        if len(periods) > 1 and not found.keys() & {"date", "month"}:
            return periods
        if "variable" in found:
            candidates = (
                [found["value"]] if "value" in found else [i for i in free if holds_numbers(first, i)]
            )
            if len(candidates) != 1:
                raise table.error(f"a column names the variable, but none is called value. {_columns(table)}")
            return [_Series(candidates[0])]
        return list(self._variable_columns(free, first))

    def _variable_columns(self, free: dict[int, str], first: Rows) -> Iterator[_Series]:
        for index, name in free.items():
            if self.dialect.form == "summary":
                element, minima = SUMMARY_COLUMNS.get(name.upper(), (None, None))
                if element and minima == self.collector.wants_minima(element):
                    yield _Series(index, element, minima=minima)
            elif self.dialect.noaa:
                if not name.upper().endswith("_ATTRIBUTES"):
                    yield _Series(index, name)
            elif self.settings.variables or holds_numbers(first, index):
                yield _Series(index, name)
            else:
                self.collector.summary.note(
                    f"{self.table.source}: column {shown(name)} is text, and is not read."
                )
        if self.dialect.form == "summary":
            self.collector.summary.note(
                "Monthly summaries give only the maxima of PRCP, TMAX, SNOW and SNWD, and the minima of TMIN."
            )

    def read(self, rows: Rows) -> None:
        collector, found = self.collector, self.found
        variables = self._row_variables(rows) if "variable" in found else None
        if variables is not None:
            wanted = variables != ""
            collector.summary.drop("rows of other variables", np.count_nonzero(~wanted))
            rows, variables = rows.take(wanted), variables[wanted]
            if not len(rows):
                return
        blank = np.zeros(len(rows), int)
        station = collector.observed.add_rows(self.table, found, rows) if self.names_stations else blank
        if self.dialect.form == "own" and has_coordinates(found):
            collector.must_be_placed.update(np.unique(station).tolist())
        year, period, day = self.calendar.read(rows) if found.keys() & {"date", "year"} else (blank,) * 3
        if self.dialect.form == "summary":
            day = blank
        elif self.dialect.form == "daily" and not day.all() and variables is None:
            raise self.table.error(
                "a monthly summary without EMXP or EMXT. Its PRCP is a total and its TMAX a mean, not maxima."
            )
        for series in self.series:
            if series.station:
                station = blank + collector.observed.code(series.station, rows.source, self.table.header_line)
            when: tuple[np.ndarray, ...] = (
                blank + series.year if series.year else year,
                blank + (series.period or period),
                day,
            )
            if variables is not None:
                for name in dict.fromkeys(variables.tolist()):
                    self._add(series, name, rows, variables == name, station, when)
            elif kept := collector.wanted(series.variable or "", self.dialect.noaa):
                self._add(series, kept, rows, np.ones(len(rows), bool), station, when)

    def _row_variables(self, rows: Rows) -> np.ndarray:
        """The wanted variable of each row, or "". Of several spellings the commonest is used."""
        column = rows.columns[self.found["variable"]]
        counts = np.bincount(column.codes)[column.used()]
        spellings = {variable_key(text): text for _, text in sorted(zip(counts, column.texts(), strict=True))}

        def wanted(text: str) -> str:
            if not text:
                raise ValueError("the variable's name is missing.")
            key = variable_key(text if self.dialect.noaa else legible(text))
            name = key.upper() if self.dialect.ghcn_ids and quantity(key) else spellings[key]
            return self.collector.wanted(name, self.dialect.noaa) or ""

        return rows.parse(self.found["variable"], wanted, object)

    def _add(
        self, series: _Series, name: str, rows: Rows, chosen: Bools, station: Ints, when: tuple[Ints, ...]
    ) -> None:
        table, found, dialect = self.table, self.found, self.dialect
        rows = rows.take(chosen)
        year, period, day = (part[chosen] for part in when)
        values = numbers(table, rows, series.index, self.settings.decimal, trace=True)
        values[np.isin(values, MISSING_NUMBERS) | (dialect.legacy & (values == 9999))] = np.nan
        if np.isnan(values).all():
            return self.collector.summary.drop("missing values", len(values))
        month = np.where((period == WHOLE_YEAR) | (period >= FIRST_SEASON), 1, period)
        rows.refuse((day > days_in_month(year, month)) & ~np.isnan(values), "that month has no such day.")
        units = self._stated(rows, "units", name)
        if units is None:
            values, units = in_metric(dialect, table, rows, name, values)
        if units is None:
            units = implied_units(series.variable or name, dialect.form == "printed" and dialect.ghcn_ids)
        flagged = flags(table, found, rows, series.index) if dialect.form == "daily" else np.isnan(values)
        if dialect.noaa and (kind := quantity(name)):
            flagged |= kind.impossible(values)
        minima = series.minima
        if dialect.form == "printed":
            minima = (self._stated(rows, "extreme", name) or "").lower() == "minimum"
        days = rows.parse(found["days"], _day_count, int) if "days" in found and not day.any() else 0
        variable = self.collector.variable(
            name, "" if units == UNKNOWN_UNITS else units, rows.place(0), minima
        )
        self.collector.add(
            rows.source, rows.lines, station[chosen], variable, (year, period, day), values, flagged, days
        )

    def _stated(self, rows: Rows, role: str, name: str) -> str | None:
        """What a column that must be constant within a variable says."""
        if role not in self.found:
            return None
        texts = rows.parse(self.found[role], str, object)
        stated = next(filter(None, texts), None)
        if stated:
            problem = f"the column {role} changes within {name}, from {shown(stated)}."
            rows.refuse((texts != stated) & (texts != ""), problem)
        return stated


def _day_count(text: str) -> int:
    return 0 if is_missing(text) else whole_number(text, "number of days", 0, 366)
