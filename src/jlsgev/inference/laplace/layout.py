"""Lay a variable's coefficients out in one vector, and map it to the stations and back.

A channel is one quantity that has a value at every station: a GEV parameter's multiple of one time column
(the mean location, say, or a seasonal amplitude of the log scale), or the shape, which comes last.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats
from jlsgev.core.settings import ModelSettings
from jlsgev.inference.laplace.tiles import Tiles
from jlsgev.model.terms import Terms

SHAPE = 2  # parameters are numbered location, log scale, shape


@dataclass(frozen=True)
class Channel:
    parameter: int
    time: int  # column of the time design
    entries: slice  # of the coefficient vector: fixed effects, then random ones
    random: slice  # empty if the channel is the same everywhere
    loading: Floats | None  # turns its entries into coefficients of the site design; None if they are those
    design: Floats | sparse.csr_array  # (site, entry)

    @property
    def spatial(self) -> bool:
        return self.random.stop > self.random.start


class Layout:
    def __init__(
        self, site_design: sparse.csr_array, xy: Floats, terms: Terms, model: ModelSettings, patterns: Floats
    ) -> None:
        """`patterns` are the few smooth surfaces along which seasonal amplitudes vary."""
        self.site_design = site_design
        self.transposed = site_design.T
        self.tiles = Tiles(site_design, xy)
        self.sites, columns = site_design.shape
        fixed = 1 + len(terms.covariates)
        constant = np.eye(columns, 1)
        smooth = np.hstack([np.eye(columns, fixed), np.pad(patterns, ((fixed, 0), (0, 0)))])
        constant_design, smooth_design = site_design @ constant, site_design @ smooth

        self.channels: list[Channel] = []
        self.size = 0
        for parameter in (0, 1):
            varies = parameter == 0 or model.varying == "location_scale"
            for time, name in enumerate(terms.time_names):
                if name == "mean" and varies:
                    self._add(parameter, time, fixed, None, site_design)
                elif name.startswith("season") and varies and model.seasons_vary:
                    self._add(parameter, time, fixed, smooth, smooth_design)
                elif name != "trend" or parameter == 0:
                    self._add(parameter, time, 1, constant, constant_design)
        self._add(SHAPE, 0, 1, constant, constant_design)
        # The entries that are basis coefficients: those of the location, then those of the log scale.
        self.fields = [channel.random for channel in self.channels if channel.loading is None]
        self.field_entries = np.r_[tuple(self.fields)]

    def _add(
        self, parameter: int, time: int, fixed: int, loading: Floats | None, design: Floats | sparse.csr_array
    ) -> None:
        start, self.size = self.size, self.size + design.shape[1]
        entries, random = slice(start, self.size), slice(start + fixed, self.size)
        self.channels.append(Channel(parameter, time, entries, random, loading, design))

    def to_sites(self, coefficients: Floats) -> Floats:
        """(site, channel, ...) from (entry, ...)."""
        return np.stack([channel.design @ coefficients[channel.entries] for channel in self.channels], axis=1)

    def from_sites(self, values: Floats) -> Floats:
        """The transpose of `to_sites`."""
        return np.concatenate([self._transpose(c) @ values[:, a] for a, c in enumerate(self.channels)])

    def gram(self, weights: Floats) -> Floats:
        """The curvature in the coefficients, from a (site, channel, channel) curvature."""
        total = np.empty((self.size, self.size))
        for (a, left), (b, right) in combinations_with_replacement(enumerate(self.channels), 2):
            if left.loading is None and right.loading is None:
                block = self.tiles.gram(weights[:, a, b])
            elif right.loading is None:
                block = (self.transposed @ (weights[:, a, b, None] * left.design)).T
            else:
                block = self._transpose(left) @ (weights[:, a, b, None] * right.design)
            total[left.entries, right.entries] = block
            total[right.entries, left.entries] = block.T
        return total

    def site_covariances(self, covariance: Floats) -> Floats:
        """(site, channel, channel), from the covariance of the coefficients."""
        total = np.empty((self.sites, len(self.channels), len(self.channels)))
        for (a, left), (b, right) in combinations_with_replacement(enumerate(self.channels), 2):
            block = covariance[left.entries, right.entries]
            if left.loading is None and right.loading is None:
                total[:, a, b] = self.tiles.quadratic(block)
            elif right.loading is None:
                total[:, a, b] = np.einsum("se,se->s", right.design @ block.T, left.design)
            else:
                total[:, a, b] = np.einsum("se,se->s", left.design @ block, right.design)
            total[:, b, a] = total[:, a, b]
        return total

    def _transpose(self, channel: Channel) -> Floats | sparse.csc_array:
        return self.transposed if channel.loading is None else channel.design.T
