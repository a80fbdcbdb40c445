"""Where the search for the mode starts."""

from dataclasses import replace

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import Gaussian, Prior, log_posterior
from jlsgev.inference.laplace.summary import Point, Quadratic, summarise
from jlsgev.model.terms.base import SCALE, SHAPE

SMALLEST_AMOUNT = 1e-6  # of the median, where a logarithm is taken


def on_link_scale(likelihood: Likelihood) -> Floats:
    """The typical values as the first predictor would describe them."""
    values = likelihood.data.typical_values()
    return np.log(np.maximum(values, SMALLEST_AMOUNT)) if likelihood.data.link.index_flood else values


def starting_point(likelihood: Likelihood, prior: Prior) -> Point:
    """Nearly a Gumbel distribution, from least squares on the values and then on their log residuals."""
    layout, counts, link = likelihood.layout, likelihood.data.counts, likelihood.data.link
    weights = likelihood.sum_pairs_by_site(np.outer([1, 0, 1, 0, 0, 1], counts).astype(float))
    blank = summarise(layout, Quadratic(np.zeros(weights.shape[:2]), weights), prior.stations[0])
    factor = Gaussian.of([blank], prior).factor

    def regress(first: Floats, second: Floats) -> Point:
        sums = [np.add.reduceat(values, counts.cumsum() - counts) for values in (first, second)]
        summary = blank.with_linear(likelihood.sum_by_site(np.array([*sums, 0 * counts])))
        return Gaussian([summary], factor).peak(prior)[0]

    values = on_link_scale(likelihood)
    tamed = values if link.index_flood else np.clip(values, *np.quantile(values, [0.002, 0.9]))
    middle = likelihood.predictors(regress(tamed, 0 * tamed).channels(layout)).first.repeat(counts)
    distance = np.abs(values - middle)
    second = np.log(distance + 0.1 * np.median(distance) + 1e-6) + 0.2
    above = -0.3  # how many scales the first predictor lies above the middle of the values
    if link.index_flood:
        second, above = np.full(len(values), min(second.mean(), -0.5)), link.anchor + above
    point = regress(tamed + above * np.exp(second.mean()), second)

    # Widen the scale until no value lies far down the doubly exponential lower tail.
    parameters = likelihood.linked(likelihood.predictors(point.channels(layout)))
    ends = [likelihood.range_residuals(parameters)[1], *(z for _, z, _ in likelihood.residuals(parameters))]
    lowest = min(z.min(initial=0) for z in ends)
    point.coefficients[_offset(likelihood, SCALE)] += np.log(max(1, -lowest / 3))
    point.coefficients[-1] = 0.1
    return point


def inside_support(likelihood: Likelihood, prior: Prior, point: Point) -> Point:
    """The point if it is any good, or else with a wider scale and a shape nearer zero."""
    shapes = [channel.entries.start for channel in likelihood.layout.channels if channel.parameter == SHAPE]
    best, highest = point, log_posterior([likelihood], prior, [point])
    for widening in 0.05 * 1.6 ** np.arange(12):
        coefficients = point.coefficients.copy()
        if likelihood.positive_shape:
            coefficients[-1] = max(coefficients[-1], 0.01)
        coefficients[_offset(likelihood, SCALE)] += widening
        coefficients[shapes] *= np.exp(-2 * widening)
        trial = replace(point, coefficients=coefficients)
        if (height := log_posterior([likelihood], prior, [trial])) > highest:
            best, highest = trial, height
        elif highest > -np.inf:
            break
    return best


def _offset(likelihood: Likelihood, parameter: int) -> int:
    return next(
        channel for channel in likelihood.layout.channels if channel.parameter == parameter
    ).entries.start
