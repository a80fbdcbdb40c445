"""Turn draws from the fit's standardised coordinates into the user's units."""

from collections.abc import Mapping

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.summary import Point
from jlsgev.model.terms.base import PARAMETERS, SHAPE, Estimates, Spread
from jlsgev.posterior.fitted import VariablePosterior


def column_coefficients(likelihood: Likelihood, entries: Floats) -> Floats:
    """(draw, parameter, time column, site column) from (entry, draw), still standardised."""
    layout, times = likelihood.layout, likelihood.data.time_design.shape[1]
    coefficients = np.zeros((entries.shape[1], len(PARAMETERS), times, layout.site_design.shape[1]))
    for channel in layout.channels:
        if channel.parameter != SHAPE:
            coefficients[:, channel.parameter, channel.time] = channel.to_columns(entries[channel.entries]).T
    return coefficients


def variable_posterior(
    likelihood: Likelihood,
    draws: Point,
    rank: int,
    spreads: Mapping[Spread, Floats],
    ranges: Mapping[Spread, float],
) -> VariablePosterior:
    """`spreads` has draws for the effects at the stations, and `ranges` is in the plane's units."""
    data, layout, variable = likelihood.data, likelihood.layout, likelihood.data.variable
    factors, offsets = data.units
    coefficients = column_coefficients(likelihood, draws.coefficients)
    coefficients *= factors[:, None, None]
    coefficients[:, :, 0, 0] += offsets

    grid = coefficients.shape[:3]
    site_effects = np.zeros((*grid, layout.sites), np.float32) if layout.site_effects else None
    local_field = np.zeros((*grid[:2], layout.sites), np.float32) if layout.local_effects else None
    site_sd, local_sd, local_range = np.zeros(grid), np.zeros(grid[:2]), np.zeros(grid[:2])
    for index, effect in enumerate(layout.site_effects):
        assert site_effects is not None
        parameter, time = effect.parameter, layout.channels[layout.site_channels[index]].time
        site_effects[:, parameter, time] = np.float32(factors[parameter]) * draws.site_effects[:, index].T
        site_sd[:, parameter, time] = factors[parameter] * spreads[effect.spread]
    for index, effect in enumerate(layout.local_effects):
        assert local_field is not None
        local_field[:, effect.parameter] = np.float32(factors[effect.parameter]) * draws.local[:, index].T
        local_sd[:, effect.parameter] = factors[effect.parameter] * spreads[effect.spread]
        local_range[:, effect.parameter] = ranges[effect.spread]
    named = {
        placed.block.name: draws.coefficients[placed.entries].T
        for placed in layout.blocks
        if placed.block.name
    }
    estimates = Estimates(site_effects, site_sd, local_field, local_sd, local_range, named)

    return VariablePosterior(
        name=variable.name,
        units=variable.units,
        minima=variable.minima,
        years=(int(variable.year.min()), int(variable.year.max())),
        sites=variable.sites,
        terms=data.terms,
        link=data.link,
        coefficients=coefficients.astype(np.float32),
        shape=np.abs(draws.coefficients[-1]) if likelihood.positive_shape else draws.coefficients[-1].copy(),
        term_draws={name: values for term in data.terms for name, values in term.keep(estimates).items()},
        rank=rank,
    )
