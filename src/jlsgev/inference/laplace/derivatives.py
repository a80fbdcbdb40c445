"""Derivatives of the GEV log density in (location, log scale, shape), for a scale of one."""

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.model import gev

PAIRS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2))  # the order of second derivatives
SERIES_SHAPE = 1e-2  # below this shape, and
SERIES_PRODUCT = 1e-3  # below this |shape z|, the closed forms cancel


def derivatives(z: Floats, shape: float) -> Floats:
    """Rows: the three first derivatives, then minus the second ones in `PAIRS`. `z` is in the support."""
    xi = shape or gev.NEGLIGIBLE_SHAPE
    product = xi * z
    y_z = 1 / (1 + product)
    y = np.log1p(product) / xi
    ratio = z * y_z
    y_xi = (ratio - y) / xi
    y_xi_xi = (ratio * ratio + 2 * y_xi) / -xi
    if abs(xi) < SERIES_SHAPE:
        small = np.abs(product) < SERIES_PRODUCT
        x, square = product, z * z
        y_xi = np.where(small, square * (-1 / 2 + x * (2 / 3 + x * (-3 / 4 + x * 4 / 5))), y_xi)
        y_xi_xi = np.where(small, square * z * (2 / 3 + x * (-3 / 2 + x * 12 / 5)), y_xi_xi)

    # The log density is l = -(1 + xi) y - exp(-y).
    decay = np.exp(-y)
    l_y = decay - (1 + xi)
    l_z = l_y * y_z
    decay_xi = decay * y_xi
    rows = np.empty((9, len(z)))
    rows[0] = -l_z
    rows[1] = -1 - z * l_z
    rows[2] = l_y * y_xi - y
    rows[3] = (decay + xi * l_y) * y_z * y_z
    rows[4] = z * rows[3] - l_z
    rows[5] = z * rows[4]
    rows[6] = -(decay_xi + 1) * y_z - l_z * ratio
    rows[7] = z * rows[6]
    rows[8] = (2 + decay_xi) * y_xi - l_y * y_xi_xi
    return rows


def expected_curvature(shape: float) -> Floats:
    """Fisher's information in the order of `PAIRS`, roughly: it only steers steps far from the mode."""
    xi = max(shape, -0.35)  # the information is infinite from -0.5 down
    scores = derivatives(gev.quantile((np.arange(1000) + 0.5) / 1000, 0, 1, xi), xi)[:3]
    information = scores @ scores.T / scores.shape[1]
    return np.array([information[pair] for pair in PAIRS])
