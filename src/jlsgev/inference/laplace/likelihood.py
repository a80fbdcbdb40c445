"""One variable's log likelihood as a function of its channels' values at the stations."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.maxima import Variable
from jlsgev.inference.laplace.derivatives import PAIRS, derivatives, expected_curvature
from jlsgev.inference.laplace.layout import Layout
from jlsgev.model import gev
from jlsgev.model.terms import Terms

CHUNK = 8192  # observations; their temporaries stay in cache
LOWEST_SHAPE = -0.98  # the likelihood is unbounded from -1 down


class Likelihood:
    """Works on standardised values, sorted by cell: a station and a row of the time design."""

    def __init__(self, variable: Variable, terms: Terms, layout: Layout, positive_shape: bool) -> None:
        self.variable, self.terms, self.layout, self.positive_shape = variable, terms, layout, positive_shape
        maxima = -variable.value if variable.minima else variable.value
        lower, self.centre, upper = np.quantile(maxima, [0.25, 0.5, 0.75])
        self.spread = (upper - lower) / 1.349  # as a normal sd; the sd itself may not exist

        stamp = variable.month.astype(int) + (
            0 if terms.trend_origin is None else 13 * variable.year.astype(int)
        )
        example, time = _distinct(stamp)
        self.time_design = terms.time_design(variable.year[example], variable.month[example])
        key = variable.site.astype(int) * len(example) + time
        self.order = np.argsort(key, kind="stable")
        self.values = (maxima[self.order].astype(float) - self.centre) / self.spread
        counts = np.bincount(key)
        cells = np.flatnonzero(counts)
        self.counts = counts[cells]
        self.cell_site, self.cell_time = np.divmod(cells, len(example))
        self.starts = np.r_[0, self.counts.cumsum()]
        site_starts = np.searchsorted(self.cell_site, np.arange(layout.sites + 1))
        self._grid = sparse.csr_array(
            (np.ones(len(cells)), self.cell_time, site_starts), (layout.sites, len(example))
        )

        self.parameter = np.array([channel.parameter for channel in layout.channels])
        self.channel_design = self.time_design[:, [channel.time for channel in layout.channels]]

    def cell_parameters(self, channels: Floats) -> tuple[Floats, Floats, float]:
        """Location and log scale by cell, and the shape, from (site, channel) values."""
        location, log_scale = np.zeros((2, len(self.counts)))
        for a, parameter in enumerate(self.parameter[:-1]):
            total = log_scale if parameter else location
            total += channels[:, a].take(self.cell_site) * self.channel_design[:, a].take(self.cell_time)
        return location, log_scale, float(channels[0, -1])

    def residuals(self, location: Floats, log_scale: Floats) -> Iterator[tuple[slice, Floats]]:
        """Runs of cells, each with (value - location) / scale for its observations."""
        edges = np.searchsorted(self.starts, np.arange(0, len(self.values), CHUNK))
        for first, last in pairwise(np.unique([*edges, len(self.counts)])):
            cells = slice(first, last)
            z = self.values[self.starts[first] : self.starts[last]] - location[cells].repeat(
                self.counts[cells]
            )
            yield cells, z * np.exp(-log_scale[cells]).repeat(self.counts[cells])

    def value(self, channels: Floats) -> float:
        """Minus infinity if an observation lies outside the support."""
        location, log_scale, shape = self.cell_parameters(channels)
        if shape <= (0 if self.positive_shape else LOWEST_SHAPE):
            return -np.inf
        # A positive shape is taken at the mode of its logarithm, which exists also for bounded data.
        total = (np.log(shape) if self.positive_shape else 0) - log_scale @ self.counts
        xi = shape or gev.NEGLIGIBLE_SHAPE
        with np.errstate(all="ignore"):
            for _, z in self.residuals(location, log_scale):
                product = xi * z
                if product.min() <= -1:
                    return -np.inf
                y = np.log1p(product) / xi
                total -= (1 + xi) * y.sum() + np.exp(-y).sum()
        return float(total) if np.isfinite(total) else -np.inf

    def cell_derivatives(
        self, location: Floats, log_scale: Floats, shape: float, caution: float = 0
    ) -> Floats:
        """The rows of `derivatives` summed by cell, for the cell's own scale."""
        sums = np.empty((9, len(self.counts)))
        expected = expected_curvature(shape) if caution else None
        for cells, z in self.residuals(location, log_scale):
            own = np.add.reduceat(
                derivatives(z, shape), self.starts[cells] - self.starts[cells.start], axis=1
            )
            if expected is not None:
                own[3:] += caution * (np.outer(expected, self.counts[cells]) - own[3:])
            sums[:, cells] = own
        per_scale = np.exp(-log_scale)
        for row in (0, 3, 3, 4, 6):  # once for each derivative in the location
            sums[row] *= per_scale
        return sums

    def expand(self, channels: Floats, caution: float = 0) -> tuple[Floats, Floats]:
        """Gradient and curvature by station. `caution` is the weight of the expected curvature."""
        location, log_scale, shape = self.cell_parameters(channels)
        sums = self.cell_derivatives(location, log_scale, shape, caution)
        gradient, curvature = self.sum_by_site(sums[:3]), self.sum_pairs_by_site(sums[3:])
        if self.positive_shape:
            slope = gradient[:, -1].sum() + 1 / shape
            gradient[:, -1] += 1 / shape / self.layout.sites
            # The second term makes a downward step one in the log of the shape, and vanishes at the mode.
            curvature[:, -1, -1] += (1 / shape**2 + max(-slope, 0) / shape) / self.layout.sites
        return gradient, curvature

    def sum_by_site(self, by_cell: Floats) -> Floats:
        """(site, channel) from (parameter, cell)."""
        total = np.empty((self.layout.sites, len(self.parameter)))
        for parameter, values in enumerate(by_cell):
            own = self.parameter == parameter
            total[:, own] = self._site_by_time(values) @ self.channel_design[:, own]
        return total

    def sum_pairs_by_site(self, by_cell: Floats) -> Floats:
        """(site, channel, channel) from (pair of parameters, cell)."""
        total = np.empty((len(self.parameter), len(self.parameter), self.layout.sites))
        for (first, second), values in zip(PAIRS, by_cell, strict=True):
            a, b = np.nonzero(np.outer(self.parameter == first, self.parameter == second))
            products = self.channel_design[:, a] * self.channel_design[:, b]
            total[a, b] = total[b, a] = (self._site_by_time(values) @ products).T
        return total.transpose(2, 0, 1)

    def _site_by_time(self, by_cell: Floats) -> sparse.csr_array:
        self._grid.data = by_cell  # building a new matrix would cost more than its product
        return self._grid


def _distinct(stamp: Ints) -> tuple[Ints, Ints]:
    """A row for each distinct stamp, and each row's rank among them. Sorting millions would cost far more."""
    offset = stamp - stamp.min()
    example = np.full(offset.max() + 1, -1)
    example[offset] = np.arange(len(stamp))
    present = example >= 0
    return example[present], (present.cumsum() - 1)[offset]
