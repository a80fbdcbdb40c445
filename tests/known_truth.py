"""Small data sets with known parameters, drawn by SciPy and so independent of the package's own generator."""

import numpy as np
from scipy.stats import genextreme

from jlsgev.core.maxima import Maxima, Sites, Variable
from jlsgev.core.settings import PAPER_TERMS, ModelSettings
from jlsgev.inference.laplace.problem import approximate_posterior
from jlsgev.model.design import build_design

DELAY = np.array([0.6, -0.4])
PLAIN = PAPER_TERMS | {"shape": "free", "levels": 2}


def surface(xy):
    x, y = xy.T
    return np.sin(1.3 * x + 0.4 * y) + np.cos(1.1 * y - 0.5 * x) + 0.7 * np.sin(0.6 * x * y / 2)


def true_location(name, xy):
    return 30 + 4 * surface(xy) if name == "rain" else 10 - 3 * surface(xy + DELAY)


def variable(name, sites, years, shape=0.15, monthly=False, seed=0, extra=lambda *_: 0):
    """Scale 2 everywhere. `extra(elevation, year, month)` adds to the location."""
    rng = np.random.default_rng([seed, sites])
    xy, elevation = rng.uniform(0, 5, (sites, 2)), rng.uniform(0, 1000, sites)
    months = np.arange(1, 13) if monthly else [0]
    site, year, month = (a.ravel() for a in np.meshgrid(np.arange(sites), 2000 + np.arange(years), months))
    kept = rng.random(len(site)) < 0.9  # records of unequal length
    site, year, month = site[kept], year[kept], month[kept]
    location = true_location(name, xy)[site] + extra(elevation[site], year, month)
    value = genextreme.rvs(-shape, location, 2, random_state=rng)
    ids = np.array([f"{name}{index:03d}" for index in range(sites)])
    return Variable(name, Sites(ids, xy, {"elevation": elevation}), site, year, month, value)


def pair(sites=(150, 40), years=20, shapes=(0.15, -0.1), **options):
    lead = variable("rain", sites[0], years, shapes[0], **options)
    return Maxima((lead, variable("heat", sites[1], years, shapes[1], **options)))


def approximation(data, **settings):
    model = ModelSettings(**settings)
    return approximate_posterior(list(data.variables), build_design(data, model), model, []), model


def fitted_at_stations(posterior, name, parameter=0, time=0):
    """(draw, station), without the site term."""
    own = posterior[name]
    design = own.terms.site_design(own.sites, posterior.basis.evaluate(own.sites.xy))
    return own.coefficients[:, parameter, time] @ design.T
