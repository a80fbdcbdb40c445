"""Matérn random fields, drawn on a grid by circulant embedding and interpolated between its nodes."""

from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np
from scipy import fft, ndimage, special

from jlsgev.core.arrays import Floats

NODES_PER_RANGE = 20
MARGIN = 4  # nodes beyond the square, which keep the spline's boundary away from it
NEGLIGIBLE_VARIANCE = 1e-6


@dataclass(frozen=True)
class Field:
    """A cubic spline through a square grid whose first node is at (`start`, `start`)."""

    start: float
    spacing: float
    coefficients: Floats

    def __call__(self, xy: Floats) -> Floats:
        nodes = (xy.T - self.start) / self.spacing
        return ndimage.map_coordinates(self.coefficients, nodes, prefilter=False, mode="mirror")


def matern(distance: Floats, smoothness: float) -> Floats:
    """The correlation at distances in units of the range, with the argument sqrt(2 smoothness) distance."""
    x = np.maximum(np.sqrt(2 * smoothness) * distance, 1e-12)
    return 2 ** (1 - smoothness) / special.gamma(smoothness) * x**smoothness * special.kv(smoothness, x)


def draw_fields(
    low: float, high: float, range_: float, smoothness: float, rng: np.random.Generator
) -> tuple[Field, Field]:
    """Two independent fields of unit variance over the square from `low` to `high`."""
    spacing = range_ / NODES_PER_RANGE
    nodes = ceil((high - low) / spacing) + 1 + 2 * MARGIN
    amplitudes = _amplitudes(nodes, smoothness)
    noise = rng.standard_normal((*amplitudes.shape, 2)).view(complex)[..., 0]
    grid = fft.fft2(amplitudes * noise)[:nodes, :nodes]
    start = low - MARGIN * spacing
    real, imaginary = (Field(start, spacing, ndimage.spline_filter(part)) for part in (grid.real, grid.imag))
    return real, imaginary


@cache
def _amplitudes(nodes: int, smoothness: float) -> Floats:
    """The root of the correlation's spectrum, on a torus large enough for it to be non-negative."""
    half = nodes
    while True:
        half = fft.next_fast_len(half)
        lags = np.arange(half + 1) / NODES_PER_RANGE
        quadrant = matern(np.hypot(lags[:, None], lags), smoothness)
        around = np.r_[0 : half + 1, half - 1 : 0 : -1]
        spectrum = fft.fft2(quadrant[np.ix_(around, around)]).real / len(around) ** 2
        if -spectrum[spectrum < 0].sum() < NEGLIGIBLE_VARIANCE:
            return np.sqrt(np.maximum(spectrum, 0))
        half += NODES_PER_RANGE
