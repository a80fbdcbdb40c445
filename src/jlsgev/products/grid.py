"""The regular grid on which levels are mapped and exported."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from jlsgev.core.arrays import Bools, Floats
from jlsgev.core.maxima import Sites
from jlsgev.core.projection import from_plane
from jlsgev.model.elevation import CELL_KM, elevation
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.surfaces import with_leads
from jlsgev.products.covariates import (
    Surface,
    above_the_sea_bed,
    belongs_to_stations,
    built_in_elevation,
    covariate_names,
    station_values,
    without_a_file,
)
from jlsgev.products.region import Region
from jlsgev.products.settings import Extent

COMPARED_STATIONS = 200
LEAST_AGREEMENT = 0.5  # of a file with the stations' covariate, as a share of its variance
TERRAIN_ERROR = 400  # metres by which the built-in terrain may well miss stations in valleys
SLIGHT = 0.1  # an extrapolation by this share of a covariate's range is not worth a warning
FLOW_UNITS = re.compile(r"(m|ft)\^?[3³] ?(/ ?s|s\^?-1)|cfs|cms|cumecs?|l/s|ml/d(ay)?", re.IGNORECASE)
GENTLEST_RELIEF = 0.006  # the slope that gets the full shade where the land is flat


@dataclass(frozen=True)
class Grid:
    x: Floats  # cell centres on the plane
    y: Floats
    step: float
    mapped: Bools  # (y, x): the cells in the region's area, near stations and within the fit's reach
    sites: Sites  # those cells
    shade: Floats  # of those cells: relief lit from the north-west, from -1 to 1
    sources: list[str]  # a sentence on where each covariate came from
    interpolated: list[str]  # the covariates that were taken from the stations
    notes: list[str]  # warnings about the covariates

    @property
    def centres(self) -> Floats:
        """(cell, 2) of all cells, row by row from the south."""
        return _mesh(self.x, self.y)

    @property
    def bounds(self) -> Floats:
        return np.r_[self.x[0], self.y[0], self.x[-1], self.y[-1]] + np.r_[-1, -1, 1, 1] * self.step / 2

    def image(self, values: Floats) -> Floats:
        """From (..., site) to (..., y, x), with NaN in the other cells."""
        image = np.full((*values.shape[:-1], *self.mapped.shape), np.nan, dtype=np.float32)
        image[..., self.mapped] = values
        return image


def why_no_surface(posterior: Posterior, surfaces: Mapping[str, Surface], extent: Extent) -> dict[str, str]:
    """The variables whose levels are drawn at the stations alone, each with the reason."""
    if extent != "auto":
        return {variable.name: "that was asked for" for variable in posterior.variables if extent == "none"}
    names = [name for name in covariate_names(posterior) if name not in surfaces]
    unmappable = [name for name in names if belongs_to_stations(posterior, name)]
    reasons = {}
    for variable in posterior.variables:
        used = {name for one in with_leads(posterior, [variable.name]) for name in one.terms.covariates}
        if found := [name for name in unmappable if name in used]:
            verb = "belongs" if len(found) == 1 else "belong"
            reasons[variable.name] = f"{', '.join(found)} {verb} to a station and not to a place"
        elif FLOW_UNITS.fullmatch(variable.units):
            reasons[variable.name] = "a flow belongs to a river and not to a place"
    return reasons


def map_grid(
    posterior: Posterior, region: Region, cells: int, surfaces: Mapping[str, Surface] | None = None
) -> Grid:
    low, high, step, surfaces = region.bounds[:2], region.bounds[2:], region.side / cells, surfaces or {}
    x, y = (
        low[axis] + step * (np.arange(np.ceil((high - low)[axis] / step - 1e-9)) + 0.5) for axis in (0, 1)
    )
    centres = _mesh(x, y)
    mapped = posterior.basis.reaches(centres) & region.covers(centres, slack=step / np.sqrt(2))
    xy, mapped = centres[mapped], mapped.reshape(len(y), len(x))
    covariates, sources, assumed, notes = {}, [], [], list[str]()
    for name in covariate_names(posterior):
        covariates[name] = without_a_file(posterior, name, xy)
        if name in surfaces:
            sources.append(f"On the map, {name} comes from the covariate file.")
            _overlay(posterior, name, surfaces[name], xy, step, covariates[name], notes)
        elif built_in_elevation(posterior, name):
            sources.append(
                "On the map, elevation comes from the built-in terrain, whose cells are 9 km wide."
            )
            notes += _terrain_notes(posterior)
        else:
            assumed.append(name)
            notes.append(
                f"On maps and the grid, {name} is interpolated from the stations, which misses what lies "
                "between them. Give a raster or table with --covariate-grid."
            )
        notes += _range_notes(posterior, name, covariates[name])

    heights: Floats = np.zeros(mapped.shape)
    if posterior.crs and not region.at_sea and region.side > 20 * CELL_KM:
        lon, lat = np.nan_to_num(np.array(from_plane(centres, posterior.crs)), posinf=0)
        heights = gaussian_filter(elevation(lon, lat).reshape(mapped.shape), 0.4 * CELL_KM / step)
    if posterior.crs and "elevation" in surfaces and "elevation" in covariates:
        heights = np.full(mapped.shape, np.nan)
        heights[mapped] = covariates["elevation"]
    sites = Sites(np.full(len(xy), ""), xy, covariates)
    return Grid(x, y, step, mapped, sites, _shade(heights, step, mapped), sources, assumed, notes)


def _mesh(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def _shade(metres: Floats, step_km: float, mapped: Bools) -> Floats:
    if min(metres.shape) < 2 or not mapped.any():
        return np.zeros(mapped.sum())
    north, east = np.gradient(metres, 1000 * step_km)
    facing = np.nan_to_num(np.asarray(east - north)[mapped])
    return np.tanh(facing / max(np.quantile(np.abs(facing), 0.97), GENTLEST_RELIEF))


def _overlay(
    posterior: Posterior,
    name: str,
    surface: Surface,
    xy: Floats,
    step: float,
    values: Floats,
    notes: list[str],
) -> None:
    """Put the file's values in place of `values`, wherever it has any."""
    given, (places, known) = np.array(surface(xy, step), dtype=float), station_values(posterior, name)
    if name == "elevation":
        given = above_the_sea_bed(posterior, given)
    found = ~np.isnan(given)
    values[found] = given[found]
    if not found.all():
        instead = "from the built-in terrain" if built_in_elevation(posterior, name) else "from the stations"
        notes.append(
            f"The covariate file lacks {name} in {(~found).sum():,} of {len(xy):,} mapped cells; "
            f"there it is taken {instead}."
        )
    some = slice(None, None, -(-len(known) // COMPARED_STATIONS))
    difference = surface(places[some]) - known[some]
    difference = difference[np.isfinite(difference)]
    if len(difference) and np.mean(difference**2) > (1 - LEAST_AGREEMENT) * known.var():
        notes.append(
            f"The covariate file's {name} differs from the stations' own by {np.abs(difference).mean():.3g} "
            "on average. Check its units."
        )


def _terrain_notes(posterior: Posterior) -> list[str]:
    places, known = station_values(posterior, "elevation")
    built_in = without_a_file(posterior, "elevation", places)
    miss, usual = np.abs(built_in - known).mean(), np.median(built_in)
    if miss < TERRAIN_ERROR and not (usual > 50 and np.median(known) > 2.5 * usual):
        return []
    return [
        f"The built-in terrain differs from the stations' elevations by {miss:.0f} m on average, so the maps "
        "may be off. Check that they are in metres, or give a finer raster with --covariate-grid."
    ]


def beyond_range(posterior: Posterior, name: str, values: Floats) -> Bools:
    """Where a covariate is well outside the stations' range."""
    known = station_values(posterior, name)[1]
    margin = SLIGHT * np.ptp(known)
    return (values < known.min() - margin) | (values > known.max() + margin)


def _range_notes(posterior: Posterior, name: str, values: Floats) -> list[str]:
    if not (count := beyond_range(posterior, name, values).sum()):
        return []
    known = station_values(posterior, name)[1]
    return [
        f"Extrapolation: in {count:,} of {len(values):,} mapped cells {name} is well outside the stations' "
        f"range of {known.min():g} to {known.max():g}. "
        f"On the map it runs from {values.min():.4g} to {values.max():.4g}."
    ]
