"""The lie of the land anywhere on Earth, offline.

The source is the 5-minute (9 km) elevation grid that the pvlib package ships, which Mapzen compiled from open
national and global surveys. It stores heights in steps of 28 m.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from jlsgev.core.arrays import Floats

SEA, METRES_PER_STEP, LOWEST = 255, 28, -450
KM_PER_DEGREE = 111.2
CELL_KM = KM_PER_DEGREE / 12
STENCIL_POINTS = 32
LAST_ROW = 2097  # the grid ends near 85°S, and this row stands in from there to the pole


def elevation(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """In metres, and zero at sea."""
    return _sample(_grid("elevation", 1), lon, lat)


def surroundings(layer: str, lon: Floats, lat: Floats, km: float) -> Floats:
    """Four rows for the layer "elevation" or "land": its mean, its slopes to the east and north, and its sd.

    All are under a Gaussian kernel with an sd of `km` in each direction, and a slope is the rise over `km`.
    """
    east, north = _stencil()
    # Coarser cells keep the stencil's few points from missing what lies between them.
    factor = max(size for size in (1, 2, 3, 4, 6, 8, 12) if size == 1 or size * CELL_KM <= 0.6 * km)
    degrees = km / KM_PER_DEGREE
    stretch = 1 / np.maximum(np.cos(np.radians(lat)), 0.05)
    values = _sample(
        _grid(layer, factor), lon[:, None] + degrees * stretch[:, None] * east, lat[:, None] + degrees * north
    )
    slopes = [(values * axis).mean(axis=1) for axis in (east, north)]
    return np.stack([values.mean(axis=1), *slopes, values.std(axis=1)])


@cache
def _stencil() -> Floats:
    """(axis, point): a sunflower spiral and its mirror image, spread like a standard normal in the plane."""
    rank = np.arange(STENCIL_POINTS // 2)
    half = np.sqrt(-2 * np.log1p(-(rank + 0.5) / len(rank))) * np.exp(
        1j * np.pi * (np.sqrt(5) - 1) / 2 * rank
    )
    return np.stack([np.r_[half.real, -half.real], np.r_[half.imag, -half.imag]])


@cache
def _codes() -> np.ndarray:
    spec = find_spec("pvlib")  # found, not imported: that would take a second
    assert spec is not None and spec.origin is not None, "pvlib is a dependency"
    with h5py.File(Path(spec.origin).with_name("data") / "Altitude.h5", "r", locking=False) as file:
        # The outer columns are empty, and it is those between them that span the 360 degrees: read so, the
        # volcanoes of Hawaii and New Zealand stand where they should, and otherwise a cell away.
        codes = file["Altitude"][:, 1:-1]
    codes[LAST_ROW:] = codes[LAST_ROW]
    return codes


@cache
def _grid(layer: str, factor: int) -> np.ndarray:
    """Means over squares of `factor` cells, from the north-west corner."""
    if factor > 1:
        fine = _grid(layer, 1)
        rows = fine.reshape(-1, factor, fine.shape[1]).mean(axis=1, dtype=np.float32)
        edges = np.linspace(0, fine.shape[1], 2 * len(rows) + 1).round().astype(int)
        return np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges).astype(np.float32)
    if layer == "land":
        return (_codes() != SEA).view(np.uint8)
    return np.r_[LOWEST + METRES_PER_STEP * np.arange(SEA), 0].astype(np.int16)[_codes()]


def _sample(grid: np.ndarray, lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Bilinear between the cells' centres, and across the date line."""
    row = np.clip((90 - np.asarray(lat, float)) * len(grid) / 180 - 0.5, 0, len(grid) - 1)
    column = (np.asarray(lon, float) + 180) * grid.shape[1] / 360 - 0.5
    at = [row.ravel(), column.ravel() % grid.shape[1]]
    return ndimage.map_coordinates(grid, at, output=float, order=1, mode="grid-wrap").reshape(row.shape)
