"""Carry the uncertainty of a variable's spreads, and of its leads, into its draws.

Let a prior's sd grow by the factor `exp(e)`, and let P be its precision and S the posterior covariance. To
first order the posterior mean m then moves by `2 e S P m` (Kass and Steffey 1989), and a draw's distance d
from it by `e S P d`. So a term that the data fix stays where it is, and one that they leave open scales with
its prior.
"""

import numpy as np
from scipy.special import ndtr, softmax

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.draws import add_combinations, antithetic, chunks
from jlsgev.inference.laplace.sequential import SequentialApproximation
from jlsgev.inference.laplace.summary import Point, stacked
from jlsgev.model.terms.base import Spread

# Beyond them a spread is either well known or too small to matter, and only the mean moves.
MOST_STATIONS = 1000


def vary_spreads(
    fit: SequentialApproximation, draws: Point, rng: np.random.Generator
) -> dict[Spread, Floats]:
    """Change the draws in place, and return those of the spreads. Ranges stay at their estimates."""
    count, spreads, parts, sds = draws.coefficients.shape[1], list[Spread](), [], list[float]()
    for keys, information in fit.tuning.information.items():
        kept = [index for index, key in enumerate(keys) if isinstance(key, Spread)]
        spreads += [key for key in keys if isinstance(key, Spread)]
        # Both draws of a pair get the same spreads, so that their errors still cancel.
        noise = antithetic(rng, (len(kept),), -(-count // 2)).repeat(2, axis=1)[:, :count].astype(float)
        factor = linalg.cholesky(information[np.ix_(kept, kept)])
        parts.append(linalg.solve_lower(factor, noise, transposed=True))
        sds.extend(np.sqrt(linalg.inverse(factor).diagonal()))
    # The likelihood of a small spread is flat towards zero and falls steeply above it, so the normal errors
    # of its logarithm are those of the spread itself on the way up.
    errors = np.vstack(parts)
    layout, index = fit.likelihoods[0].layout, {spread: row for row, spread in enumerate(spreads)}
    for spread in {effect.spread for effect in layout.site_effects}:
        row, (median, sd) = index[spread], fit.tuning.priors[spread]
        prior = median - fit.tuning.values[spread], sd
        exact = skewed_errors(errors[row] / sds[row], sds[row], prior, layout.sites)
        errors[row] = np.where(exact > 0, np.expm1(exact), exact)
    growth = np.where(errors > 0, errors, np.expm1(errors))

    members = Point(
        *(
            np.zeros((size, len(spreads)))
            for size in (layout.size, len(layout.site_effects), len(layout.local_effects))
        )
    )
    for placed in layout.blocks:
        if isinstance(placed.block.prior, Spread):
            members.coefficients[placed.entries, index[placed.block.prior]] = 1
    for table, effects in (
        (members.site_effects, layout.site_effects),
        (members.local, layout.local_effects),
    ):
        table[np.arange(len(effects)), [index[effect.spread] for effect in effects]] = 1

    mean = Point(*(part[..., None] for part in fit.mode.points[0].parts))
    if layout.sites <= MOST_STATIONS:
        for chunk in chunks(count):
            triples = zip(draws.parts, mean.parts, members.parts, strict=True)
            distances = Point(
                *((part[..., chunk] - m) * (member @ growth[:, chunk]) for part, m, member in triples)
            )
            _add(draws, _prior_response(fit, distances), chunk)
    slopes = _prior_response(
        fit, Point(*(2 * m * member for m, member in zip(mean.parts, members.parts, strict=True)))
    )
    add_combinations(draws, slopes, np.sign(errors) * np.log1p(np.abs(errors)))
    return {spread: np.exp(fit.tuning.values[spread]) * (1 + growth[row]) for spread, row in index.items()}


def skewed_errors(scores: Floats, sd: float, prior: tuple[float, float], stations: int) -> Floats:
    """Errors in the log of a site term's sd, with these normal scores. `prior` is the mean and sd of those.

    The stations are taken to share one variance, of which the term is a part. Its likelihood is then a
    chi-square's, here with the slope and the curvature that the search found. Where the data show no site
    term, most of the posterior lies below the mode, and a symmetric error would widen new places' intervals.
    """
    centre, prior_sd = prior
    part = np.clip(np.sqrt(max(sd**-2 - prior_sd**-2, 0) / (2 * stations)), 1e-6, 1)
    mean_square = max(1 - centre / prior_sd**2 / (stations * part), 0)
    grid = sd * np.linspace(-10, 5, 301)
    total = 1 + part * np.expm1(2 * grid) + 1e-12
    height = -(stations * (np.log(total) + mean_square / total) + ((grid - centre) / prior_sd) ** 2) / 2
    chances = softmax(height)
    return np.interp(ndtr(scores), chances.cumsum() - chances / 2, grid)


def follow_leads(fit: SequentialApproximation, draws: Point, departures: Floats) -> None:
    """Let each draw make up, in place, for where its leads' draws put the stations.

    `departures` is (site, parameter, draw). Nothing flows back to the leads through this term, so a follower
    cannot harm them: the posterior is cut between them (Plummer 2015).
    """
    [summary] = fit.mode.summaries
    means = [index for index, channel in enumerate(summary.layout.channels[:-1]) if channel.time == 0]
    for chunk in chunks(departures.shape[-1]):
        gradient = -summary.raw.curvature[:, :, means] @ departures[..., chunk]
        _add(draws, fit.mode.response([Point.of_gradient(summary.layout, gradient)])[0], chunk)


def _prior_response(fit: SequentialApproximation, values: Point) -> Point:
    """`S P values`."""
    [stations], local = fit.prior.stations, values.local
    if stations.local_root is not None:
        local = (stations.local_root.T @ (stations.local_root @ stacked(local))).reshape(local.shape)
    site_effects = values.site_effects / stations.site_variance[..., None]
    return fit.mode.response([Point(fit.prior.precision @ values.coefficients, site_effects, local)])[0]


def _add(draws: Point, change: Point, chunk: slice) -> None:
    for values, added in zip(draws.parts, change.parts, strict=True):
        values[..., chunk] += added
