"""One variable's log likelihood as a function of its channels' values at the stations."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.inference.laplace.derivatives import (
    PAIRS,
    Shape,
    derivatives,
    expected_curvature,
    range_derivatives,
    range_log_chance,
)
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.observations import Observations
from jlsgev.model import gev
from jlsgev.model.terms.base import SHAPE

CHUNK = 8192  # observations; their temporaries stay in cache
LOWEST_SHAPE = -0.98  # the likelihood is unbounded from -1 down


class Cells(NamedTuple):
    """By cell: the two predictors, or location and log scale; and the shape, which may be one for all."""

    first: Floats
    second: Floats
    shape: Shape

    def shape_of(self, cells: Ints) -> Shape:
        return self.shape[cells] if isinstance(self.shape, np.ndarray) else self.shape


class Likelihood:
    def __init__(self, data: Observations, layout: Layout, positive_shape: bool) -> None:
        self.data, self.layout, self.positive_shape = data, layout, positive_shape
        site_starts = np.searchsorted(data.cell_site, np.arange(layout.sites + 1))
        self._grid = sparse.csr_array(
            (np.ones(len(data.counts)), data.cell_time, site_starts), (layout.sites, len(data.time_design))
        )
        self.parameter = np.array([channel.parameter for channel in layout.channels])
        self.channel_design = data.time_design[:, [channel.time for channel in layout.channels]]
        self.seasonal_shape = bool((self.parameter == SHAPE).sum() > 1)

    def predictors(self, channels: Floats) -> Cells:
        """From (site, channel) values."""
        data, totals = self.data, np.zeros((3, len(self.data.counts)))
        for a, parameter in enumerate(self.parameter[: None if self.seasonal_shape else -1]):
            totals[parameter] += channels[:, a].take(data.cell_site) * self.channel_design[:, a].take(
                data.cell_time
            )
        return Cells(totals[0], totals[1], totals[2] if self.seasonal_shape else float(channels[0, -1]))

    def linked(self, predictors: Cells) -> Cells:
        return Cells(*self.data.link.parameters(predictors.first, predictors.second), predictors.shape)

    def residuals(self, parameters: Cells) -> Iterator[tuple[slice, Floats, Shape]]:
        """Runs of the cells that have exact values: those values' (value - location) / scale, and shapes."""
        data = self.data
        edges = np.searchsorted(data.exact_starts, np.arange(0, len(data.values), CHUNK))
        for first, last in pairwise(np.unique([*edges, len(data.exact_cells)])):
            cells, counts = data.exact_cells[first:last], data.exact_counts[first:last]
            z = data.values[data.exact_starts[first] : data.exact_starts[last]] - parameters.first[
                cells
            ].repeat(counts)
            shape = parameters.shape_of(cells.repeat(counts)) if self.seasonal_shape else parameters.shape
            yield slice(first, last), z * np.exp(-parameters.second[cells]).repeat(counts), shape

    def range_residuals(self, parameters: Cells) -> tuple[Floats, Floats, Shape]:
        """The same for the two ends of each range."""
        ranges = self.data.ranges
        location, per_scale = parameters.first[ranges.cell], np.exp(-parameters.second[ranges.cell])
        lower, upper = ((end - location) * per_scale for end in (ranges.lower, ranges.upper))
        return lower, upper, parameters.shape_of(ranges.cell)

    def value(self, channels: Floats) -> float:
        """Minus infinity if an observation lies outside the support."""
        data = self.data
        with np.errstate(all="ignore"):
            parameters = self.linked(self.predictors(channels))
            if np.min(parameters.shape) <= (0 if self.positive_shape else LOWEST_SHAPE):
                return -np.inf
            # A positive shape is taken at the mode of its logarithm, which exists also for bounded data.
            total = np.log(channels[0, -1]) if self.positive_shape else 0
            total -= parameters.second[data.exact_cells] @ data.exact_counts
            for _, z, shape in self.residuals(parameters):
                xi = gev.nonzero(shape)
                product = xi * z
                if product.min() <= -1:
                    return -np.inf
                logarithm = np.log1p(product)
                y = logarithm / xi
                total -= logarithm.sum() + y.sum() + np.exp(-y).sum()
            if len(data.ranges.cell):
                total += range_log_chance(*self.range_residuals(parameters)) @ data.ranges.count
        return float(total) if np.isfinite(total) else -np.inf

    def cell_derivatives(self, predictors: Cells, caution: float = 0) -> Floats:
        """The rows of `derivatives` summed by cell, in the predictors and the shape.

        `caution` is the weight of the expected curvature against the observed one.
        """
        data, parameters = self.data, self.linked(predictors)
        sums = np.zeros((9, len(data.counts)))
        for run, z, shape in self.residuals(parameters):
            starts = data.exact_starts[run] - data.exact_starts[run.start]
            sums[:, data.exact_cells[run]] = np.add.reduceat(derivatives(z, shape), starts, axis=1)
        if len(data.ranges.cell):
            cells, starts = np.unique(data.ranges.cell, return_index=True)
            rows = range_derivatives(*self.range_residuals(parameters)) * data.ranges.count
            sums[:, cells] += np.add.reduceat(rows, starts, axis=1)
        if caution:
            threshold = None
            if data.threshold is not None:
                threshold = (data.threshold[data.cell_site] - parameters.first) * np.exp(-parameters.second)
            expected = expected_curvature(float(np.mean(parameters.shape)), threshold)
            sums[3:] += caution * (expected * data.counts - sums[3:])
        return self._in_predictors(sums, parameters.first, parameters.second, caution)

    def row_scores(self, channels: Floats) -> Floats:
        """(parameter, row of the variable): each value's gradient in the predictors and the shape."""
        data, parameters = self.data, self.linked(self.predictors(channels))
        scores = np.empty((3, len(data.cell)))
        for run, z, shape in self.residuals(parameters):
            rows = data.exact_rows[data.exact_starts[run.start] : data.exact_starts[run.stop]]
            scores[:, rows] = derivatives(z, shape)[:3]
        scores[:, data.ranges.rows] = range_derivatives(*self.range_residuals(parameters))[
            :3, data.ranges.of_row
        ]
        return self._in_predictors(scores, parameters.first[data.cell], parameters.second[data.cell])

    def _in_predictors(self, rows: Floats, location: Floats, log_scale: Floats, caution: float = 0) -> Floats:
        """The chain rule, in place, from derivatives for a scale of one. There may be first ones alone."""
        link, per_scale = self.data.link, np.exp(-log_scale)
        if not link.index_flood:
            for row in (0, 3, 3, 4, 6)[
                : 1 if len(rows) == 3 else None
            ]:  # once for each derivative in the location
                rows[row] *= per_scale
            return rows
        # In scales, the location moves by `a` with the first predictor and by `b` with the second. These are
        # also its second derivatives, whose share of the curvature is zero on average.
        a, b, slope = location * per_scale, -link.anchor, (1 - caution) * rows[0]
        rows[:2] = a * rows[0] + rows[1], b * rows[0] + rows[1]
        if len(rows) > 3:
            mm, ms, ss, mx, sx = rows[3:8]
            rows[3:8] = (
                a * (a * mm + 2 * ms - slope) + ss,
                a * b * mm + (a + b) * ms + ss - b * slope,
                b * (b * mm + 2 * ms - slope) + ss,
                a * mx + sx,
                b * mx + sx,
            )
        return rows

    def expand(self, channels: Floats, caution: float = 0) -> tuple[Floats, Floats]:
        """Gradient and curvature by station."""
        sums = self.cell_derivatives(self.predictors(channels), caution)
        gradient, curvature = self.sum_by_site(sums[:3]), self.sum_pairs_by_site(sums[3:])
        if self.positive_shape:
            shape = channels[0, -1]
            slope = gradient[:, -1].sum() + 1 / shape
            gradient[:, -1] += 1 / shape / self.layout.sites
            # The second term makes a downward step one in the log of the shape, and vanishes at the mode.
            curvature[:, -1, -1] += (1 / shape**2 + max(-slope, 0) / shape) / self.layout.sites
        return gradient, curvature

    def sum_by_site(self, by_cell: Floats) -> Floats:
        """(site, channel) from (parameter, cell)."""
        total = np.empty((self.layout.sites, len(self.parameter)))
        for parameter, values in enumerate(by_cell):
            members = self.parameter == parameter
            total[:, members] = self._site_by_time(values) @ self.channel_design[:, members]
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
