"""Gather the wanted observations of all files, whatever their form."""

import unicodedata

import numpy as np

from jlsgev.core.arrays import Bools, Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.records.data import Summary
from jlsgev.records.elements import DEFAULT_ELEMENTS, MULTI_DAY
from jlsgev.records.places import Places
from jlsgev.records.settings import Block, ReadSettings
from jlsgev.records.spool import MONTH, MOST_VARIABLES, RECORD, Spool, pack, unpack
from jlsgev.records.tables.dates import FIRST_SEASON, WHOLE_YEAR
from jlsgev.records.tables.headers import plain


def variable_key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def block_of(period: int | np.integer) -> Block:
    return "year" if period == WHOLE_YEAR else "month" if period < FIRST_SEASON else "season"


def _among(name: str, names: tuple[str, ...]) -> str | None:
    """The entry that means `name`, which may have units in brackets that the entry lacks."""
    same = [entry for entry in names if variable_key(entry) == variable_key(name)]
    alike = [entry for entry in names if plain(entry) == plain(name) and not entry.endswith((")", "]"))]
    return next(iter(same + alike), None)


class Collector:
    def __init__(self, settings: ReadSettings) -> None:
        self.settings = settings
        self.summary = Summary()
        self.listed = Places(settings, self.summary)  # by lists and tables of stations
        self.observed = Places(settings, self.summary)
        self.must_be_placed: set[int] = set()  # stations of a user's table that has coordinates
        self.spool = Spool()
        self.sources: list[str] = []
        self.blocks: dict[Block, str] = {}  # each kind of block met, with a file that has it
        self.names: list[str] = []  # by variable code, as are the next two
        self.units: list[str] = []
        self.minima: list[bool] = []
        self.passed_over: set[str] = set()
        self.from_ghcn = False
        self._codes: dict[str, int] = {}

    def wants_minima(self, name: str) -> bool:
        return _among(name, self.settings.minima) is not None

    def wanted(self, name: str, ghcn: bool) -> str | None:
        """The name under which a file's variable is kept, or None if it is not wanted."""
        self.from_ghcn |= ghcn
        asked = self.settings.variables or (DEFAULT_ELEMENTS + self.settings.minima if ghcn else ())
        kept = _among(name, asked) if asked else name
        if kept is None:
            self.passed_over.add(name)
        elif ghcn and name.upper() in MULTI_DAY:
            raise InputError(f"{name} covers several days at once, so it has no daily extremes.")
        return name.upper() if kept and ghcn else kept

    def variable(self, name: str, units: str, where: str, minima: bool | None = None) -> int:
        """The code of a wanted variable. `minima` is given if the file says which extremes it holds."""
        if minima is False and self.wants_minima(name):
            raise InputError(f"{where}: these are maxima of {name}, and minima were asked for.")
        minima = self.wants_minima(name) if minima is None else minima
        code = self._codes.setdefault(variable_key(name), len(self.names))
        if code == MOST_VARIABLES:
            raise InputError(f"{where}: more than the limit of {MOST_VARIABLES:,} variables.")
        if code == len(self.names):
            self.names.append(name)
            self.units.append(units)
            self.minima.append(minima)
        if units != self.units[code]:
            raise InputError(
                f"{where}: {name} is in {units or 'unstated units'} here and in "
                f"{self.units[code] or 'unstated units'} elsewhere. Give the table a column of units or, for "
                "GHCN's elements, set --units (config: units)."
            )
        if minima != self.minima[code]:
            raise InputError(
                f"{where}: {name} comes both as maxima and as minima; see --minima (config: minima)."
            )
        return code

    def add(
        self,
        source: str,
        lines: Ints,
        station: Ints,
        variable: int,
        when: tuple[Ints, Ints, Ints],
        values: Floats,
        flagged: Bools,
        days: Ints | int = 0,
    ) -> None:
        """Keep the values that are present and selected. Minima are kept as maxima of the negatives."""
        year, period, day = when
        missing = np.isnan(values)
        self.summary.drop("missing values", np.count_nonzero(missing))
        key = pack(station=station, variable=variable, year=year, period=period, day=day)
        records, keep = self._selected(RECORD, source, lines, key, ~missing)
        # A flagged value stays as NaN, to cancel the same day in an export that has lost its flags.
        records["value"] = np.where(flagged, np.nan, -values if self.minima[variable] else values)[keep]
        records["days"] = np.broadcast_to(days, keep.shape)[keep]
        self.spool.add(records)

    def add_months(self, source: str, lines: Ints, key: Ints, values: Floats, flagged: Bools) -> None:
        """As `add`, for (month, day) arrays of one variable."""
        present = ~np.isnan(values)
        months, keep = self._selected(MONTH, source, lines, key, present.sum(axis=1))
        values = -values if self.minima[unpack(key, "variable")[0]] else values
        months["values"] = np.where(flagged & present, np.inf, values)[keep]
        self.spool.add(months)

    def _selected(
        self, kind: np.dtype, source: str, lines: Ints, key: Ints, count: Ints | Bools
    ) -> tuple[np.ndarray, Bools]:
        """Records without values for the selected rows, and which those are. A row holds `count` values."""
        keep, period = count > 0, unpack(key, "period")
        for reason, unwanted in self._unselected(source, unpack(key, "year"), period):
            self.summary.drop(reason, count[keep & unwanted].sum())
            keep &= ~unwanted
        for present in np.flatnonzero(np.bincount(period[keep])):
            self.blocks.setdefault(block_of(present), source)
        if self.sources[-1:] != [source]:
            self.sources.append(source)
        records = np.empty(np.count_nonzero(keep), kind)
        records["key"], records["source"], records["line"] = key[keep], len(self.sources) - 1, lines[keep]
        return records, keep

    def _unselected(self, source: str, year: Ints, period: Ints) -> list[tuple[str, Bools]]:
        unselected = []
        if years := self.settings.years:
            year = year + (period == 12) if self.settings.block == "season" else year
            unselected.append(("values outside the years", (year < years[0]) | (year > years[1])))
        if (months := set(self.settings.months)) and len(months) < 12:
            if (period == WHOLE_YEAR).any():
                raise InputError(
                    f"{source}: annual maxima cannot be restricted by --months (config: months)."
                )
            seasons = [FIRST_SEASON + i for i in range(4) if {3 * i or 12, 3 * i + 1, 3 * i + 2} <= months]
            unselected.append(("values outside the months", ~np.isin(period, [*months, *seasons])))
        return unselected
