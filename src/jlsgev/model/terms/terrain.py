"""The lie of the land around a place, with shrunken coefficients that vary smoothly over space.

A range of hills brings rain in one region and shelter in the next, so one coefficient would not do
(Gelfand, Kim, Sirmans and Banerjee 2003).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.projection import from_plane
from jlsgev.model import elevation
from jlsgev.model.basis import RADIUS_IN_SPACINGS, Basis, cell_centres
from jlsgev.model.terms.base import LOCATION, Block, Places, Situation, Spread, Term

# Features have fixed physical scales. One that is all but constant would extrapolate wildly if standardised.
METRES, LAND = 500, 0.5
STATIONS_PER_KNOT, MOST_CELLS = 4, 8
FEATURES = 10


def has_terrain(situation: Situation) -> bool:
    settings = situation.settings
    return settings.terrain and settings.covariates != () and situation.places.crs is not None


def known_elevation(places: Places) -> Floats:
    """The places' own, or else the built-in one."""
    assert places.crs is not None
    heights = np.array(places.sites.covariates.get("elevation", np.full(len(places.sites), np.nan)), float)
    if (unknown := np.isnan(heights)).any():
        heights[unknown] = elevation.elevation(*from_plane(places.sites.xy[unknown], places.crs))
    return heights


@dataclass(frozen=True)
class Terrain(Term):
    name = "terrain"
    measured_elevation: bool  # the stations give theirs
    # Of each feature at the stations. A new place is held within their range.
    lowest: Floats
    highest: Floats
    means: Floats
    knots: Floats  # of the bisquares along which the coefficients vary, in sides of the domain
    radius: float
    centres: Floats  # (knot, feature): the mean around each knot

    @classmethod
    def choose(cls, situation: Situation, earlier: Mapping[str, Any]) -> Self | None:
        if not has_terrain(situation):
            return None
        places = situation.places
        measured = "covariates" in earlier and "elevation" in earlier["covariates"].names
        values = _features(places, measured)
        cells = int(np.clip(np.sqrt(len(values) / STATIONS_PER_KNOT), 2, MOST_CELLS))
        knots, radius = cell_centres(cells), RADIUS_IN_SPACINGS / cells
        weights = _bisquares(places, knots, radius)
        used = weights.sum(axis=0) > 0.5
        centres = (weights.T @ values)[used] / weights.sum(axis=0)[used, None]
        extent = values.min(axis=0), values.max(axis=0), values.mean(axis=0)
        return cls(measured, *extent, knots[used], radius, centres)

    @property
    def width(self) -> int:
        return self.means.size + self.centres.size

    def site_columns(self, places: Places) -> sparse.csr_array:
        """The features, and then for each of them its departure from the mean around each knot."""
        values = _features(places, self.measured_elevation).clip(self.lowest, self.highest)
        weights = _bisquares(places, self.knots, self.radius).toarray()
        varying = (values[:, :, None] - self.centres.T) * weights[:, None]
        return sparse.csr_array(np.hstack([values - self.means, varying.reshape(len(values), -1)]))

    def blocks(self, situation: Situation, columns: Mapping[str, Ints]) -> list[Block]:
        everywhere, varying = np.split(columns[self.name], [self.means.size])
        blocks = [Block(p, everywhere, Spread("terrain_sd", p, 0.2, 1.0)) for p in situation.varying]
        return [*blocks, Block(LOCATION, varying, Spread("varying_terrain_sd", LOCATION, 0.2, 1.0))]


def _bisquares(places: Places, knots: Floats, radius: float) -> sparse.csr_array:
    domain = places.basis
    coarse = Basis(domain.origin, domain.side, "bisquare", knots, np.full(len(knots), radius))
    return coarse.evaluate(domain.nearest(places.sites.xy))


def _features(places: Places, measured_elevation: bool) -> Floats:
    """(site, feature)."""
    assert places.crs is not None
    values = _surroundings(np.ascontiguousarray(places.sites.xy, float).tobytes(), places.crs).copy()
    if measured_elevation:
        values[:, 0] = known_elevation(places) / METRES
    return values


@lru_cache(maxsize=1)  # every variable of a fit asks about the same places
def _surroundings(xy: bytes, crs: str) -> Floats:
    lon, lat = from_plane(np.frombuffer(xy).reshape(-1, 2), crs)
    near, far = (elevation.surroundings("elevation", lon, lat, km) for km in (10, 40))
    heights = np.vstack([elevation.elevation(lon, lat), near, far[:3]]) / METRES
    land = [elevation.surroundings("land", lon, lat, km)[0] / LAND for km in (15, 75)]
    return np.vstack([heights, *land]).T
