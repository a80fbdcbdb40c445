"""Turn draws from the fit's standardised coordinates into the user's units."""

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.draws import Draws, site_effect_draws
from jlsgev.posterior.correlation import field_correlation
from jlsgev.posterior.fitted import PARAMETERS, VariablePosterior


def variable_posterior(fit: Approximation, draws: Draws, index: int) -> VariablePosterior:
    likelihood, summary = fit.likelihoods[index], fit.mode.summaries[index]
    layout, variable, own = likelihood.layout, likelihood.variable, draws.coefficients[fit.parts[index]]
    grid = (len(PARAMETERS), len(likelihood.terms.time_names))
    unit = (likelihood.spread, 1.0)

    coefficients, site_sd = np.zeros((own.shape[1], *grid, layout.site_design.shape[1])), np.zeros(grid)
    for channel, sd in zip(layout.channels[:-1], summary.site_sd, strict=False):
        values = own[channel.entries] if channel.loading is None else channel.loading @ own[channel.entries]
        coefficients[:, channel.parameter, channel.time] = unit[channel.parameter] * values.T
        site_sd[channel.parameter, channel.time] = unit[channel.parameter] * sd
    coefficients[:, :, 0, 0] += likelihood.centre, np.log(likelihood.spread)

    site_effects = None
    if draws.site_noise:
        site_effects = np.zeros((own.shape[1], *grid, layout.sites), dtype=np.float32)
        effects = site_effect_draws(layout, summary, own, draws.site_noise[index])
        for position, active in enumerate(np.flatnonzero(summary.site_sd)):
            channel = layout.channels[active]
            site_effects[:, channel.parameter, channel.time] = (
                unit[channel.parameter] * effects[:, position].T
            )

    return VariablePosterior(
        name=variable.name,
        units=variable.units,
        minima=variable.minima,
        years=(int(variable.year.min()), int(variable.year.max())),
        sites=variable.sites,
        terms=likelihood.terms,
        coefficients=coefficients,
        shape=np.abs(own[-1]) if likelihood.positive_shape else own[-1].copy(),
        site_sd=site_sd,
        site_effects=site_effects,
    )


def named_hyperparameters(fit: Approximation, draws: Draws, side: float) -> dict[str, Floats]:
    """The paper's parameters, from those that the fit works in."""
    values = dict(zip(fit.names, draws.hyperparameters, strict=True))
    named: dict[str, Floats] = {}
    for field, parameter in enumerate(PARAMETERS[: fit.fields]):
        terms = {"a11": np.exp(values["log_a11", field]), "range": side * np.exp(values["log_range", field])}
        if ("log_own", field) in values:
            terms["a22"] = np.hypot(np.exp(values["log_own", field]), values.get(("tied", field), 0))
        if ("tied", field) in values:
            terms["rho"] = values["tied", field] / terms["a22"]
            terms["delay_x"], terms["delay_y"] = side * values["delay", 0], side * values["delay", 1]
        if ("a21", field) in values:
            terms["a21"] = values["a21", field]
            terms["correlation"] = field_correlation(
                terms, terms.get("delay_x", 0.0), terms.get("delay_y", 0.0)
            )
        named |= {f"{term}_{parameter}": column for term, column in terms.items()}
    return named
