"""The Laplace approximation of one variable, given the variables that were fitted before it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats, group_quantiles
from jlsgev.inference.laplace.approximation import FINAL, Approximation
from jlsgev.inference.laplace.delay_evidence import find_delay
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import Gaussian, Prior, find_mode
from jlsgev.inference.laplace.problem import build_likelihood
from jlsgev.inference.laplace.skew import move_to_mean
from jlsgev.inference.laplace.smoothing import Range, Smoother, Tuning, station_estimates, varying_channels
from jlsgev.inference.laplace.start import inside_support, on_link_scale, starting_point
from jlsgev.inference.laplace.summary import StationPrior, expand, summarise
from jlsgev.model import vecchia
from jlsgev.model.terms.base import LOCATION, MEAN, BasisMoments, Situation, Spread, StationEffect

ROUGH_TUNING, FINAL_TUNING = 0.5, 0.05  # tolerances in log density
ROUGH_PER_STATION = 0.01
PILOT_SD = 0.3  # of a station's departure from the network in its scale and its seasons


@dataclass(frozen=True)
class SequentialApproximation(Approximation):
    situation: Situation
    tuning: Tuning

    @property
    def converged(self) -> bool:
        return self.mode.converged and self.tuning.converged

    def basis_moments(self) -> list[BasisMoments]:
        """For each parameter that varies."""
        [likelihood], covariance, moments = self.likelihoods, linalg.inverse(self.mode.factor), []
        for placed in (placed for placed in likelihood.layout.blocks if placed.block.matern):
            channel, columns = likelihood.layout.channels[placed.channel], placed.block.columns
            mean = channel.to_columns(self.coefficients[channel.entries])
            spread = channel.to_columns(channel.to_columns(covariance[channel.entries, channel.entries]).T)
            assert isinstance(placed.block.prior, Spread)
            field_range = np.exp(self.tuning.values[Range(placed.block.prior)])
            moments.append(BasisMoments(mean[columns], spread[np.ix_(columns, columns)], field_range))
        return moments


def approximate_given_leads(situation: Situation) -> SequentialApproximation:
    """Tune on the stations' own estimates, find the mode, and do both once more from there."""
    likelihood, side = build_likelihood(situation), situation.places.basis.side
    channels = _pilot(likelihood)
    expansion = expand(likelihood, channels, caution=1)
    estimates = station_estimates(likelihood.layout, expansion, channels)
    smoother = Smoother(likelihood.layout, situation.covariance, side)
    tuning = smoother.start(estimates)
    smoother.tune(tuning, estimates, ROUGH_TUNING)

    terms = likelihood.data.terms
    asymmetric = terms.leads and situation.settings.model == "asymmetric"
    if asymmetric and (found := find_delay(situation, terms.leads, smoother, tuning, estimates)):
        delay, tuning.values = found
        likelihood = build_likelihood(situation, terms.including(delay), likelihood.data)
        smoother = Smoother(likelihood.layout, situation.covariance, side)
        smoother.tune(tuning, estimates, ROUGH_TUNING)

    layout, prior = likelihood.layout, tuned_prior(likelihood.layout, tuning, situation)
    gaussian = Gaussian.of([summarise(layout, expansion, prior.stations[0])], prior)
    start = inside_support(likelihood, prior, gaussian.peak(prior)[0])
    points = find_mode([likelihood], prior, [start], ROUGH_PER_STATION * layout.sites, True, gaussian).points
    del gaussian  # a large network's holds much memory

    channels = points[0].channels(layout)
    smoother.tune(
        tuning, station_estimates(layout, expand(likelihood, channels, caution=1), channels), FINAL_TUNING
    )
    del smoother
    prior = tuned_prior(layout, tuning, situation)
    mode = find_mode([likelihood], prior, points, FINAL)
    return SequentialApproximation(
        [likelihood], prior, move_to_mean([likelihood], prior, mode), situation, tuning
    )


def tuned_prior(layout: Layout, tuning: Tuning, situation: Situation) -> Prior:
    values, precision = (
        {key: np.exp(value) for key, value in tuning.values.items()},
        np.zeros(2 * [layout.size]),
    )
    for placed in layout.blocks:
        prior = placed.block.prior
        unit: Floats = np.eye(placed.block.size)
        if placed.block.matern and isinstance(prior, Spread):
            unit = linalg.inverse(linalg.cholesky(situation.covariance.marginal(values[Range(prior)])))
        precision[placed.entries, placed.entries] = (
            unit / (values[prior] if isinstance(prior, Spread) else prior) ** 2
        )

    site_sd = np.array([values[effect.spread] for effect in layout.site_effects])
    weights = np.array([tuning.weights[channel] for channel in layout.site_channels])
    root = None
    if layout.local_effects:
        neighbours, side = vecchia.earlier_neighbours(layout.xy), situation.places.basis.side
        root = sparse.csr_array(2 * (layout.sites * len(layout.local_effects),))
        for effect, chosen in zip(layout.local_effects, np.eye(len(layout.local_effects)), strict=True):
            unit_root = vecchia.precision_root(layout.xy, neighbours, side * values[Range(effect.spread)])
            root += sparse.kron(
                unit_root, sparse.csr_array(np.diag(chosen / values[effect.spread])), format="csr"
            )
    return Prior(
        np.zeros(layout.size), precision, [StationPrior(site_sd, weights.reshape(-1, layout.sites).T, root)]
    )


def _pilot(likelihood: Likelihood) -> Floats:
    """(site, channel) values near each station's own estimates, under priors that know nothing of space."""
    full, data = likelihood.layout, likelihood.data
    time_names = data.terms.time_names
    offsets = [
        placed.block
        for placed in full.blocks
        if placed.entries.start == full.channels[placed.channel].entries.start
    ]
    varying = [offsets[channel] for channel in varying_channels(full)]
    effects = [
        StationEffect(block.parameter, Spread("pilot", block.parameter, 1), block.time) for block in varying
    ]
    pilot = Likelihood(
        data, Layout(full.site_design, full.xy, time_names, offsets, effects), likelihood.positive_shape
    )

    site = data.variable.site[data.order]
    lower, median, upper = group_quantiles(site, on_link_scale(pilot), (0.25, 0.5, 0.75))
    spreads = np.log((upper - lower)[upper > lower])
    between = {
        LOCATION: max(2 * np.nanstd(median), PILOT_SD),
        1: max(0.7 * spreads.std() if len(spreads) else 0, PILOT_SD),
    }
    sds = [between[block.parameter] if block.time == MEAN else PILOT_SD for block in varying]
    precision = np.diag(
        [float(block.prior) ** -2 for block in offsets if not isinstance(block.prior, Spread)]
    )
    prior = Prior(np.zeros(len(offsets)), precision, [StationPrior(np.array(sds))])
    start = inside_support(pilot, prior, starting_point(pilot, prior))
    return find_mode([pilot], prior, [start], 0.1 * full.sites, cold=True).points[0].channels(pilot.layout)
