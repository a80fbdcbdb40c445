"""Draws of the predictors at any place: the sum of a variable's terms."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.maxima import Sites
from jlsgev.model.basis import Basis
from jlsgev.model.terms.base import NEW, Fitted, Places, Target
from jlsgev.posterior.fitted import Surfaces, VariablePosterior
from jlsgev.posterior.noise import noise_source

SAME_PLACE = 1e-4  # in sides of the domain: enough for coordinates that were rounded in a table
VALUES_PER_BATCH, SITES_PER_BATCH = 2_000_000, 5000

_latest: deque[tuple[Basis, Floats, sparse.csr_array]] = deque(maxlen=1)


def predictor_draws(
    surfaces: Surfaces, names: Sequence[str], sites: Sites, common_noise: bool = False
) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """Batches of the sites within reach: indices, and (site, parameter, time column, draw) values by name."""
    basis, variables = surfaces.basis, with_leads(surfaces, names)
    predictors = [_Predictor(variable) for variable in variables]
    per_site = len(variables[0].shape) * sum(len(variable.terms.time_names) for variable in variables)
    step = int(np.clip(VALUES_PER_BATCH // per_site, 1, SITES_PER_BATCH))
    inside = np.flatnonzero(basis.reaches(sites.xy))
    for first in range(0, len(inside), step):
        batch = sites.take(inside[first : first + step])
        places, found = Places(batch, basis, _evaluated(basis, batch.xy), surfaces.crs), dict[str, Floats]()
        for variable, predictor in zip(variables, predictors, strict=True):
            leads = {name: found[name][:, :, 0] for name in variable.leads}
            found[variable.name] = predictor(replace(places, leads=leads), common_noise)
        yield inside[first : first + step], found


def with_leads(surfaces: Surfaces, names: Sequence[str]) -> list[VariablePosterior]:
    """The named variables and all that they follow, leads first."""
    needed, pending = {}, list(names)
    while pending:
        if (name := pending.pop()) not in needed:
            needed[name] = surfaces[name]
            pending += needed[name].leads
    return sorted(needed.values(), key=lambda variable: variable.rank or 0)


def fitted_station(variable: VariablePosterior, sites: Sites, side: float) -> Ints:
    """For each site, the index of the fitted station with its id and place, or NEW."""
    stations = variable.sites
    order = np.argsort(stations.ids)
    nearest = order[np.minimum(np.searchsorted(stations.ids, sites.ids, sorter=order), len(order) - 1)]
    distance = np.hypot(*(stations.xy[nearest] - sites.xy).T)
    return np.where((stations.ids[nearest] == sites.ids) & (distance <= SAME_PLACE * side), nearest, NEW)


class _Predictor:
    def __init__(self, variable: VariablePosterior) -> None:
        self.variable, terms = variable, variable.terms
        # In single precision, as stored: a fit predicts the same before and after it is saved.
        coefficients = np.asarray(variable.coefficients, np.float32)
        self.by_column = np.ascontiguousarray(coefficients.transpose(3, 1, 2, 0))
        adders = (
            term.predictor(Fitted(variable.sites, coefficients[..., columns], variable.term_draws))
            for term, columns in zip(terms, terms.columns.values(), strict=True)
        )
        self.adders = [add for add in adders if add]

    def __call__(self, places: Places, common_noise: bool) -> Floats:
        variable, sites = self.variable, places.sites
        station = fitted_station(variable, sites, places.basis.side) if self.adders else np.zeros(0, int)
        design = variable.terms.site_design(places).astype(np.float32)
        values = design @ self.by_column.reshape(len(self.by_column), -1)
        values = values.reshape(len(sites), *self.by_column.shape[1:])
        target = Target(places, station, noise_source(variable, sites.xy, common_noise))
        for add in self.adders:
            add(values, target)
        return values


def _evaluated(basis: Basis, xy: Floats) -> sparse.csr_array:
    """Remembers its last answer, for every score of a fit asks about the same sites."""
    for known_basis, known_xy, values in list(_latest):
        if known_basis is basis and np.array_equal(known_xy, xy):
            return values
    values = basis.evaluate(basis.nearest(xy))
    _latest.append((basis, xy, values))
    return values
