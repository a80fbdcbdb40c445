"""Synthetic annual maxima of rain that scale with a warming, in storms that stations share."""

import numpy as np
from known_truth import places
from scipy.spatial.distance import cdist
from scipy.stats import genextreme, norm

from jlsgev.core.maxima import Variable

YEARS = np.arange(1961, 2101)
SHAPE, RELATIVE_SCALE = 0.1, 0.3
# It reaches 1.1 degrees in 2020, the last year of the records, and 3.3 in 2100.
WARMING = dict(zip(YEARS.tolist(), (3.3 * ((YEARS - 1961) / 139) ** 1.3).tolist(), strict=True))


def distribution(xy, year, growth):
    index = 40 * np.exp(0.15 * np.sin(xy[..., 0] / 3) + 0.1 * np.cos(xy[..., 1] / 4))
    index = index * (1 + growth) ** np.interp(year, YEARS, list(WARMING.values()))
    return genextreme(-SHAPE, index, RELATIVE_SCALE * index)


def rain(growth, seed, stations=40, storm_range=3.0):
    """On a square of side 10, over 60 years. A Gaussian copula with this range ties the stations."""
    rng = np.random.default_rng(seed)
    xy, (site, year) = rng.uniform(0, 10, (stations, 2)), np.indices((stations, 60)).reshape(2, -1)
    storms = np.linalg.cholesky(np.exp(-cdist(xy, xy) / storm_range)) @ rng.normal(size=(stations, 60))
    value = distribution(xy[site], YEARS[year], growth).ppf(norm.cdf(storms.ravel()))
    return Variable("rain", places(xy), site, YEARS[year], 0 * year, value, "mm")
