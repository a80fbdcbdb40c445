"""One variable's values as the likelihood takes them: standardised, and sorted into cells.

A cell is a station and a row of the time design, so its values share their distribution.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.maxima import Variable
from jlsgev.model.link import Link
from jlsgev.model.terms.catalogue import Terms


@dataclass(frozen=True)
class Ranges:
    """The distinct ranges of the censored values, by cell."""

    cell: Ints
    lower: Floats
    upper: Floats
    count: Ints
    rows: Ints  # the censored rows of the variable
    of_row: Ints  # the range of each


class Observations:
    def __init__(self, variable: Variable, terms: Terms, link: Link, lower: Floats, upper: Floats) -> None:
        """`lower` and `upper` are the ends of each value as a maximum; see `censoring`."""
        self.variable, self.terms, self.link = variable, terms, link
        self.centre, self.spread = _centre_and_spread(link.to_model(link.sign * variable.value), link)
        lower, upper = (
            (link.to_model(end.astype(float)) - self.centre) / self.spread for end in (lower, upper)
        )

        stamp = variable.month.astype(int) + (
            0 if terms.trend_origin is None else 13 * variable.year.astype(int)
        )
        example, time = _distinct(stamp)
        self.time_design = terms.time_design(variable.year[example], variable.month[example])
        key = variable.site.astype(int) * len(example) + time
        counts = np.bincount(key)
        self.cell_site, self.cell_time = np.divmod(np.flatnonzero(counts), len(example))
        self.counts = counts[counts > 0]
        self.cell = ((counts > 0).cumsum() - 1)[key]  # of each row
        self.order = np.argsort(key, kind="stable")

        exact = lower == upper
        self.exact_rows = self.order if exact.all() else self.order[exact[self.order]]
        self.values = lower[self.exact_rows]
        counts = np.bincount(self.cell[self.exact_rows])
        self.exact_cells, self.exact_counts = np.flatnonzero(counts), counts[counts > 0]
        self.exact_starts = np.r_[0, self.exact_counts.cumsum()]

        rows = np.flatnonzero(~exact)
        rows = rows[np.lexsort((upper[rows], lower[rows], self.cell[rows]))]
        table = (self.cell[rows], lower[rows], upper[rows])
        new = np.r_[True, np.any([column[1:] != column[:-1] for column in table], axis=0)][: len(rows)]
        of_row = new.cumsum() - 1
        self.ranges = Ranges(table[0][new], table[1][new], table[2][new], np.bincount(of_row), rows, of_row)
        self.threshold: Floats | None = None  # by station: values up to it are censored
        if (low := np.isinf(self.ranges.lower)).any():
            self.threshold = np.full(len(variable.sites), -np.inf)
            np.maximum.at(self.threshold, self.cell_site[self.ranges.cell[low]], self.ranges.upper[low])

    def under(self, terms: Terms) -> "Observations":
        """The same under terms with the same time design."""
        other = copy(self)
        other.terms = terms
        return other

    def typical_values(self) -> Floats:
        """In `order`, with an end of its range for each censored one."""
        values, ranges = np.empty(len(self.cell)), self.ranges
        values[self.exact_rows] = self.values
        values[ranges.rows] = np.where(np.isinf(ranges.upper), ranges.lower, ranges.upper)[ranges.of_row]
        return values[self.order]

    @property
    def units(self) -> tuple[Floats, Floats]:
        """The factors and the offsets that take the two predictors to the user's units."""
        if self.link.index_flood:
            return np.ones(2), np.array([np.log(self.spread), 0])
        return np.array([self.spread, 1]), np.array([self.centre, np.log(self.spread)])


def _centre_and_spread(maxima: Floats, link: Link) -> tuple[float, float]:
    if link.index_flood:
        return 0.0, float(np.median(np.abs(maxima[maxima != 0])))
    maxima = maxima[np.isfinite(maxima)]
    lower, centre, upper = np.quantile(maxima, [0.25, 0.5, 0.75])
    return centre, (upper - lower) / 1.349 or float(
        maxima.std()
    )  # as a normal sd, which itself may not exist


def _distinct(stamp: Ints) -> tuple[Ints, Ints]:
    """A row for each distinct stamp, and each row's rank among them. Sorting millions would cost far more."""
    offset = stamp - stamp.min()
    example = np.full(offset.max() + 1, -1)
    example[offset] = np.arange(len(stamp))
    present = example >= 0
    return example[present], (present.cumsum() - 1)[offset]
