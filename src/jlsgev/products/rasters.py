"""A covariate on a raster of any size: only the window that a map needs is read, a strip at a time."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import product

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.projection import LON_LAT, transform

SAMPLES = 6  # along each side of a map's cell
MOST_BLOCKS = 3000  # along each side of the window, once it is averaged
PIXELS_PER_STRIP = 4_000_000

Reader = Callable[[slice, slice], Floats]  # from rows and columns to their values, NaN where unknown


@dataclass(frozen=True)
class Raster:
    crs: CRS | None
    shape: tuple[int, int]  # rows and columns
    middle_x: float
    locate: Callable[[Floats, Floats], tuple[Floats, Floats]]  # from x and y to the fractional row and column
    # Opens the raster, or an overview with pixels at most so many times as large. Gives its shape too.
    open: Callable[[int], AbstractContextManager[tuple[Reader, tuple[int, int]]]]

    @property
    def on_earth(self) -> bool:
        if not self.crs:
            return False
        try:
            transform([], [], LON_LAT, self.crs.to_2d())
        except ProjError:  # a surveyor's local system, for one
            return False
        return True

    def at(self, xy: Floats, cell: float = 0, *, crs: str | None) -> Floats:
        """At points of the plane `crs`, or the means over squares of side `cell`. NaN off the raster."""
        if cell:
            return self._means(xy, cell, crs)
        pixels, values = self._pixels(xy, crs), np.full(len(xy), np.nan)
        with self.open(1) as (read, _):
            for index in np.flatnonzero(_within(pixels, self.shape)):
                row, column = pixels[index].astype(int)
                values[index] = read(slice(row, row + 1), slice(column, column + 1)).item()
        return values

    def _pixels(self, xy: Floats, crs: str | None) -> Floats:
        x, y = xy.T
        with np.errstate(invalid="ignore"):
            if crs and self.crs:
                x, y = transform(x, y, crs, self.crs.to_2d())
                if self.crs.is_geographic:
                    x = (x - self.middle_x + 180) % 360 + self.middle_x - 180
            return np.column_stack(self.locate(x, y))

    def _means(self, xy: Floats, cell: float, crs: str | None) -> Floats:
        """The pixels are averaged into blocks as far apart as the samples, so that every pixel counts."""
        offsets = list(product(cell * ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5), repeat=2))
        samples = np.stack([self._pixels(xy + offset, crs) for offset in offsets])
        inside = _within(samples, self.shape)
        if not inside.any():
            return np.full(len(xy), np.nan)
        spacing = np.nanmedian(np.ptp(samples[:, inside.any(axis=0)], axis=0), axis=0) / (SAMPLES - 1)
        spacing = np.maximum(np.nan_to_num(spacing, posinf=1), np.ptp(samples[inside], axis=0) / MOST_BLOCKS)
        with self.open(max(int(spacing.min()), 1)) as (read, shape):
            shrink = np.divide(shape, self.shape)
            pixels = (samples[inside] * shrink).astype(int)
            size, first = np.maximum((spacing * shrink).round().astype(int), 1), pixels.min(axis=0)
            totals, counts = _block_sums(read, first, pixels.max(axis=0) + 1, size)
        block, point = tuple(((pixels - first) // size).T), np.nonzero(inside)[1]
        total, count = (np.bincount(point, sums[block], len(xy)) for sums in (totals, counts))
        return np.divide(total, count, out=np.full(len(xy), np.nan), where=count > 0)


def _within(pixels: Floats, shape: tuple[int, int]) -> np.ndarray:
    return np.asarray(((pixels >= 0) & (pixels < shape)).all(axis=-1))


def _block_sums(read: Reader, first: Ints, last: Ints, size: Ints) -> tuple[Floats, Floats]:
    """The total and the number of the known values in each block of `size` pixels of a window."""
    width = last[1] - first[1]
    height = size[0] * max(PIXELS_PER_STRIP // (size[0] * width), 1)
    totals, counts = [], []

    def summed(strip: np.ndarray) -> Floats:
        rows = [
            strip[top : top + size[0]].sum(axis=0, dtype=np.float32) for top in range(0, len(strip), size[0])
        ]
        return np.add.reduceat(rows, np.arange(0, width, size[1]), axis=1)

    for top in range(first[0], last[0], height):
        values = read(slice(top, min(top + height, last[0])), slice(first[1], last[1]))
        unknown = np.isnan(values)
        values[unknown] = 0
        totals.append(summed(values))
        counts.append(summed(~unknown))
    return np.concatenate(totals), np.concatenate(counts)
