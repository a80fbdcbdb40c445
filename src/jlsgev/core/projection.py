"""Between longitude and latitude and a plane."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jlsgev.core.arrays import Floats

LON_LAT = "EPSG:4326"


def to_plane(lon: ArrayLike, lat: ArrayLike, crs: str) -> Floats:
    """Points as (point, 2) in the coordinates of `crs`."""
    transformer = _transformer(LON_LAT, crs)
    return np.column_stack(transformer.transform(np.ravel(lon).tolist(), np.ravel(lat).tolist()))


def from_plane(xy: Floats, crs: str) -> tuple[Floats, Floats]:
    """The longitudes and latitudes of (point, 2) coordinates in `crs`."""
    transformer = _transformer(crs, LON_LAT)
    lon, lat = transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist())
    return np.array(lon), np.array(lat)


@lru_cache(maxsize=8)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer  # here, for the study's jobs need none

    return Transformer.from_crs(source, target, always_xy=True)
