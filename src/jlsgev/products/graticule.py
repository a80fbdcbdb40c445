"""Meridians and parallels on the model's plane, across the date line and around a pole too."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator

from jlsgev.core.arrays import Floats
from jlsgev.core.projection import from_plane, to_plane
from jlsgev.products.geography import lines_of

MESH = 41  # points along each side of the map, from which its range of degrees is found
VERTICES = 120


@dataclass(frozen=True)
class Gridline:
    label: str
    meridian: bool
    parts: list[Floats]  # (vertex, 2), cut to the map


@lru_cache(maxsize=1)  # every map of a fit has the same
def graticule(crs: str, bounds: tuple[float, ...]) -> list[Gridline]:
    mesh = np.stack(np.meshgrid(*np.linspace(bounds[:2], bounds[2:], MESH).T), axis=-1).reshape(-1, 2)
    lon, lat = from_plane(mesh, crs)
    middle, on_globe = lon[len(lon) // 2], np.isfinite(lon)
    central = on_globe & (np.arange(len(lon)) // MESH == MESH // 2)
    with np.errstate(invalid="ignore"):
        lon = (lon - middle + 180) % 360 + middle - 180
    lon, across, lat = lon[on_globe], float(np.ptp(lon[central])), lat[on_globe]
    around = np.ptp(lon) > 300
    meridians = np.arange(-150.0, 181, 30) if around else _round_values(lon, across)
    parallels = _round_values(lat, float(np.ptp(lat)))
    eastward = np.linspace(-180, 180, VERTICES) if around else _spanning(lon)
    northward = _spanning(lat).clip(-90, 90)
    lines = []
    for degrees, meridian in [
        *((value, True) for value in meridians),
        *((value, False) for value in parallels),
    ]:
        along = np.broadcast_arrays(*((degrees, northward) if meridian else (eastward, degrees)))
        xy = to_plane(along[0], along[1], crs)
        if np.isfinite(xy).all() and (
            parts := lines_of(shapely.clip_by_rect(shapely.linestrings(xy), *bounds))
        ):
            lines.append(Gridline(_label(degrees, "WE" if meridian else "SN"), meridian, parts))
    return lines


def _spanning(degrees: Floats) -> Floats:
    margin = 0.01 * np.ptp(degrees)  # so that a line surely reaches the map's edge
    return np.linspace(degrees.min() - margin, degrees.max() + margin, VERTICES)


def _round_values(degrees: Floats, across: float) -> Floats:
    """At a step that gives a few lines in the degrees `across` the map."""
    step = np.diff(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, across))[0]
    return np.asarray(step * np.arange(np.floor(degrees.min() / step) + 1, degrees.max() / step))


def _label(degrees: float, sides: str) -> str:
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees in (0, -180) else sides[int(degrees > 0)])
