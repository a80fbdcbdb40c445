"""Extend the full Gaussian processes from the stations to the whole domain, in the form of a basis.

Each draw is continued to every knot by a conditional simulation with its own hyperparameters, and one Matérn
kernel interpolates between the knots. They are the stations and a grid, without which the draws would be
too sure of the surface between stations.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from jlsgev.core.arrays import Floats, Ints
from jlsgev.model.basis import Basis, cell_centres, matern, squared_distances

GRID_CELLS = 12
JITTER = 1e-6  # a variance, on the standardised scale
SMALLEST_EIGENVALUE = 1e-8  # relative to the largest; stations that share a place give zeros


def station_basis(origin: Floats, side: float, places: Floats, field_range: float) -> Basis:
    """Functions that are orthonormal over the knots, of which `places` come first. Lengths are in sides."""
    knots = np.vstack([places, cell_centres(GRID_CELLS)])
    values, vectors = np.linalg.eigh(matern(np.sqrt(squared_distances(knots, knots)) / field_range))
    kept = values > SMALLEST_EIGENVALUE * values[-1]
    return Basis(
        origin, side, "matern", knots, np.full(len(knots), field_range), vectors[:, kept] / values[kept]
    )


def surface_coefficients(
    basis: Basis,
    variable: Ints,
    surface: Floats,
    loading: Floats,
    ranges: Floats,
    offset_sd: float,
    rng: np.random.Generator,
) -> Floats:
    """(draw, variable, 1 + function): an offset and the basis coefficients.

    `variable` says whose each station is, `surface` is (draw, station), and `loading` is the
    (draw, variable, process) matrix of coregionalization.
    """
    distance = np.sqrt(squared_distances(basis.knots, basis.knots))
    knots, stations, count = len(distance), np.arange(len(variable)), loading.shape[1]
    at_knots = np.empty((len(surface), count, knots))
    for draw, (values, mixing, field_range) in enumerate(zip(surface, loading, ranges, strict=True)):
        correlation = matern(distance / field_range)
        root = np.linalg.cholesky(correlation + 1e-9 * np.eye(knots))
        prior = (
            offset_sd * rng.standard_normal((count, 1))
            + mixing @ rng.standard_normal((count, knots)) @ root.T
        )
        # Between every variable at every knot and the stations' own values.
        cross = (mixing @ mixing.T)[:, None, variable] * correlation[:, stations]
        cross += offset_sd**2 * np.eye(count)[:, None, variable]
        factor = cho_factor(cross[variable, stations] + JITTER * np.eye(len(stations)))
        misfit = values - prior[variable, stations] - np.sqrt(JITTER) * rng.standard_normal(len(stations))
        at_knots[draw] = prior + cross @ cho_solve(factor, misfit)
    offset = at_knots.mean(axis=-1, keepdims=True)
    functions = basis.evaluate(basis.origin + basis.side * basis.knots).toarray()
    return np.concatenate([offset, (at_knots - offset) @ functions], axis=-1)
