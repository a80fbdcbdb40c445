"""Covariates away from the stations: from the user's raster or table, or else interpolated."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import InputError
from jlsgev.posterior.fitted import Posterior
from jlsgev.products.points import read_points
from jlsgev.products.rasters import read_rasters
from jlsgev.records.settings import ReadSettings

NEIGHBOURS = 8
Surface = Callable[[Floats], Floats]  # from (point, 2) on the plane to values, NaN where unknown


def covariate_names(posterior: Posterior) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for own in posterior.variables for name in own.terms.covariates))


def read_surfaces(
    path: Path, names: tuple[str, ...], stations: Floats, crs: str | None, reading: ReadSettings | None = None
) -> dict[str, Surface]:
    """Those of the covariates that a raster or table holds. A table is interpolated linearly."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such covariate file.")
    surfaces: dict[str, Surface] = {}
    if (rasters := read_rasters(path, names)) is not None:
        if crs and any(raster.crs is None for raster in rasters.values()):
            raise InputError(f"{path} does not name a known system. Save it in one with an EPSG code.")
        surfaces = {name: partial(raster.at, crs=crs) for name, raster in rasters.items()}
    else:
        points = read_points(path, crs, names, reading)
        for name, values in points.covariates.items():
            if (known := np.isfinite(values)).any():
                try:
                    surfaces[name] = LinearNDInterpolator(points.xy[known], values[known])
                except QhullError:
                    raise InputError(f"{path}: {name} needs three points that are not in one line.") from None
    if not surfaces:
        raise InputError(f"{path} holds none of the covariates: {', '.join(names)}.")
    for name, surface in surfaces.items():
        if np.isnan(surface(stations)).all():
            raise InputError(f"{path}: its {name} covers none of the stations. Check its coordinates.")
    return surfaces


def station_values(posterior: Posterior, name: str) -> tuple[Floats, Floats]:
    """The distinct (station, 2) places where a covariate is known, and its values there."""
    sites = [own.sites for own in posterior.variables if name in own.terms.covariates]
    rows = np.vstack([np.column_stack([own.xy, own.covariates[name]]) for own in sites])
    rows = np.unique(rows[np.isfinite(rows[:, 2])], axis=0)
    return rows[:, :2], rows[:, 2]


def interpolated(posterior: Posterior, name: str, xy: Floats) -> Floats:
    """By inverse distance, with weights that fade to zero so that the surface has no steps."""
    places, values = station_values(posterior, name)
    distance, index = KDTree(places).query(xy, k=range(1, min(NEIGHBOURS, len(places)) + 1))
    distance += 1e-9 * posterior.basis.side
    weights = (1 / distance - 1 / (1.001 * distance[:, -1:])) ** 2
    return np.asarray((weights * values[index]).sum(axis=1) / weights.sum(axis=1))
