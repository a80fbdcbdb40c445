"""Fit any number of variables one after another, each given the posteriors of those before it."""

from dataclasses import replace

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.engine import Engine, Result
from jlsgev.inference.laplace.approximation import searching
from jlsgev.inference.laplace.checks import review
from jlsgev.inference.laplace.draws import allow_for_shared_storms, as_points
from jlsgev.inference.laplace.sequential import approximate_given_leads
from jlsgev.inference.laplace.smoothing import Range
from jlsgev.inference.laplace.spreads import follow_leads, vary_spreads
from jlsgev.inference.laplace.units import column_coefficients, variable_posterior
from jlsgev.inference.reported import reported_hyperparameters
from jlsgev.model.terms.base import BasisMoments, Situation
from jlsgev.model.terms.coupling import Coupling
from jlsgev.posterior.fitted import Surfaces, VariablePosterior
from jlsgev.posterior.surfaces import predictor_draws


def fit_in_turn(
    situations: list[Situation], numbers: list[int], engine: Engine, rng: np.random.Generator
) -> Result:
    """`numbers` are the variables' places in the data, which name their hyperparameters."""
    result, fields = Result([], {}, []), dict[str, list[BasisMoments]]()
    for rank, (alone, number) in enumerate(zip(situations, numbers, strict=True)):
        places = replace(alone.places, leads=_surfaces_at_stations(alone, result.variables))
        counts = {variable.name: len(variable.sites) for variable in result.variables}
        situation = replace(alone, places=places, lead_fields=fields, lead_stations=counts)
        with searching([situation.variable]):
            fit = approximate_given_leads(situation)
        review(fit, situation.warnings)
        for_engine, for_spreads, for_storms = rng.spawn(3)
        draws, diagnostics = engine(fit, for_engine)
        [point], [likelihood] = as_points(fit, draws), fit.likelihoods

        spreads, terms = vary_spreads(fit, point, for_spreads), likelihood.data.terms
        if Coupling in terms:
            multiples = column_coefficients(likelihood, point.coefficients)[..., terms.columns[Coupling.name]]
            follow_leads(fit, point, terms.by_name[Coupling.name].departures(places, multiples))
        if situation.settings.shared_storms:
            allow_for_shared_storms(fit, [point], for_storms, situation.warnings)

        side = places.basis.side
        ranges = {
            key.spread: side * np.exp(value)
            for key, value in fit.tuning.values.items()
            if isinstance(key, Range)
        }
        ranks = {variable.name: index for index, variable in enumerate(result.variables)}
        result.hyperparameters.update(reported_hyperparameters(fit, point, spreads, ranges, ranks, number))
        result.variables.append(variable_posterior(likelihood, point, rank, spreads, ranges))
        result.diagnostics.append(diagnostics)
        if rank < len(situations) - 1:
            fields[situation.variable.name] = fit.basis_moments()
    return result


def _surfaces_at_stations(situation: Situation, earlier: list[VariablePosterior]) -> dict[str, Floats]:
    """(site, parameter, draw) values of each earlier variable, on average over the year."""
    if not earlier or situation.settings.model == "independent":
        return {}
    places, names = situation.places, [variable.name for variable in earlier]
    batches = predictor_draws(Surfaces(tuple(earlier), places.basis, places.crs), names, places.sites)
    means = [{name: values[name][:, :, 0].copy() for name in names} for _, values in batches]
    return {name: np.concatenate([batch[name] for batch in means]) for name in names}
