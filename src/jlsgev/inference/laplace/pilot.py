"""Cheap fits in which each station has a prior of its own, to find where to expand its likelihood.

At first the priors know nothing of space. Then they are what the other stations say of each one: the cavity
of expectation propagation (Minka 2001). That comes close to the whole model's mode without its factorisation.
"""

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, group_quantiles
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import Prior, find_mode
from jlsgev.inference.laplace.smoothing import Estimates, station_estimates, varying_channels
from jlsgev.inference.laplace.start import inside_support, on_link_scale, starting_point
from jlsgev.inference.laplace.summary import Point, StationPrior, expand
from jlsgev.model.terms.base import LOCATION, MEAN, SCALE, Block, Spread, StationEffect

LEAST_SD = 0.3  # of a station's departure from the network, before anything is known of space
# With fewer values than this, a free station fits them too well: its scale would shrink and the shape grow
# without bound. The pilots then hold the shape, and start from stations that are much alike.
SHORT_RECORD, HELD_SHAPE = 8, 0.05
PINNED = 1e-4  # the sd of a coefficient that is given
TOLERANCE_PER_STATION = 0.0002  # in log density


class Pilot:
    channels: Floats  # (site, channel) at the latest mode
    cavity: Estimates  # the priors there
    estimates: Estimates

    def __init__(self, likelihood: Likelihood) -> None:
        self._full, layout = likelihood, likelihood.layout
        self._varying = varying_channels(layout)
        self._short = np.median(np.bincount(likelihood.data.variable.site)) < SHORT_RECORD
        # The first block of a channel is its offset.
        firsts = {channel.entries.start for channel in layout.channels}
        self._offsets = [placed.block for placed in layout.blocks if placed.entries.start in firsts]

        variance = np.tile(self._first_sds() ** 2, (layout.sites, 1))
        pilot, prior = self._problem(Estimates(np.zeros(variance.shape), variance))
        self._fit(pilot, prior, inside_support(pilot, prior, starting_point(pilot, prior)), variance)

    def refit(self, cavity: Estimates) -> None:
        """From the latest mode, which is inside the support."""
        pilot, prior = self._problem(cavity)
        coefficients, constant = prior.mean.copy(), np.setdiff1d(range(len(self._offsets)), self._varying)
        coefficients[[pilot.layout.channels[index].entries.start for index in constant]] = self.channels[
            0, constant
        ]
        effects = (self.channels - cavity.value)[:, self._varying]
        self._fit(pilot, prior, Point(coefficients, effects, np.zeros((len(effects), 0))), cavity.noise)

    def _fit(self, pilot: Likelihood, prior: Prior, start: Point, variance: Floats) -> None:
        [point] = find_mode(
            [pilot], prior, [start], TOLERANCE_PER_STATION * pilot.layout.sites, cold=True
        ).points
        self.channels = point.channels(pilot.layout)
        self.cavity = Estimates(pilot.layout.to_sites(point.coefficients), variance.copy())
        expansion = expand(self._full, self.channels, caution=1)
        self.estimates = station_estimates(self._full.layout, expansion, self.channels, self.cavity)

    def _problem(self, cavity: Estimates) -> tuple[Likelihood, Prior]:
        """Offsets, the cavity's means as columns with coefficients of one, and a site term."""
        full, varying = self._full, [(index, self._offsets[index]) for index in self._varying]
        design = sparse.csr_array(np.column_stack([np.ones(full.layout.sites), cavity.value]))
        means = [
            Block(block.parameter, np.array([1 + index]), PINNED, block.time) for index, block in varying
        ]
        effects = [
            StationEffect(block.parameter, Spread("", block.parameter, 1), block.time) for _, block in varying
        ]
        layout = Layout(design, full.layout.xy, full.data.terms.time_names, self._offsets + means, effects)
        sds = np.array([placed.block.prior for placed in layout.blocks])
        mean = 1.0 * (sds == PINNED)
        if self._short:
            mean[-1], sds[-1] = HELD_SHAPE, PINNED
        stations = StationPrior(np.ones(len(effects)), cavity.noise[:, self._varying])
        return Likelihood(full.data, layout, full.positive_shape), Prior(mean, np.diag(sds**-2), [stations])

    def _first_sds(self) -> Floats:
        """By channel. The means' follow from how much the stations' medians and spreads differ."""
        data = self._full.data
        lower, median, upper = group_quantiles(
            data.variable.site[data.order], on_link_scale(self._full), (0.25, 0.5, 0.75)
        )
        counts = np.bincount(data.variable.site)
        spreads = np.log((upper - lower)[(upper > lower) & (counts >= SHORT_RECORD)])
        between = {
            LOCATION: (0.3 if self._short else 2) * np.nanstd(median),
            SCALE: 0.7 * spreads.std() if len(spreads) else 0,
        }
        return np.array(
            [max(LEAST_SD, between.get(b.parameter, 0) * (b.time == MEAN)) for b in self._offsets]
        )
