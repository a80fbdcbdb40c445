"""Allow for storms that many stations share, by an open-faced sandwich adjustment with years as clusters.

The likelihood takes all maxima as independent, so its curvature H stands for the variance of its score. The
spread J of the yearly scores measures that variance without the assumption. Draws are stretched about their
mean from (H + P)^-1 to (H + P)^-1 (J + P) (H + P)^-1, where the site term's share of H stays as it is.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtri, stdtrit

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats, Ints
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.derivatives import derivatives
from jlsgev.inference.laplace.draws import Draws
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import Point, channels_at
from jlsgev.inference.laplace.summary import Summary, times

FEWEST_YEARS = 5


def effective_years(year: Ints) -> float:
    """The number of years, where thinly observed ones count for less."""
    counts = np.unique(year, return_counts=True)[1]
    return float(counts.sum() ** 2 / (counts @ counts))


def allow_for_shared_storms(fit: Approximation, draws: Draws) -> Draws:
    years = np.unique(np.concatenate([likelihood.variable.year for likelihood in fit.likelihoods]))
    scores, site_share = [], []
    for likelihood, summary, point in zip(fit.likelihoods, fit.mode.summaries, fit.mode.points, strict=True):
        scores.append(_yearly_scores(likelihood, summary, point, years))
        weights = summary.by_site.curvature
        site_share.append(likelihood.layout.gram(weights * summary.site_sd**2 @ weights))
    stacked, factor = np.vstack(scores), fit.mode.factor
    meat = stacked @ stacked.T + block_diag(*site_share) + fit.prior.precision
    variances, axes = np.linalg.eigh(linalg.solve_lower(factor, linalg.solve_lower(factor, meat).T))

    mean = draws.coefficients.mean(axis=1, keepdims=True)
    whitened = axes.T @ (factor.T @ (draws.coefficients - mean))
    stretched = axes @ (np.sqrt(np.maximum(variances, 0))[:, None] * whitened)
    return replace(draws, coefficients=mean + linalg.solve_lower(factor, stretched, transposed=True))


def _yearly_scores(likelihood: Likelihood, summary: Summary, point: Point, years: Ints) -> Floats:
    """(entry, year), centred, and scaled so that normal intervals have the width of Student's."""
    location, log_scale, shape = likelihood.cell_parameters(channels_at(likelihood, point))
    slopes = np.hstack(
        [derivatives(z, shape)[:3].copy() for _, z in likelihood.residuals(location, log_scale)]
    )
    slopes[0] *= np.exp(-log_scale).repeat(likelihood.counts)
    cells = len(likelihood.counts)
    cell, year = np.arange(cells).repeat(likelihood.counts), likelihood.variable.year[likelihood.order]

    scores, shares = np.zeros((likelihood.layout.size, len(years))), np.zeros(len(years))
    for index, own in enumerate(years):
        rows = np.flatnonzero(year == own)
        by_site = likelihood.sum_by_site(
            np.array([np.bincount(cell[rows], slope[rows], cells) for slope in slopes])
        )
        by_site -= times(
            summary.by_site.curvature, summary.site_sd**2 * by_site
        )  # what the site term absorbs
        scores[:, index], shares[index] = likelihood.layout.from_sites(by_site), len(rows) / len(year)
    count = effective_years(year)
    inflation = np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.975) / ndtri(0.975)
    return inflation * (scores - np.outer(scores.sum(axis=1), shares))
