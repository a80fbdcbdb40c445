"""The generalised extreme value distribution. A positive shape is heavy-tailed; SciPy's `c` is minus it.

Everything goes through the Gumbel variate `y = log(1 + shape z) / shape` of `z = (x - location) / scale`,
for which `F = exp(-exp(-y))`. Arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from jlsgev.core.arrays import Floats

# log1p and expm1 are exact for tiny arguments, so a shape of zero can stand in as a negligible one.
NEGLIGIBLE_SHAPE = 1e-20


def nonzero(shape: ArrayLike) -> Floats:
    values = np.asarray(shape)
    return np.where(np.abs(values) < NEGLIGIBLE_SHAPE, NEGLIGIBLE_SHAPE, values)


def to_gumbel(x: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    """The Gumbel variate: minus infinity below the support and infinity above it."""
    xi = nonzero(shape)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(xi * (np.subtract(x, location) / scale), -1)) / xi


def from_gumbel(y: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    xi = nonzero(shape)
    return np.add(location, np.multiply(scale, np.expm1(np.multiply(xi, y)) / xi))


def logpdf(x: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    y = to_gumbel(x, location, scale, shape)
    with np.errstate(over="ignore", invalid="ignore"):
        inside = -np.log(scale) - np.add(1, shape) * y - np.exp(-y)
    return np.where(np.isinf(y), -np.inf, inside)


def cdf(x: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(-np.exp(-to_gumbel(x, location, scale, shape)))


def quantile(p: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return from_gumbel(-np.log(-np.log(p)), location, scale, shape)
