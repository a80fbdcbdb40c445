"""A change of the location with time, the same everywhere. Under the log link it scales whole amounts.

It is linear in the year, or in a covariate that a table gives for each year.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError, listed
from jlsgev.core.trend_table import TrendTable, trend_table
from jlsgev.model.terms.base import LOCATION, Block, Situation, Term

DECADE = 10.0


@dataclass(frozen=True)
class Trend(Term):
    name = "trend"
    origin: float  # the year, or the covariate's value, at which it is zero
    step: float = DECADE  # how much of that makes one unit of the column
    table: TrendTable | None = None

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self | None:
        variable, table = situation.variable, situation.settings.trend_with
        if not situation.settings.trend:
            return None
        years = np.unique(variable.year)
        if len(years) == 1:
            raise InputError(f"{variable.name} covers one year only, so it has no trend to fit.")
        if table is None:
            return cls(float(variable.year.mean()))
        span = f"{variable.name} has records from {years[0]} to {years[-1]}"
        if years[0] < table.years[0] or years[-1] > table.years[-1]:
            raise InputError(
                f"{span}, but the table of {table.name} runs from {table.years[0]} to {table.years[-1]}. "
                "Give a longer table, or fit fewer years with --years."
            )
        values = table.at(variable.year)
        if np.ptp(values) == 0:
            raise InputError(f"{span}, and {table.name} is the same in all of them, so it shows no trend.")
        if len(gaps := np.setdiff1d(np.arange(table.years[0], table.years[-1]), table.years)):
            warning = f"The table of {table.name} lacks {listed(gaps.astype(str))}, which are interpolated."
            situation.warnings.extend({warning} - set(situation.warnings))
        return cls(float(values.mean()), float(values.std()), table)

    @property
    def time_names(self) -> list[str]:
        return [self.name]

    def driver(self, year: ArrayLike) -> Floats:
        """The covariate, or the year itself."""
        return self.table.at(year) if self.table else np.asarray(year, float)

    def time_columns(self, year: Ints | Floats, month: Ints) -> Floats:
        return (self.driver(year)[:, None] - self.origin) / self.step

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        return [Block(LOCATION, columns["offset"], situation.settings.prior_sd, self.name)]

    def stored(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(stored["origin"], stored.get("step", DECADE), trend_table(stored.get("table")))
