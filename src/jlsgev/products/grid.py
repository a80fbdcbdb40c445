"""The regular grid on which levels are mapped and exported."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jlsgev.core.arrays import Bools, Floats
from jlsgev.core.maxima import Sites
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import Interval, return_levels, thinned
from jlsgev.products.covariates import Surface, covariate_names, interpolated, station_values
from jlsgev.products.region import Region

MAPPED_DRAWS = 512
LEAST_AGREEMENT = 0.5  # of a file with the stations' own covariate, as a share of its variance


@dataclass(frozen=True)
class Grid:
    x: Floats  # cell centres on the plane
    y: Floats
    mapped: Bools  # (y, x): the cells on land, near stations and in the fitted domain
    sites: Sites  # those cells
    interpolated: list[str]  # the covariates that no file gave
    notes: list[str]  # what was assumed of the covariates

    def image(self, values: Floats) -> Floats:
        """From (..., site) to (..., y, x), with NaN in the other cells."""
        image = np.full((*values.shape[:-1], *self.mapped.shape), np.nan, dtype=np.float32)
        image[..., self.mapped] = values
        return image


def map_grid(
    posterior: Posterior, region: Region, cells: int = 80, surfaces: Mapping[str, Surface] | None = None
) -> Grid:
    low, high = region.bounds[:2], region.bounds[2:]
    step = (high - low).max() / cells
    x, y = (
        low[axis] + step * (np.arange(np.ceil((high - low)[axis] / step - 1e-9)) + 0.5) for axis in (0, 1)
    )
    xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    mapped = posterior.basis.contains(xy) & region.covers(xy, slack=0.75 * step)
    xy, notes = xy[mapped], list[str]()
    covariates = {
        name: _covariate(posterior, name, xy, (surfaces or {}).get(name), notes)
        for name in covariate_names(posterior)
    }
    sites = Sites(np.full(len(xy), ""), xy, covariates)
    assumed = [name for name in covariates if name not in (surfaces or {})]
    return Grid(x, y, mapped.reshape(len(y), len(x)), sites, assumed, notes)


def _covariate(
    posterior: Posterior, name: str, xy: Floats, surface: Surface | None, notes: list[str]
) -> Floats:
    if surface is None:
        notes.append(
            f"On maps and the grid, {name} is interpolated from the stations, which misses what lies between "
            "them. Give a raster or table with --covariate-grid."
        )
        return interpolated(posterior, name, xy)
    values = np.array(surface(xy), dtype=float)
    if (unknown := np.isnan(values)).any():
        notes.append(
            f"The covariate file lacks {name} in {unknown.sum():,} of {len(xy):,} mapped cells; "
            "there it is interpolated from the stations."
        )
        values[unknown] = interpolated(posterior, name, xy[unknown])
    places, known = station_values(posterior, name)
    if (beyond := (values < known.min()) | (values > known.max())).any():
        notes.append(
            f"Extrapolation: in {beyond.sum():,} of {len(xy):,} mapped cells {name} is outside the stations' "
            f"range of {known.min():g} to {known.max():g}. "
            f"On the map it runs from {values.min():g} to {values.max():g}."
        )
    difference = surface(places) - known
    difference = difference[np.isfinite(difference)]
    if len(difference) and np.mean(difference**2) > (1 - LEAST_AGREEMENT) * known.var():
        notes.append(
            f"The covariate file's {name} differs from the stations' own by {np.abs(difference).mean():.3g} "
            "on average. Check its units."
        )
    return values


def grid_levels(
    posterior: Posterior, grid: Grid, periods: Sequence[float], year: float | None = None
) -> dict[str, Interval]:
    """(period, y, x) images for each variable."""
    few, levels = thinned(posterior, MAPPED_DRAWS), {}
    for own in posterior.variables:
        found = return_levels(few, own.name, grid.sites, periods, year)
        levels[own.name] = Interval(*map(grid.image, (found.estimate, found.lower, found.upper)))
    return levels
