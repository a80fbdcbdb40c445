"""Fit any number of variables one after another, each given the posteriors of those before it."""

from dataclasses import dataclass, replace

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.engine import Engine, Result
from jlsgev.inference.laplace.approximation import searching
from jlsgev.inference.laplace.checks import review
from jlsgev.inference.laplace.draws import allow_for_shared_storms, as_points
from jlsgev.inference.laplace.feedback import inform_lead
from jlsgev.inference.laplace.sequential import SequentialApproximation, approximate_given_leads
from jlsgev.inference.laplace.smoothing import Range
from jlsgev.inference.laplace.spreads import follow_leads, vary_spreads
from jlsgev.inference.laplace.summary import Point
from jlsgev.inference.laplace.units import column_coefficients, variable_posterior
from jlsgev.inference.reported import reported_hyperparameters
from jlsgev.model.terms.base import BasisMoments, Places, Situation, Spread
from jlsgev.model.terms.coupling import Coupling
from jlsgev.model.terms.delay import Delay
from jlsgev.posterior.fitted import Surfaces, VariablePosterior
from jlsgev.posterior.surfaces import predictor_draws


@dataclass(frozen=True)
class _Drawn:
    """A variable's fit and draws, still standardised."""

    fit: SequentialApproximation
    point: Point
    spreads: dict[Spread, Floats]
    rank: int

    @property
    def ranges(self) -> dict[Spread, float]:
        side, values = self.fit.situation.places.basis.side, self.fit.tuning.values
        return {key.spread: side * np.exp(value) for key, value in values.items() if isinstance(key, Range)}

    def posterior(self) -> VariablePosterior:
        return variable_posterior(self.fit.likelihoods[0], self.point, self.rank, self.spreads, self.ranges)


def fit_in_turn(
    situations: list[Situation], numbers: list[int], engine: Engine, rng: np.random.Generator
) -> Result:
    """`numbers` are the variables' places in the data, which name their hyperparameters."""
    result, fields = Result([], {}, []), dict[str, list[BasisMoments]]()
    last: _Drawn | None = None
    for rank, (alone, number) in enumerate(zip(situations, numbers, strict=True)):
        places = _with_leads(alone, result.variables)
        counts = {variable.name: len(variable.sites) for variable in result.variables}
        situation = replace(alone, places=places, lead_fields=fields, lead_stations=counts)
        with searching([situation.variable]):
            fit = approximate_given_leads(situation)
        review(fit, situation.warnings)
        for_engine, for_spreads, for_storms = rng.spawn(3)
        draws, diagnostics = engine(fit, for_engine)
        [point], [likelihood] = as_points(fit, draws), fit.likelihoods
        drawn, terms = _Drawn(fit, point, vary_spreads(fit, point, for_spreads), rank), likelihood.data.terms

        # Only the variable just before may move, for no other has been fitted to it yet.
        if last and Delay in terms and terms.by_name[Delay.name].lead == result.variables[-1].name:
            result.variables.pop()  # first, for a large network's holds much memory
            inform_lead(last.fit, last.point, fit, for_spreads)
            result.variables.append(last.posterior())
            places = _with_leads(alone, result.variables)
        last = drawn
        if Coupling in terms:
            multiples = column_coefficients(likelihood, point.coefficients)[..., terms.columns[Coupling.name]]
            departures = terms.by_name[Coupling.name].departures(places, multiples, situation.places)
            follow_leads(fit, point, departures)
        if situation.settings.shared_storms:
            allow_for_shared_storms(fit, [point], for_storms, situation.warnings)

        ranks = {variable.name: index for index, variable in enumerate(result.variables)}
        result.hyperparameters.update(
            reported_hyperparameters(fit, point, drawn.spreads, drawn.ranges, ranks, number)
        )
        result.variables.append(drawn.posterior())
        result.diagnostics.append(diagnostics)
        if rank < len(situations) - 1:
            fields[situation.variable.name] = fit.basis_moments()
    return result


def _with_leads(situation: Situation, earlier: list[VariablePosterior]) -> Places:
    """The stations, with each earlier variable's (site, parameter, draw) values on average over the year."""
    if not earlier or situation.settings.model == "independent":
        return situation.places
    places, names = situation.places, [variable.name for variable in earlier]
    batches = predictor_draws(Surfaces(tuple(earlier), places.basis, places.crs), names, places.sites)
    means = [{name: values[name][:, :, 0].copy() for name in names} for _, values in batches]
    return replace(places, leads={name: np.concatenate([batch[name] for batch in means]) for name in names})
